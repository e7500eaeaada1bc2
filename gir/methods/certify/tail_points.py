"""Runs whose draws are pushed far into their tails, where rare branches, clips and folds lie.

Random runs seldom get there. A folded normal, for one, has the density of a truncated normal to
many digits, except beside the fold.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .dependence import UTMOST
from .families import NOISE, VALUE
from .program import NO_INPUTS, Execution, differs
from .search import changed
from .steps import StepRun
from .structure import DrawBlock, structure_of

FORCED = 6.0  # Noise has a mass of 1e-9 beyond this.
LEAST_LOG = -25.0  # The log density of the rarest input that a run may have.
# For an input that is no noise: the steps by which it is moved, and its log density at the least.
SHIFTS, TAIL_LOG = 2.0 ** np.arange(4, -4, -1), -20.0
INWARDS = 0.05  # A small step of an input, to see which way its outputs go.
MOST_SLOTS = 6  # Of each kind of continuous draw, in one run.


def _is_possible(trace: Execution) -> bool:
    return not trace.error and trace.log_densities(trace.used).min() > LEAST_LOG


def rare_choices(run: StepRun) -> Iterator[StepRun]:
    """Each kind of choice at its ends; a draw that is held is one too."""
    blocks = structure_of(run.call(), run.trace).blocks
    program, places = run.call().program, defaultdict(list)
    for block in blocks:
        chosen = block.switches * (len(block.switches) == 1) + block.whole * (not block.direct)
        for slot in block.slots[chosen + list(block.accept or [])[:1]].tolist():
            places[program.places[slot][1:]].append(slot)
    held = [k for k in np.flatnonzero(~np.isnan(run.held)).tolist() if program.kinds[k] != VALUE]
    for slots in [*places.values(), *[held] * bool(held)]:
        for end in (0, -1):
            inputs = program.padded(run.trace.inputs)
            inputs[slots] = [(run.trace.span(k) or (-FORCED, FORCED))[end] for k in slots]
            forced = replace(run, held=NO_INPUTS).again(inputs)
            if _is_possible(forced.trace):
                yield forced.given_first_draw() if len(run.held) else forced


def clips_and_folds(run: StepRun, seen: set[int]) -> Iterator[tuple[StepRun, bool]]:
    """Runs in which a continuous draw has no effect (True), or is beside a value where its effect
    turns back (False). Other runs from the tails would show little but rounding.

    `seen` gains the inputs that turn, each of which is examined once.
    """
    call = run.call()
    for slot, block in _continuous_draws(run):
        inputs = call.program.padded(run.trace.inputs)
        if block.accept:
            inputs[block.slots[block.accept[0]]] = np.copysign(FORCED, block.accept[1])
        low, high = (_tail(run, inputs, slot, side) for side in (-1, 1))
        grid = sorted([low, low + INWARDS, inputs[slot], high - INWARDS, high])
        traces = [call.with_(inputs, slot, z) for z in grid]
        path = np.array([trace.outputs[block.outputs] for trace in traces])
        for end, beside in ((0, 1), (-1, -2)):
            value = path[end]
            stuck = (value == path[beside]) & differs(value, run.trace.outputs[block.outputs])
            # Rounding makes such an atom too, but only at the end of a range.
            stuck &= np.isfinite(value) & (value != 0) & (abs(value) != 1)
            if (stuck & differs(value, run.start[block.outputs])).any() and _is_possible(
                traces[end]
            ):
                yield run.again(traces[end].inputs), True
        turn = None if slot in seen else _turn(run, inputs, slot, block, grid, path)
        if turn is not None and _is_possible(there := call.with_(inputs, slot, turn + INWARDS)):
            seen.add(slot)
            yield run.again(there.inputs), False


def _continuous_draws(run: StepRun) -> list[tuple[int, DrawBlock]]:
    """Of each kind, the first, the last and a few others."""
    call, places, chosen = run.call(), defaultdict(list), []
    for block in structure_of(call, run.trace).blocks:
        for slot in np.intersect1d(block.slots[block.smooth], run.trace.used).tolist():
            places[call.program.places[slot][1:]].append((slot, block))
    for draws in places.values():
        order = dict.fromkeys([0, len(draws) - 1, *call.program.rng.permutation(len(draws))])
        chosen += [draws[k] for k in list(order)[:MOST_SLOTS]]
    return chosen


def _turn(
    run: StepRun,
    inputs: np.ndarray,
    slot: int,
    block: DrawBlock,
    grid: list[float],
    path: np.ndarray,
) -> float | None:
    """Where an output first changes direction as the input grows, by ternary search."""
    call = run.call()
    if block.accept:  # A rejection would hide the proposal.
        inputs = changed(inputs, block.slots[block.accept[0]], np.copysign(UTMOST, block.accept[1]))
        path = np.array([call.with_(inputs, slot, z).outputs[block.outputs] for z in grid])
    for output, values in zip(block.outputs, path.T, strict=True):
        at = np.flatnonzero(differs(values, run.start[output]))
        steps = np.diff(values[at])
        signs = np.sign(steps) * (abs(steps) > 1e-9 * abs(values[at[1:]]))
        for k in np.flatnonzero(signs[:-1] * signs[1:] < 0):
            low, high = grid[at[k]], grid[at[k + 2]]
            while high - low > INWARDS / 2:
                thirds = (2 * low + high) / 3, (low + 2 * high) / 3
                a, b = (signs[k] * call.with_(inputs, slot, z).outputs[output] for z in thirds)
                low, high = (thirds[0], high) if a < b else (low, thirds[1])
            return low
    return None


def _tail(run: StepRun, inputs: np.ndarray, slot: int, side: int) -> float:
    call = run.call()
    if call.program.kinds[slot] == NOISE:
        return side * FORCED
    at, family, shape, parameters = next(
        s for s in run.trace.sites if s.slots.start <= slot < s.slots.stop
    )
    value = inputs[slot]
    for shift in SHIFTS:
        moved = changed(inputs, slot, further := value + side * shift)[at].reshape(shape)
        if family.log_density(moved, *parameters).flat[slot - at.start] > TAIL_LOG:
            value = further
    return value
