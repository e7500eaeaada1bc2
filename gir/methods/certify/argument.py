"""The one case in which a gap shows a kernel to be wrong, with no statistical test.

Let the state have the model's distribution when a draw begins, and let the draw not read the value
that it replaces. If it is not the model's conditional, the state no longer has that distribution.
The error lasts if nothing draws that variable again, and later draws of others cannot undo it.
"""

from collections.abc import Mapping

import numpy as np

from .examination import StepEvidence
from .later_draws import error_lasts
from .reasons import Reason
from .steps import TracedStep


def proves_an_error(steps: Mapping[str, TracedStep], evidence: Mapping[str, StepEvidence]) -> bool:
    """Whether the first step that is not exact has such a draw."""
    names = list(steps)
    first = next(k for k, name in enumerate(names) if not evidence[name].is_exact)
    found = evidence[names[first]].imbalance
    if not found or found.reason is not Reason.NOT_CONDITIONAL:
        return False
    move = found.move
    stale = np.zeros_like(move.own)
    for earlier in (evidence[name] for name in names[:first]):
        if stale.any() and any(m.reads(stale) for m in earlier.moves[:10]):
            return False
        stale = stale & ~earlier.written | earlier.stale
    if (stale & ~move.own & ~found.ignored).any() or (stale.any() and move.before.any()):
        return False
    later = [steps[name] for name in names[first + 1 :]]
    if any((step.changes & move.own).any() or not step.runs for step in later):
        return False
    rest = move.run.step.changes & ~move.before & ~move.own
    redrawn = np.any([rest, *(step.changes for step in later)], axis=0)
    return error_lasts(move, found.marginal, found.gap, redrawn)
