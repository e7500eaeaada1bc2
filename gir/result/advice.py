"""After a failure: how to find its cause, by what kind of kernel it is."""

from dataclasses import replace

import numpy as np

from ..comparison.statistics import Statistics
from ..model import HOW_TO_SPLIT, Function, Sweep
from ..values.variable import rows_of
from .records import Result

_METROPOLIS = (
    "The kernel sometimes stays where it is, as a Metropolis step does. Check its acceptance "
    "ratio: the target against the prior and the simulator, the proposal's density in both "
    "directions, the Jacobian of any transform, and any density kept from an earlier state."
)
_ONE_DRAW = (
    "The kernel updates only {}. Check the distribution that it aims at against the prior and the "
    "simulator: a term left out or counted twice, a variance for an sd, a rate for a scale."
)


def with_advice(result: Result, kernel: Function, explain: str) -> Result:
    """`explain` is how this user would run that."""
    statistics = result._statistics
    if result.verdict != "fail" or result.stopped == "breakdown" or statistics is None:
        return result
    if any(finding._hinted for finding in result.findings[:1]):
        return result
    if isinstance(kernel, Sweep) and len(kernel.steps) > 1:
        advice = f"To find the faulty step or order, run: {explain}"
    else:
        advice = _for_one_step(statistics) or (
            f"If the kernel has several steps, gir can find the faulty step or order: "
            f"{HOW_TO_SPLIT}; then run: {explain}"
        )
    return replace(result, notes=[*result.notes, advice])


def _for_one_step(statistics: Statistics) -> str | None:
    """If the kernel moves one variable, or accepts and rejects all at once."""
    assert statistics.history
    scorer, paths = statistics.scorer, statistics.history.chains.whole.values
    changed = (paths[:, 0] != paths[:, 1]) & ~(np.isnan(paths[:, 0]) & np.isnan(paths[:, 1]))
    moved: dict[str, np.ndarray] = {}
    stays = False
    for variable, rows in rows_of(scorer.variables).items():
        if variable.role == "params" and changed[rows].any():
            name = variable.log_of or variable.owners[0]
            moved[name] = moved.get(name, np.False_) | changed[rows].any(axis=0)
            free = ~scorer.whole[rows] & changed[rows].any(axis=1)
            stays |= not variable.summary and not changed[rows][free].all()
    together = len({chains.tobytes() for chains in moved.values()}) == 1
    if stays and together and (len(moved) == 1 or not next(iter(moved.values())).all()):
        return _METROPOLIS
    return _ONE_DRAW.format(*moved) if len(moved) == 1 else None
