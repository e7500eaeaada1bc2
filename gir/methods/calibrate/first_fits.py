"""The first fits, which show what params a fit returns and whether it repeats its random numbers.

They are made before the test functions are fixed, and are then scored like any others.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import UsageError
from ...simulators.pilot import Pilot
from .draws import FitDraws
from .fitting import DataSet, Durations, Fitted, Fitter

MOST_DATA_SETS = 8  # A fit that fails on all of so many is an error.
# Two fits repeat each other if they agree at this share of the draws where both move, and at no
# fewer than these: for a continuous parameter, for a discrete one, and in the steps of a chain.
AGREEMENT, FEWEST_CONTINUOUS, FEWEST_DISCRETE, FEWEST_STEPS = 0.9, 3, 30, 20


@dataclass(frozen=True)
class FirstFits:
    done: Mapping[int, tuple[DataSet, list[Fitted]]]  # By the index of the data set.
    index: int  # Of the first data set whose fit did not fail; and that fit's draws.
    draws: FitDraws
    durations: Durations
    repeated: str | None  # A parameter whose draws a second fit repeated.


def first_fits(fitter: Fitter, pilot: Pilot, budget: float, deadline: float) -> FirstFits:
    """Fit data sets twice, until a fit succeeds and it is clear whether a second one repeats it."""
    done: dict[int, tuple[DataSet, list[Fitted]]] = {}
    found: FirstFits | None = None
    error, durations, same_moves = None, Durations(), 0
    for index in range(MOST_DATA_SETS):
        data_set, fits = fitter.data_set(index), list[Fitted]()
        while budget >= 1 and len(fits) < 2 and all(fit.draws for fit in fits):
            fit = fitter(data_set, len(fits), durations.patience, deadline)
            durations = durations.after([fit.seconds] if fit.draws else [])
            error, budget = error or fit.error, budget - 1
            fits.append(replace(fit, error=None))
        if not fits:
            break
        done[index] = data_set, fits
        if not (draws := fits[0].draws):
            continue
        found = replace(
            found or FirstFits(done, index, draws, durations, None), durations=durations
        )
        if not (again := fits[1].draws if len(fits) > 1 else None):
            break
        # Discrete draws may be the same by chance, where the posterior is nearly certain.
        moves = _moves_if_same(draws, again)
        same_moves += moves or 0
        repeated = next(iter(draws.parts)) if same_moves >= FEWEST_DISCRETE else None
        found = replace(found, repeated=_repeated(draws, again, pilot) or repeated)
        if found.repeated or moves is None:
            break
    if found:
        return found
    data_set, (first,) = done[0]
    raise UsageError(
        f"{fitter.title} failed on each of the first {len(done)} data sets. On the first, "
        f"{first.failure}, given data = {fitter.form.notation.show(data_set.data.rows[0])}"
    ) from error


def _moves_if_same(first: FitDraws, second: FitDraws) -> int | None:
    """How often the draws change, if two fits gave the same ones; and otherwise None.

    Weighted draws are exempt, since they may be a list of all the values.
    """
    pairs = [(x, second.parts.get(name)) for name, x in first.parts.items()]
    if first.log_weights is not None or not all(
        y is not None and x.dtype != object and np.array_equal(x, y) for x, y in pairs
    ):
        return None
    return sum(int((x[1:] != x[:-1]).sum()) for x, _ in pairs)


def _repeated(first: FitDraws, second: FitDraws, pilot: Pilot) -> str | None:
    prior = pilot.layout.forms[0].read(pilot.draws[0])
    for name, values in first.parts.items():
        other = second.parts.get(name)
        if other is None or other.shape != values.shape or values.dtype == object:
            continue
        a, b, drawn = (x.reshape(len(x), -1).astype(float) for x in (values, other, prior[name]))
        for j in range(min(a.shape[1], 20)):
            continuous = len(np.unique(drawn[:, j])) > 0.9 * len(drawn)
            # Chains from different starts meet, or come to move in step, after a while.
            if _agree(a[len(a) // 2 :, j], b[len(a) // 2 :, j], continuous):
                return name
    if len(first) < 4 * FEWEST_CONTINUOUS:  # Too few for the above.
        pairs = [(x, second.parts.get(name)) for name, x in first.parts.items()]
        numbers = [x for x, _ in pairs if x.dtype.kind == "f" and (x != x.round()).any()]
        if numbers and all(x.dtype == object or np.array_equal(x, y) for x, y in pairs):  # type: ignore[arg-type]
            return next(iter(first.parts))
    return None


def _agree(a: np.ndarray, b: np.ndarray, continuous: bool) -> bool:
    steps, other_steps = np.diff(a), np.diff(b)
    moves = steps != 0
    same = abs(a - b)[1:][moves] <= 1e-6 * abs(steps[moves])
    if (
        len(same) >= (FEWEST_CONTINUOUS if continuous else FEWEST_DISCRETE)
        and same.mean() >= AGREEMENT
    ):
        return True
    moves &= other_steps != 0
    if not continuous or moves.sum() < FEWEST_STEPS or abs(np.sign(steps[moves]).mean()) > 0.5:
        return False  # Two chains that drift from one start have like steps too.
    return bool((abs(steps - other_steps) < 0.2 * abs(steps).mean())[moves].mean() >= AGREEMENT)
