"""Reasons that a run which found no error is inconclusive and no pass, each with its remedy."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..comparison.controls import SWAPPED, Control
from ..errors import listed
from ..test_functions.quantity import finite
from ..test_functions.scorer import Scorer
from ..values.variable import rows_of
from .records import ControlReport

FEWEST_MOVES = 100
# A length is taken to follow from the data if they explain this share of its variance.
DETERMINED = 0.99


def control_reports(controls: Sequence[Control], caught: Sequence[str]) -> list[ControlReport]:
    return [
        ControlReport(control.kind, control.name, control.key in caught) for control in controls
    ]


def blind(controls: Sequence[ControlReport]) -> list[str]:
    missed = [control for control in controls if not control.caught]
    data = [control.variable for control in missed if control.name == SWAPPED]
    moves = [control.variable for control in missed if control.name != SWAPPED]
    found = []
    if data:
        data = ["the data"] if "the data" in data else data
        found.append(
            f"The test was blind to how the params depend on {listed(data, 8)}: the control with "
            "swapped data was not caught, so a kernel that ignored them could pass. Give the model "
            "its log_likelihood or a test function that ties the two together, simulate more "
            "informative data, or run more iterations."
        )
    if moves:
        found.append(
            "The test was blind to an error as large as the kernel's own move in "
            f"{listed(moves, 8)}: the control with that move mirrored was not caught. Either "
            "the moves are tiny beside the posterior's spread: take larger steps, or more in a "
            "call. Or the posterior is too sharp for the test functions: use a narrower prior, or "
            "give the model its log_likelihood. More iterations may also do."
        )
    return found


def unread(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"{listed(names, 8)} could not be scored, and is not the same in every draw. Hold it as "
        "numbers, or give the model a log_likelihood or test function that reads it; if it is no "
        f"part of the model, say so with Model(ignore={list(names[:8])})."
    ]


def unmoved(scorer: Scorer, moves: np.ndarray, pilot: np.ndarray) -> list[str]:
    """If a parameter that varies under the prior hardly moved."""
    names = list(_stuck(scorer, moves, pilot))
    if not names:
        return []
    shown = ", ".join(names[:8]) + (f", and {len(names) - 8} more" if len(names) > 8 else "")
    return [
        f"A pass needs {FEWEST_MOVES} moves of each coordinate, since standing still is always "
        f"invariant: {shown}. Run more iterations, or see that the kernel updates and returns "
        "them; a value that is meant to stay fixed belongs in the data."
    ]


def _stuck(scorer: Scorer, moves: np.ndarray, pilot: np.ndarray) -> Iterator[str]:
    params = {v: rows for v, rows in rows_of(scorer.variables).items() if v.role == "params"}
    summarised: dict[str, list[int]] = {}
    for variable, rows in params.items():
        varying = np.flatnonzero(~scorer.constant[rows])
        stuck = varying[moves[rows][varying] < FEWEST_MOVES]
        if variable.summary and len(variable.owners) == 1:
            summarised.setdefault(variable.owners[0], []).extend(moves[rows][varying])
        # Of what varies in length, the length has to move and then any one summary.
        length = variable.summary == "length"
        if variable.summary and not (length and len(stuck) and _is_free(scorer, pilot, rows.start)):
            continue
        if len(stuck) == variable.size:
            yield f"{variable.name} moved {moves[rows].min()} times"
        else:
            yield from (f"{variable.entry(j)} moved {moves[rows][j]} times" for j in stuck)
    for name, counts in summarised.items():
        if counts and max(counts) < FEWEST_MOVES:
            yield f"{name} moved {max(counts)} times"


def _is_free(scorer: Scorer, pilot: np.ndarray, row: int) -> bool:
    """Whether a length is a parameter, and not such as the number of values that are missing."""
    roles = np.repeat([v.role for v in scorer.variables], [v.size for v in scorer.variables])
    data = pilot[(roles == "data")]
    known = np.where(np.isfinite(data), data, 0).clip(-1e9, 1e9)
    edges = (finite(data) == edge(finite(data), axis=1, keepdims=True) for edge in (np.min, np.max))
    design = np.vstack([known, *edges, np.ones(pilot.shape[1])]).T
    if design.shape[1] > len(design) / 2:
        return False
    left = pilot[row] - design @ np.linalg.lstsq(design, pilot[row])[0]
    return bool(left.var() > (1 - DETERMINED) * pilot[row].var())
