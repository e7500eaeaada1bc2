"""Whether a random scan chooses its update with chances that do not depend on the state.

A mixture of exact steps is exact, so a step may be examined with its first draw held fixed. That
is valid only if the draw's thresholds are the same before a move and after it. Otherwise the move
and its way back are chosen with different chances.
"""

import numpy as np

from .families import WHOLE
from .program import Call, Execution, differs
from .reasons import Reason, Untraceable
from .search import Search, together
from .steps import StepRun
from .thresholds import edge

SPAN = 12.0  # How far from the held value a threshold is sought, in sds of its noise.
NEAR = 1e-7  # Thresholds that are this near are the same.
MOST_SLOTS = 6  # Of the first draw, whose thresholds are compared.
TRIES = 8  # To make the step move again from its result.


def require_fixed_chances(run: StepRun) -> None:
    before, after = (
        run.step.call(run.point, state, run.batch) for state in (run.start, run.trace.outputs)
    )
    held, rng = np.flatnonzero(~np.isnan(run.held)), run.step.target.rng
    if before.program.kinds[held[0]] == WHOLE:
        return
    traces = (after(run.held) for _ in range(TRIES))
    if not (back := next((t for t in traces if differs(t.outputs, run.trace.outputs).any()), None)):
        return
    for slot in rng.permutation(held)[:MOST_SLOTS]:
        for side in (-1, 1):
            here = _threshold(before, run.trace, slot, side)
            if abs(here - _threshold(after, back, slot, side)) > NEAR:
                raise Untraceable(Reason.CHOICE_VARIES)


def _threshold(call: Call, trace: Execution, slot: int, side: int) -> float:
    """The nearest value of the input that gives another result; NaN if that is no threshold."""

    def changes(z: float) -> Search[list[float]]:
        other = yield np.array([z])
        return [bool(differs(other.outputs, trace.outputs).any())]

    def search(z: float) -> Search[float]:
        if (yield from changes(z + side * NEAR))[0] or not (yield from changes(z + side * SPAN))[0]:
            return np.nan
        return (yield from edge(changes, [False], z, z + side * SPAN, []))

    return together(call, trace.inputs, [(np.array([slot]), search(trace.inputs[slot]))])[0]
