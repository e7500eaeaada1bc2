"""The density of one block's outputs: a sum over all the inputs that give them.

The sum runs over whole-number draws, then over the intervals of a draw that meets a threshold,
then over the solutions for the continuous draws. An acceptance multiplies each term by its chance.
"""

import math
from dataclasses import replace

import numpy as np

from . import change_of_variables, thresholds
from .dependence import NUDGE, REACH, UTMOST
from .reasons import Impossible, LostInRounding, Reason, Untraceable
from .search import Goal, Preimage, Search, changed, matches

MOST_CHOICES = 700


def density(goal: Goal, inputs: np.ndarray, find_all: bool) -> Search[Preimage]:
    block = goal.block
    if block.problem:
        raise Untraceable(block.problem)
    if len(block.switches) == len(block.slots):
        return (yield from (thresholds.pick if len(inputs) == 1 else thresholds.race)(goal, inputs))
    if len(inputs) == 1 and block.noise[0]:  # It may be censored.
        for end in (-REACH, REACH):
            if (goal.target == (yield from goal.look(np.array([end])))).all():
                return (yield from thresholds.pick(goal, np.array([end])))
    if block.accept:
        assert goal.call.start is not None
        if goal.is_met(goal.call.start[goal.outputs]):
            return (yield from _stay(goal, inputs))
        inputs = changed(inputs, *block.accept)
    found = yield from _over_whole(goal, inputs, block.whole, 1, find_all)
    found = [way for way in found if way.log > -math.inf]
    if not found:
        raise (yield from _why_not(goal, inputs))
    # An atom outweighs a density.
    fewest = min(len(way.free) for way in found)
    found = sorted((way for way in found if len(way.free) == fewest), key=lambda way: -way.log)
    if len({way.free for way in found}) > 1:
        raise Untraceable(Reason.MANY_TO_ONE)
    log = float(np.logaddexp.reduce([way.log for way in found]))
    error = sum(way.error * math.exp(way.log - log) for way in found)
    return replace(found[0], log=log, other=found[-1].other, error=error)


def _stay(goal: Goal, inputs: np.ndarray) -> Search[Preimage]:
    """The chance of a rejection is never needed, but inputs that give one are."""
    assert goal.block.accept
    if goal.measure:
        raise Untraceable(Reason.SEVERAL_CHOICES)
    at, end = goal.block.accept
    inputs = changed(inputs, at, -end)
    for spread in (1, 3, 3, 8, 8):
        if goal.is_met((yield from goal.look(inputs))):
            return Preimage(0.0, inputs, inputs)
        proposal = goal.block.noise & (np.arange(len(inputs)) != at)
        inputs = changed(inputs, proposal, goal.rng.normal(0, spread, proposal.sum()))
    for way in (yield from _over_whole(goal, inputs, goal.block.whole, 1, False)):
        return way
    raise Untraceable(Reason.NOT_SOLVED)


def _over_whole(
    goal: Goal, inputs: np.ndarray, left: list[int], choices: int, find_all: bool
) -> Search[list[Preimage]]:
    if not left:
        return (yield from _over_switch(goal, inputs, find_all))
    trace = yield inputs
    span = trace.span(int(goal.block.slots[left[0]]))
    if span is None and not goal.block.switches and not trace.error:  # It is not drawn here.
        return (yield from _over_whole(goal, inputs, left[1:], choices, find_all))
    output = goal.block.follows.get(left[0], -1)
    if span and output in goal.outputs and len(goal.block.whole) == 1 and not goal.block.switches:
        miss = goal.target[goal.outputs == output][0] - trace.outputs[output]
        span = range(value := round(np.clip(inputs[left[0]], span[0], span[-1]) + miss), value + 1)
    if span is None or choices * len(span) * 2 ** (len(left) - 1) > MOST_CHOICES:
        raise Untraceable(Reason.MANY_CHOICES)
    found: list[Preimage] = []
    for value in span:
        trial = changed(inputs, left[0], value)
        found += yield from _over_whole(goal, trial, left[1:], choices * len(span), find_all)
        if found and not goal.measure:
            break
    return found


def _over_switch(goal: Goal, inputs: np.ndarray, find_all: bool) -> Search[list[Preimage]]:
    if not goal.block.switches:
        return (yield from _accepted(goal, inputs, find_all))
    (at,), found = goal.block.switches, list[Preimage]()

    def apart(inputs: np.ndarray, live: tuple[int, ...] = ()) -> np.ndarray:
        """Two branches that are both solved for give one result, and would look like one."""
        idle = [k for k in goal.block.smooth if k not in live] if goal.measure else []
        return changed(inputs, idle, inputs[idle] + goal.rng.normal(0, NUDGE, len(idle)))

    for z, _ in (yield from thresholds.cells(goal, at, thresholds.along(goal, apart(inputs), at))):
        for way in (yield from _accepted(goal, changed(inputs, at, z), find_all)):
            key = (yield from goal.look(way.inputs)).tolist()
            stretches = yield from thresholds.stretches(goal, apart(way.inputs, way.live), at, key)
            low, high = next(((a, b) for a, b in stretches if a <= z <= b), (0, 0))
            others = (other for other in found if low <= other.inputs[at] <= high)
            if low < high and not any(
                change_of_variables.is_same(other, way.inputs) for other in others
            ):
                if goal.block.accept and goal.measure:  # The two thresholds must not interact.
                    moved = changed(way.inputs, at, thresholds.within(goal, low, high))
                    here = yield from thresholds.acceptance(goal, way.inputs)
                    there = yield from thresholds.acceptance(goal, moved)
                    if not math.isclose(here, there, rel_tol=1e-8):
                        raise Untraceable(Reason.SEVERAL_CHOICES)
                share = thresholds.mass(low, high)
                error = way.error + thresholds.RESOLUTION / share
                found.append(replace(way, log=way.log + math.log(share), error=error))
    return found


def _accepted(goal: Goal, inputs: np.ndarray, find_all: bool) -> Search[list[Preimage]]:
    block = goal.block
    if block.smooth or block.hidden:
        found = yield from change_of_variables.preimages(goal, inputs, find_all)
    elif goal.is_met((trace := (yield inputs)).outputs[goal.outputs]):
        found = [
            Preimage(float(trace.log_densities(block.slots[block.whole]).sum()), inputs, inputs)
        ]
    else:
        found = []
    for k, way in enumerate(found if block.accept and goal.measure else ()):
        chance = yield from thresholds.acceptance(goal, way.inputs)
        if not chance:
            raise LostInRounding
        error = way.error + thresholds.RESOLUTION / chance
        found[k] = replace(way, log=way.log + math.log(chance), error=error)
    return found


def _why_not(goal: Goal, inputs: np.ndarray) -> Search[Untraceable]:
    """Only for a single input and output is it certain that nothing was overlooked."""
    block = goal.block
    if len(block.slots) > 1 or len(block.outputs) > 1:
        return Untraceable(Reason.NOT_SOLVED)
    if block.whole:
        return Impossible()
    ends = []
    for z in (-UTMOST, 0, UTMOST) if block.noise[0] else (-700, 0, 700):
        ends.append((yield from goal.look(np.array([z], float)))[0])
    (target,) = goal.target
    if target in (0, 1) or matches(np.array(ends), target).any():
        return LostInRounding()
    outside = not np.isnan(ends).any() and not min(ends) < target < max(ends)
    return Impossible() if outside and not block.turns else Untraceable(Reason.NOT_SOLVED)
