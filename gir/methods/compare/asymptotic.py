"""Geweke's (2004) z-test of each test function's mean, for a few long chains.

The standard errors come from long-run variances, so the level holds only asymptotically. To be
cautious, each variance has a floor, and the tails are those of Bennett's inequality and Student's
t.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...comparison.long_run_variance import batch_starts, variance_of_mean
from ...comparison.statistics import Means
from ...comparison.tally import table_rows
from ...test_functions.scorer import Scorer
from .pairing import PairedDraws

# The batch means of all scores are kept: as many as fit this number of values, within these bounds.
BATCH_MEAN_VALUES, FEWEST_BATCHES, MOST_BATCHES = 20_000_000, 64, 1024
MOST_DRAWS_AT_ONCE = 2048  # More would leave the processor's cache.


class ScoreMoments:
    """The mean, its variance and the spread of each score, and then of each row of the table."""

    def __init__(self, scorer: Scorer, side: PairedDraws, first: int = 0) -> None:
        self.count, rows = len(side) - first, table_rows(scorer)
        batches = np.clip(BATCH_MEAN_VALUES // len(scorer), FEWEST_BATCHES, MOST_BATCHES)
        starts = batch_starts(self.count, int(batches))
        sums, squares = np.zeros((len(scorer) + len(rows), len(starts))), 0.0
        step = min(scorer.chunk, MOST_DRAWS_AT_ONCE)
        # As differences from the first draw's, scores can be summed in their single precision.
        centre = scorer(side[first : first + 1])
        with np.errstate(all="ignore"):
            for start in range(0, self.count, step):
                values = side[first + start : first + start + step]
                batch = np.searchsorted(starts, start + np.arange(values.shape[1]), "right") - 1
                used, at = np.unique(batch, return_index=True)
                scores = scorer(values)
                scores -= centre
                parts = [np.add.reduceat(x, at, axis=1) for x in (scores, values[rows])]
                sums[:, used] += np.vstack(parts)
                squares += np.einsum("ij,ij->i", scores, scores).astype(float)
            self.mean = sums.sum(axis=1) / self.count
            means = sums / np.diff(starts, append=self.count)
            known = np.isfinite(means).all(axis=1, keepdims=True)
            self.variance, self.freedom = variance_of_mean(np.where(known, means, 0))
        self.spread = np.maximum(squares / self.count - self.mean[: len(scorer)] ** 2, 0)
        self.mean[: len(scorer)] += centre[:, 0]


def geweke_test(
    scorer: Scorer, mcs: PairedDraws, scs: PairedDraws, first: int, effective: float
) -> tuple[Means, Means, np.ndarray]:
    """The scores' means, the table's means, and each score's two-sided log p-value.

    The mcs draws count from `first` on. `effective` is the effective number of draws of the
    slowest coordinate, on either side.
    """
    with ThreadPoolExecutor(1) as pool:  # Scoring is the slowest part, and frees the GIL.
        other = pool.submit(ScoreMoments, scorer, mcs, first)
        own = ScoreMoments(scorer, scs)
    return _differences(other.result(), own, effective)


def _differences(
    mcs: ScoreMoments, scs: ScoreMoments, effective: float
) -> tuple[Means, Means, np.ndarray]:
    from scipy import special

    k = len(mcs.spread)
    # A chain that has missed a tail shows too little spread, so the other side's is the floor.
    with np.errstate(all="ignore"):
        size = np.where(scs.spread > 1e-9, scs.spread / scs.variance[:k], effective)
    size = np.minimum(size, scs.count)
    parts = (
        np.maximum(mcs.variance[:k], np.maximum(mcs.spread, scs.spread) / mcs.count),
        np.maximum(scs.variance[:k], mcs.spread / size),
    )
    variance = np.maximum(parts[0] + parts[1], 1e-14)
    shares = [np.maximum(part / variance, 1e-3) for part in parts]
    freedom = 1 / (shares[0] ** 2 / mcs.freedom[:k] + shares[1] ** 2 / scs.freedom[:k])
    # Bennett's exponent in place of z²/2: one excursion can move a mean by 1 / effective, and
    # a difference that a few excursions could make has a Poisson tail, not a normal one.
    with np.errstate(all="ignore"):
        u = abs(scs.mean[:k] - mcs.mean[:k]) / effective / variance
        z = np.nan_to_num(effective * np.sqrt(2 * variance * ((1 + u) * np.log1p(u) - u)))
    log_p = np.log(np.maximum(2 * special.stdtr(np.maximum(freedom, 1), -z), 1e-300))
    return (
        Means(mcs.mean[:k], scs.mean[:k], np.sqrt(variance)),
        Means(mcs.mean[k:], scs.mean[k:], np.sqrt(mcs.variance + scs.variance)[k:]),
        log_p,
    )
