"""The variance of the mean of an autocorrelated series, and the effective number of draws."""

import numpy as np

BATCHES, LARGE_BATCHES, PIECE = 1024, 32, 8192


def batch_starts(count: int, most: int = BATCHES) -> np.ndarray:
    return np.linspace(0, count, min(most, count), endpoint=False).astype(int)


def batch_means(series: np.ndarray, most: int = BATCHES) -> np.ndarray:
    """Means of consecutive batches, along the last axis."""
    starts = batch_starts(series.shape[-1], most)
    sizes = np.diff(starts, append=series.shape[-1])
    return np.add.reduceat(series, starts, axis=-1, dtype=float) / sizes


def variance_of_mean(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row: the variance of its mean, and that estimate's degrees of freedom.

    It is the larger of two estimates. Geyer's (1992) sums autocovariances until a pair of them
    is negative, and so can miss a weak, slow component; a few large batches catch that.
    Chains laid end to end count as one series, in which their disagreement is such a component.
    """
    means = batch_means(series)
    if means.shape[1] < 4:
        return np.full(len(means), np.inf), np.ones(len(means))
    geyer, freedom = geyer_variance(means)
    large = batch_means(means, LARGE_BATCHES)
    return np.maximum(geyer, large.var(axis=1, ddof=1) / large.shape[1]), freedom


def geyer_variance(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same by Geyer's initial positive sequence alone, for rows of at least four draws."""
    count = series.shape[1]
    spectrum = np.fft.rfft(series - series.mean(axis=1, keepdims=True), 2 * count)
    covariances = np.fft.irfft(abs(spectrum) ** 2)[:, :count] / count
    pairs = covariances[:, : count // 2 * 2].reshape(len(series), -1, 2).sum(axis=2)
    positive = np.logical_and.accumulate(pairs > 0, axis=1)
    window = np.maximum(4 * positive.sum(axis=1) - 1, 1)
    total = 2 * (pairs * positive).sum(axis=1) - covariances[:, 0]
    # Centring on the sample mean removes about window / count of the sum.
    return total / np.maximum(count - window, count / 4), count / window


def effective_draws(series: np.ndarray) -> float:
    """The smaller of the effective sizes of a series' ranks and of its folded ranks.

    A series that never changes has one effective draw.
    """
    known = np.sort(series[:: 1 + len(series) // 4096])
    points = known[np.linspace(0, len(known) - 1, 33).astype(int)]
    ranks = np.empty(len(series), np.int8)
    # Among so few points, counting is several times faster than searching. NaN comes last.
    points = np.fmin(points, np.inf)[:, None]
    for start in range(0, len(series), PIECE):
        x = np.fmin(series[start : start + PIECE], np.inf)
        below = (points < x).view(np.int8) + (points <= x).view(np.int8)
        below.sum(axis=0, dtype=np.int8, out=ranks[start : start + PIECE])
    both = np.array([ranks, abs(ranks - 33)])
    spread, variance = both.var(axis=1), variance_of_mean(both)[0]
    ratios = spread[spread > 0] / np.maximum(variance[spread > 0], 1e-300)
    return float(np.clip(ratios.min(), 1, len(series))) if len(ratios) else 1.0
