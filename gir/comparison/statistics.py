"""Each test function's means, z-score and evidence at the end of a run, for the report."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..test_functions.scorer import Scorer
from .evidence import log_shares
from .history import History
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
    chains: int  # In the whole run; or the scs draws, if they were made elsewhere.
    independent: bool = True
    history: History | None = None  # Of a check. Draws made elsewhere have only the two above.
    sides: tuple[str, str] = ("mcs", "scs")  # What reports call the two samples.

    @property
    def effects(self) -> np.ndarray:
        """Each test function's shift in standard deviations; NaN for a constant."""
        return (self.scores.scs - self.scores.mcs) / self.scorer.sd

    def largest_hidden_effect(self) -> float | None:
        """A simultaneous 95% upper bound on the effects, by the normal approximation."""
        quantile = _quantile(len(self.scorer))
        bounds = abs(self.effects) + quantile * self.scores.error / self.scorer.sd
        bounds = bounds[np.isfinite(bounds)]
        return float(bounds.max()) if len(bounds) else None


def from_tally(
    scorer: Scorer, total: Tally, log_e_values: np.ndarray, mcs: np.ndarray, history: History
) -> Statistics:
    """Chains are independent, so standard errors come from the variation between them."""
    n = int(total.chains)

    def means(first: np.ndarray, difference: np.ndarray, squares: np.ndarray) -> Means:
        variance = np.maximum(squares - difference**2 / n, 0) / (n - 1)
        return Means(first / n, (first + difference) / n, np.sqrt(variance / n))

    with np.errstate(all="ignore"):
        scores = means(total.scores, *total.differences)
        values = means(total.values[0], total.values[1] - total.values[0], total.values[2])
    counts = total.counts.reshape(2, -1, BINS).cumsum(axis=2)
    ks = abs(np.diff(counts / counts[..., -1:], axis=0)[0]).max(axis=1)
    return Statistics(
        scorer,
        log_shares(log_e_values, scorer.log_weights),
        log_e_values[0] > log_e_values[1],
        scores,
        values,
        ks,
        mcs,
        history.chains.whole.values[:, -1],
        n,
        history=history,
    )


def hidden_bias(scorer: Scorer, singles: Tally, kept: Tally | None, length: int) -> float | None:
    """A 95% bound on the bias at stationarity in a parameter or its residual, in its sd.

    A shift that hides in one step adds up to that shift over 1 − ρ, for the lag-one correlation ρ
    at fixed data. `kept` are chains of this `length` that keep their data.
    """
    n, sd = int(singles.chains), scorer.sd[scorer.plain]
    used = (singles.steps[0] > 0) & np.isfinite(sd)
    if not used.any():
        return None
    total, squares = singles.differences[:, scorer.plain[used]]
    shift = (abs(total) + _quantile(used.sum()) * np.sqrt(squares)) / n / sd[used]
    # The mean squared step is 2σ²(1 − ρ), and σ at fixed data is at most the score's own sd.
    decay = singles.steps[0, used] / n / (2 * sd[used] ** 2)
    if kept is not None:
        # The first step and the change after it have the covariance −σ²(1 − ρ)(1 − ρ^(length − 1)).
        first, product, product_squares = kept.steps[:, used]
        forgotten = -2 * (product + 2 * np.sqrt(product_squares)) / np.maximum(first, 1e-300)
        decay = np.maximum(decay, 1 - (1 - forgotten.clip(0, 1)) ** (1 / (length - 1)))
    return float((shift / np.minimum(decay, 1)).max())


def _quantile(count: int) -> float:
    """For two-sided 95% bounds on this many means at once."""
    return NormalDist().inv_cdf(1 - 0.025 / count)


def ks_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Without SciPy's ks_2samp, whose import takes longer than many checks."""
    first, second = np.sort(first), np.sort(second)  # Points in order are found far faster.
    points = np.r_[first, second]
    a, b = (np.searchsorted(x, points, "right") / len(x) for x in (first, second))
    return float(abs(a - b).max())
