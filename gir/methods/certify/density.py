"""The density of a program's outputs, from the densities of the inputs that give them.

The program is cut into blocks. Each block's inputs are solved for, in order, and its density is
then measured. Outputs that are `given` are solved for but not measured, which conditions on them.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import block_density
from .change_of_variables import EPSILON, MOST_ITERATIONS, ROUGH_STEP, step_of
from .dependence import is_stirred
from .families import WHOLE
from .program import Call, Execution, differs
from .reasons import Impossible, LostInRounding, Reason, Untraceable
from .search import CLOSE, Goal, Preimage, changed, together
from .structure import DrawBlock, Structure, structure_of

PASSES = 3  # Over all blocks, to solve for their inputs.
SHORT = 24  # The most draws of a loop whose thresholds are measured strictly in turn.


@dataclass(frozen=True)
class Density:
    log: float
    free: np.ndarray  # The outputs that it is a density of. The rest are discrete, or derived.
    inputs: np.ndarray
    error: float = 0.0


@dataclass(frozen=True)
class Request:
    call: Call
    target: np.ndarray  # NaN where any value will do.
    of: np.ndarray  # These are masks of outputs.
    given: np.ndarray
    guess: np.ndarray
    order: np.ndarray | None = None  # Lower ranks are preferred as free, and then lower values.
    thorough: bool = False  # Assume nothing that was found with other arguments.


def density(request: Request, again: bool = True) -> Density:
    call = request.call
    trace = call(request.guess)
    for _ in range(3):
        trace = trace if not trace.error else call()
    if trace.error:
        raise Untraceable(Reason.RAISES, repr(trace.error))
    structure = structure_of(call, trace, request.thorough)
    try:
        found = (solver := _Solver(request, structure, trace)).density()
        idle = structure.idle(call, solver.trace) if request.thorough else []
        if not is_stirred(call, solver.trace, idle, solver.wanted):
            return found
        # Such as the uniform of a Metropolis step, if all the proposals so far were uphill.
        if again:
            return density(replace(request, guess=found.inputs), again=False)
        raise Untraceable(Reason.SHARED_LATENT)
    except (Impossible, LostInRounding):
        raise
    except Untraceable:
        if request.thorough or any(block.problem for block in structure.blocks):
            raise
    return density(replace(request, guess=trace.inputs, thorough=True))


class _Solver:
    def __init__(self, request: Request, structure: Structure, trace: Execution) -> None:
        self.request, self.structure, self.call = request, structure, request.call
        self.wanted = (request.of | request.given) & ~np.isnan(request.target)
        self.order = (
            request.order
            if request.order is not None
            else (structure.breadth * len(self.wanted) + np.arange(len(self.wanted)))
        )
        self.blocks = [b for b in structure.blocks if self.wanted[b.outputs].any()]
        self.measured = [b for b in self.blocks if request.of[b.outputs].any()]
        if any(request.given[block.outputs].any() for block in self.measured):
            raise Untraceable(Reason.SHARED_LATENT)
        # All other inputs are drawn anew, so that a dependence on them cannot go unseen.
        own = np.concatenate([np.empty(0, int), *(block.slots for block in self.blocks)])
        inputs = self.call.program.padded(trace.inputs)
        if len(own) < len(trace.used):
            trace = self.call(changed(np.full(len(inputs), np.nan), own, inputs[own]))
            inputs = inputs if trace.error else trace.inputs
        example = self.call.program.padded(structure.example)
        self.inputs = np.where(np.isnan(inputs), example[: len(inputs)], inputs)
        self._see(self.call(self.inputs) if trace.error else trace)

    def density(self) -> Density:
        for _ in range(PASSES):
            for group in self._groups(self.blocks) if self.missed.any() else ():
                self._solve([block for block in group if self.missed[block.outputs].any()])
            if not (self.far & self.structure.written).any():
                break
        if self.far.any():
            raise Untraceable(Reason.NOT_SOLVED)
        solution, free = self.trace, np.zeros(len(self.wanted), bool)
        log = error = 0.0
        for group in self._groups(self.measured):
            for way in self._measure(group):
                log, error, free[list(way.free)] = log + way.log, error + way.error, True
        self.structure.checked = True
        if not np.isfinite(log):
            raise LostInRounding
        return Density(log, free, solution.inputs, error)

    def _groups(self, chosen: Sequence[DrawBlock]) -> Iterator[list[DrawBlock]]:
        """Those that can be searched together. The density of an input that is no noise may
        depend on any draw before it."""
        alone = self.request.thorough or self.call.program.serial
        # An effect on a threshold is easily overlooked, so only long loops rely on what was seen.
        ordered = alone or 1 < len({block.place for block in chosen if block.switches}) <= SHORT

        def stage(block: DrawBlock) -> tuple[tuple[int, ...], int, tuple[int, ...], int]:
            first = block.place if ordered else ()
            if block.plain:
                return first, block.level, (), -1
            own = block.slots[0] if alone and (block.switches or block.accept) else -1
            return first, block.level, (0,) if block.noise.all() else block.place, own

        return (list(group) for _, group in itertools.groupby(sorted(chosen, key=stage), stage))

    def _see(self, trace: Execution) -> None:
        """Which outputs are `missed` at all, and which are `far` from the target."""
        self.trace, target = trace, self.request.target
        gaps, near_zero = abs(trace.outputs - target), 1e-13 * ~self.structure.positive
        self.missed = self.wanted & ~(gaps <= 4 * EPSILON * abs(target))
        self.far = self.wanted & ~(gaps <= CLOSE * abs(target) + near_zero)

    def _search(self, group: Sequence[DrawBlock], measure: bool) -> list[Preimage]:
        request, searches = self.request, []
        for block in group:
            at = block.outputs[self.wanted[block.outputs]]
            at = at[np.lexsort((request.target[at], self.order[at]))]
            logs = self.structure.positive[at] & (request.target[at] > 0)
            goal = Goal(block, request.target[at], at, logs, self.call, request.thorough, measure)
            find_all = request.thorough or not self.structure.checked
            searches.append(
                (block.slots, block_density.density(goal, self.inputs[block.slots], find_all))
            )
        return together(self.call, self.inputs, searches)

    def _solve(self, group: Sequence[DrawBlock]) -> None:
        if group and group[0].plain:
            group = self._solve_plain(group)
        for block, way in zip(group, self._search(group, measure=False), strict=True):
            self.inputs[block.slots] = way.inputs
        if group:
            self._see(self.call(self.inputs))

    def _solve_plain(self, group: Sequence[DrawBlock]) -> list[DrawBlock]:
        """Newton's method for them all as one vector. Those that it fails on are returned."""
        slots, at = (
            np.concatenate(x) for x in zip(*((b.slots, b.outputs) for b in group), strict=True)
        )
        target, x = self.request.target[at], self.inputs[slots]
        whole = np.array(self.call.program.kinds)[slots] == WHOLE
        logs = self.structure.positive[at] & (target > 0) & ~whole
        logs &= self.trace.outputs[at] > 0

        def miss(trace: Execution) -> np.ndarray:
            return np.where(logs, np.log(target / trace.outputs[at]), target - trace.outputs[at])

        now, reach = miss(self.trace), np.full(len(x), np.inf)
        for _ in range(MOST_ITERATIONS):
            nudged = miss(self.call.with_(self.inputs, slots, x + ROUGH_STEP * ~whole))
            step = np.where(whole, now, now * ROUGH_STEP / (now - nudged))
            step = np.clip(np.where(np.isfinite(step), step, 0), -reach, reach)
            trace = self.call.with_(self.inputs, slots, x + step)
            better = abs(after := miss(trace)) <= abs(now)
            reach = np.where(better, np.inf, np.minimum(abs(step) / 3, 2))
            x, now = np.where(better, x + step, x), np.where(better, after, now)
            if (abs(step) < 1e-8).all() or not now.any():
                break
        self.inputs[slots] = x
        self._see(trace if better.all() else self.call(self.inputs))
        return [block for block, far in zip(group, self.far[at], strict=True) if far]

    def _measure(self, group: Sequence[DrawBlock]) -> Iterator[Preimage]:
        if group[0].plain:
            way, group = self._measure_plain(group)
            yield way
        ways, inputs = self._search(group, measure=True), self.inputs.copy()
        yield from ways
        for block, way in zip(group, ways, strict=True):
            inputs[block.slots] = way.other
        if differs(inputs, self.inputs).any() and len(self.measured) > 1:
            # What a block's outputs leave open must not matter to the others.
            other = self.call(inputs)
            rest = [b.slots for b in self.measured if b not in group and not b.noise.all()]
            slots = np.concatenate([np.empty(0, int), *rest])
            logs = [trace.log_densities(slots) for trace in (other, self.trace)]
            outputs = [trace.outputs[self.wanted] for trace in (other, self.trace)]
            if not (
                np.allclose(outputs[0], outputs[1], 1e-6, 1e-11)
                and np.allclose(logs[0], logs[1], 0, 1e-6)
            ):
                raise Untraceable(Reason.SHARED_LATENT)
            if self.request.thorough:
                self.inputs, self.trace = inputs, other

    def _measure_plain(self, group: Sequence[DrawBlock]) -> tuple[Preimage, list[DrawBlock]]:
        """And those whose input has no effect here."""
        logs = self.trace.log_densities(np.concatenate([block.slots for block in group]))
        if any(block.direct and log == -np.inf for block, log in zip(group, logs, strict=True)):
            raise Impossible
        direct = np.array([block.direct for block in group])
        log, logs = float(logs[direct].sum()), logs[~direct]
        if not (group := [block for block in group if not block.direct]):
            return Preimage(log, self.inputs, self.inputs), []
        slots, at = (
            np.concatenate(x) for x in zip(*((b.slots, b.outputs) for b in group), strict=True)
        )
        step = step_of(self.call.program.rng, self.request.thorough)
        up, down = (
            self.call.with_(self.inputs, slots, self.inputs[slots] + h) for h in (step, -step)
        )
        slopes = abs(up.outputs[at] - down.outputs[at]) / (2 * step)
        idle = [block for block, slope in zip(group, slopes, strict=True) if not slope]
        at, logs, slopes = (x[slopes != 0] for x in (at, logs, slopes))
        error = 10 * EPSILON * float((abs(self.request.target[at]) / slopes).sum()) / step
        log += float(logs.sum() - np.log(slopes).sum())
        return Preimage(log, self.inputs, self.inputs, tuple(at), error), idle
