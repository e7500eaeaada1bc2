"""A finished comparison as arrays, whichever way it was made, ready to be put into words."""

import functools
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..test_functions.scorer import Scorer
from .evidence import log_shares
from .tally import BINS, Tally


@dataclass(frozen=True)
class Means:
    """Both simulators' means, and the standard error of their difference."""

    mcs: np.ndarray
    scs: np.ndarray
    error: np.ndarray

    @property
    def z(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(self.scs == self.mcs, 0, (self.scs - self.mcs) / self.error)


@dataclass(frozen=True)
class Statistics:
    scorer: Scorer
    log_evidence: np.ndarray  # For each test function, after its share of the stake.
    too_high: np.ndarray
    scores: Means
    values: Means  # For the table's rows.
    ks: np.ndarray
    # Some draws, for pictures: (coordinate, draw), and (coordinate, draw) chain after chain.
    mcs: np.ndarray
    scs: np.ndarray
    independent: bool = True

    @property
    def effects(self) -> np.ndarray:
        """Each test function's shift in standard deviations; NaN for a constant."""
        return (self.scores.scs - self.scores.mcs) / self.scorer.sd

    @functools.cached_property
    def normal_scores(self) -> list[np.ndarray]:
        return [self.scorer.normal_scores(side) for side in (self.mcs, self.scs)]

    def largest_hidden_effect(self) -> float | None:
        """A simultaneous 95% upper bound on the effects, by the normal approximation."""
        quantile = NormalDist().inv_cdf(1 - 0.025 / len(self.scorer))
        bounds = abs(self.effects) + quantile * self.scores.error / self.scorer.sd
        bounds = bounds[np.isfinite(bounds)]
        return float(bounds.max()) if len(bounds) else None


def from_tally(
    scorer: Scorer, total: Tally, log_wealth: np.ndarray, mcs: np.ndarray, scs: np.ndarray
) -> Statistics:
    """Chains are independent, so standard errors come from the variation between them."""
    n = int(total.chains)

    def means(first: np.ndarray, difference: np.ndarray, squares: np.ndarray) -> Means:
        variance = np.maximum(squares - difference**2 / n, 0) / (n - 1)
        return Means(first / n, (first + difference) / n, np.sqrt(variance / n))

    with np.errstate(all="ignore"):
        scores = means(total.scores, *total.differences[1])
        values = means(total.values[0], total.values[1] - total.values[0], total.values[2])
    counts = total.counts.reshape(2, -1, BINS).cumsum(axis=2)
    ks = abs(np.diff(counts / counts[..., -1:], axis=0)[0]).max(axis=1)
    return Statistics(
        scorer,
        log_shares(log_wealth, scorer.log_weights),
        log_wealth[0] > log_wealth[1],
        scores,
        values,
        ks,
        mcs,
        scs,
    )


def ks_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Without SciPy's ks_2samp, whose import takes longer than many checks."""
    points = np.r_[first, second]
    a, b = (np.searchsorted(np.sort(x), points, "right") / len(x) for x in (first, second))
    return float(abs(a - b).max())
