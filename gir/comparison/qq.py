"""QQ data, with a simultaneous band that respects autocorrelation."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..test_functions.quantity import finite
from .long_run_variance import variance_of_mean

POINTS = 41


@dataclass(frozen=True)
class QQ:
    probabilities: np.ndarray
    mcs: np.ndarray  # Quantiles.
    scs: np.ndarray
    low: np.ndarray  # Where the scs quantiles should lie. Infinite past the last mcs draw.
    high: np.ndarray
    # The same on the scale of normal scores, less the diagonal.
    gap: np.ndarray
    gap_low: np.ndarray
    gap_high: np.ndarray

    @property
    def outside(self) -> np.ndarray:
        return (self.scs < self.low) | (self.scs > self.high)


def qq(
    mcs: np.ndarray, scs: np.ndarray, independent: bool, miss: float = 0.05, tail: float = 2
) -> QQ:
    """Compare quantiles, out to those with `tail` draws beyond them.

    Both samples have the shape (coordinate, draw), and coordinates are pooled. The mcs draws
    are independent, and the scs draws are in chain order. With one distribution behind both,
    some point leaves the band with probability about `miss` at most (Bonferroni).
    """
    mcs, scs = finite(mcs), finite(scs)
    reach = -special.ndtri(min(0.25, tail / min(mcs.size, scs.size)))
    levels = np.linspace(-reach, reach, POINTS)
    p, ordered = special.ndtr(levels), np.sort(mcs, axis=None)

    def quantiles(sample: np.ndarray, at: np.ndarray) -> np.ndarray:
        return sample[np.minimum((at * len(sample)).astype(int), len(sample) - 1)]

    x, y = quantiles(ordered, p), quantiles(np.sort(scs, axis=None), p)
    each = miss / 2 / POINTS
    size = 1 / (
        1 / effective_sizes(mcs, x, True, each) + 1 / effective_sizes(scs, y, independent, each)
    )
    # The share of the distribution below a sample quantile is a beta variable.
    shape = p * (size + 1), (1 - p) * (size + 1)
    lower, upper = (special.betaincinv(*shape, q) for q in (each, 1 - each))
    edge = 0.5 / len(ordered)
    below, up_to = (np.searchsorted(ordered, y, side) / len(ordered) for side in ("left", "right"))
    gaps = (
        special.ndtri(q.clip(edge, 1 - edge)) - levels for q in (p.clip(below, up_to), lower, upper)
    )
    return QQ(
        p,
        x,
        y,
        np.where(lower > 2 * edge, quantiles(ordered, lower), -np.inf),
        np.where(upper < 1 - 2 * edge, quantiles(ordered, upper), np.inf),
        *gaps,
    )


def effective_sizes(
    sample: np.ndarray, quantiles: np.ndarray, independent: bool, miss: float
) -> np.ndarray:
    """The effective number of values behind each quantile."""
    shares = np.array([(sample <= q).mean(axis=0, dtype=np.float32) for q in quantiles])
    count, p = shares.shape[1], shares.mean(axis=1, dtype=float)
    variance = shares.var(axis=1, dtype=float) / count
    if not independent:
        # A short chain's long-run variance is rough, and is widened as Student's t would be.
        variance, freedom = variance_of_mean(shares)
        variance *= (special.stdtrit(max(freedom.min(), 3), miss) / special.ndtri(miss)) ** 2
    size = np.where(variance > 0, p * (1 - p) / np.maximum(variance, 1e-300), count)
    # A far tail has too few visits to show how long they last, so the other quantiles have a say.
    padded = np.pad(size, 2, mode="edge")
    size = np.min([padded[k : k + len(size)] for k in range(5)], axis=0)
    return np.minimum(size, 4 * size.min()).clip(1, sample.size)
