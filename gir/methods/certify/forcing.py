"""Runs whose draws are pushed far into their tails, where rare branches and clips lie."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .families import NOISE, VALUE
from .program import NO_INPUTS, Trace, differs
from .runs import Run
from .search import changed
from .structure import structure_of

FORCED, LEAST_LOG = 6.0, -25.0  # Noise has a mass of 1e-9 beyond this; and the rarest input.
# For an input that is no noise: the steps by which it is moved, and its log density at the least.
SHIFTS, TAIL_LOG = 2.0 ** np.arange(4, -4, -1), -20.0
INWARDS = 0.05


def _is_possible(trace: Trace) -> bool:
    return not trace.error and trace.log_densities(trace.used).min() > LEAST_LOG


def rare_choices(run: Run) -> Iterator[Run]:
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
                yield forced.holding() if len(run.held) else forced


def clipped(run: Run) -> Iterator[Run]:
    """The first and the last of each kind of continuous draw, in a tail where it has no effect.

    Other runs from that far out would show little but rounding.
    """
    call, places = run.call(), defaultdict(list)
    for block in structure_of(call, run.trace).blocks:
        for slot in np.intersect1d(block.slots[block.smooth], run.trace.used).tolist():
            places[call.program.places[slot][1:]].append((slot, block))
    for slot, block in dict(each[k] for each in places.values() for k in (0, -1)).items():
        inputs = call.program.padded(run.trace.inputs)
        if block.accept:
            inputs[block.slots[block.accept[0]]] = np.copysign(FORCED, block.accept[1])
        for side in (-1, 1):
            far = _tail(run, inputs, slot, side)
            there, beside = (call.with_(inputs, slot, x) for x in (far, far - side * INWARDS))
            a, b, c = (trace.outputs[block.outputs] for trace in (there, beside, run.trace))
            # Rounding makes such an atom too, but only at the end of a range.
            stuck = (a == b) & differs(a, c) & differs(a, run.start[block.outputs])
            stuck &= np.isfinite(a) & (a != 0) & (abs(a) != 1)
            if stuck.any() and _is_possible(there):
                yield run.again(there.inputs)


def _tail(run: Run, inputs: np.ndarray, slot: int, side: int) -> float:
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
