"""A draw may be taken as given only if what it decides does not depend on the state.

Otherwise a move and its way back have other chances to be chosen, although most single values of
the draw choose both.
"""

import numpy as np

from .families import WHOLE
from .program import Call, Trace, differs
from .runs import Run
from .search import changed
from .trouble import Untraceable

SPAN, NEAR, FINEST, MOST_SLOTS, TRIES = 12.0, 1e-7, 1e-9, 6, 8
CHOICE_VARIES = Untraceable(
    "its chance to choose an update depends on what that update changes",
    "Choose with fixed chances",
)


def require_fixed_thresholds(run: Run) -> None:
    """Those beside the held values must be the same before the run and after it."""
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
            if abs(_edge(before, run.trace, slot, side) - _edge(after, back, slot, side)) > NEAR:
                raise CHOICE_VARIES


def _edge(call: Call, trace: Trace, slot: int, side: int) -> float:
    """The nearest value of the input that gives another result; NaN if that is no threshold."""

    def changes(z: float) -> bool:
        return bool(differs(call(changed(trace.inputs, slot, z)).outputs, trace.outputs).any())

    inside = trace.inputs[slot]
    if changes(inside + side * NEAR) or not changes(outside := inside + side * SPAN):
        return np.nan
    while abs(outside - inside) > FINEST:
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if changes(middle) else (middle, outside)
    return float(inside)
