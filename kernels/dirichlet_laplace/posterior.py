"""`fit`: the Dirichlet-Laplace posterior of θ given y_j ~ N(θ_j, 1), exact or from a sampler."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gir.comparison.long_run_variance import effective_draws
from gir.errors import UsageError, positive_number, unknown, whole_number
from gir.simulators.randomness import resolve_seed
from gir.values.kinds import numbers

from .chains import posterior_draws

ALGORITHMS = ("exact", "corrected", "alternative", "original")
# Each chain is thinned to KEPT_DRAWS; or to as few as FEWEST_KEPT, for all to fit MOST_KEPT_VALUES.
KEPT_DRAWS, FEWEST_KEPT, MOST_KEPT_VALUES = 5000, 100, 40_000_000
FEWEST_EFFECTIVE = 400  # A smaller effective sample size gets a warning.


@dataclass(frozen=True, eq=False)
class Fit:
    """Each array has an entry for each θ_j. The interval is equal-tailed."""

    y: np.ndarray
    median: np.ndarray
    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    ess: np.ndarray | None
    level: float
    a: float
    algorithm: str
    seed: int | None
    warnings: list[str]

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """The estimates and their intervals, beside the observations. Saved to `path`, if given."""
        from gir.output.plots import save

        from .figures.fit import draw

        figure = draw(self)
        if path is not None:
            save(figure, path)
        return figure


def fit(
    y: ArrayLike,
    a: float | str,
    *,
    algorithm: str = "exact",
    level: float = 0.95,
    chains: int = 4,
    iterations: int = 10_000,
    seed: int | None = None,
) -> Fit:
    """The posterior of each θ_j, given y_j ~ N(θ_j, 1) and the Dirichlet-Laplace prior.

    Parameters
    ----------
    y : array
        The observations.
    a : float or str
        The Dirichlet parameter: a number, or "1/n".
    algorithm : {"exact", "corrected", "alternative", "original"}
        Quadrature, or one of the Gibbs samplers. "original" is wrong.
    level : float
        The probability of the equal-tailed intervals.
    chains, iterations : int
        A sampler runs this many chains of this length, and discards their first halves.
    seed : int
        For a sampler. By default a fresh one is drawn, and kept in the result.

    Examples
    --------
    >>> fit([0.4, -1.1, 3, 7.2], "1/n").mean.round(2).tolist()
    [0.04, -0.15, 1.75, 6.83]
    """
    from . import exact

    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    values = _observations(y)
    a, level = _dirichlet_parameter(a, len(values)), positive_number("level", level, below=1)
    chains, iterations = whole_number("chains", chains), whole_number("iterations", iterations, 20)
    probabilities = (0.5, (1 - level) / 2, (1 + level) / 2)
    mean, (median, lower, upper) = exact.summaries(values, a, probabilities)
    result = Fit(values, median, mean, lower, upper, None, level, a, algorithm, None, [])
    if algorithm == "exact":
        return result

    keep = min(KEPT_DRAWS, MOST_KEPT_VALUES // (chains * len(values)))
    if keep < FEWEST_KEPT:
        raise UsageError(
            f"the samplers take up to {MOST_KEPT_VALUES // FEWEST_KEPT:,} observations × chains; "
            "the exact algorithm has no such limit"
        )
    seed = resolve_seed(seed)
    rng = np.random.default_rng(seed)
    draws = posterior_draws(rng, np.tile(values, (chains, 1)), a, algorithm, iterations, keep)
    rows = (draws[:, j].ravel() for j in range(len(values)))
    table = np.array(
        [[*np.quantile(x, probabilities), x.mean(), x.std(), effective_draws(x)] for x in rows]
    )
    median, lower, upper, mean, sd, ess = table.T
    messages = _warnings(algorithm, ess, abs(mean - result.mean) - 6 * sd / np.sqrt(ess))
    for message in messages:
        warnings.warn(message, stacklevel=2)
    summaries = {"median": median, "mean": mean, "lower": lower, "upper": upper, "ess": ess}
    return replace(result, seed=seed, warnings=messages, **summaries)


def _observations(y: ArrayLike) -> np.ndarray:
    values = numbers(y)
    if values is None or not values.size or values.size != max(values.shape, default=1):
        raise UsageError("y must be a sequence of one number or more")
    values = values.astype(float).ravel()
    for j in np.flatnonzero(~np.isfinite(values) | np.ma.getmaskarray(np.ma.asarray(y)).ravel())[
        :1
    ]:
        raise UsageError(f"y[{j}] is missing or not finite ({values[j]})")
    return values


def _dirichlet_parameter(a: float | str, n: int) -> float:
    if isinstance(a, str):
        try:
            a = float(Fraction("".join(a.split()).replace("/n", f"/{n}")))
        except (ValueError, ZeroDivisionError, OverflowError):
            raise UsageError(f"a must be a number above 0, or 1/n, not {a!r}") from None
    return positive_number("a", a, below=1e12)  # Beyond, rounding swamps the log prior.


def _warnings(algorithm: str, ess: np.ndarray, unexplained: np.ndarray) -> list[str]:
    remedy = "Run more iterations, or use the exact algorithm."
    if algorithm == "original":
        messages = ["The original algorithm is wrong: it does not target this posterior."]
    elif (far := unexplained > 0.02).any():
        # Chains that all stay in one mode have a good effective sample size.
        messages = [f"Mixing is poor: {far.sum():,} mean(s) are far from the exact ones. {remedy}"]
    else:
        messages = []
    if (few := ess < FEWEST_EFFECTIVE).any():
        messages.append(
            f"Mixing is poor: {few.sum():,} of {len(ess):,} effective sample sizes are below "
            f"{FEWEST_EFFECTIVE}, the least being {ess.min():.0f}. {remedy}"
        )
    return messages
