"""A betting strategy that learns from earlier batches which combination of scores is shifted.

The combination is the posterior mean of Kelly's stakes, if a few test functions are truly shifted
and the rest are not; it is fitted as a sum of single effects (Wang, Sarkar, Carbonetto and
Stephens, 2020). A poor fit costs power and nothing else, since it is fixed before the chains that
it bets on.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .evidence import log_mean

# The learner chooses among this many test functions, those with the largest weights.
CANDIDATES = 1500
EFFECTS, SWEEPS = 8, 2
# A shift that has gone unseen so far has a z-score of about these sizes.
Z_SCALES, PRIOR_ODDS, ALIKE = np.array([1.7, 3.5]), 4.0, 0.9
# The stakes are tried at these multiples of the fitted ones.
MULTIPLES = np.array([0.6, 1.0, 1.6])
# A combination is cut to this range each way, so that no chain can take the e-value to 0.
LIMIT = 0.48
# Covariances come from this many recent sums of differences, and each batch adds up to so many.
SKETCH, SKETCH_A_BATCH = 256, 24
FEWEST_CHAINS = 16
SMALLEST_SCALE = 1e-3  # Of a difference. Stakes on a smaller one could bet on its rounding.


@dataclass(frozen=True)
class Record:
    """What earlier chains of one length showed, for each candidate."""

    chains: int
    sums: np.ndarray  # ΣD and ΣD².
    sketch: np.ndarray  # (candidate, column), whose columns have the covariance of D.


def candidates(log_weights: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    order = np.argsort(-log_weights, kind="stable")
    return np.sort(order[allowed[order]][:CANDIDATES])


def sketched(differences: np.ndarray) -> np.ndarray:
    """A few columns with the covariance of these: sums of chains, half of them with a minus."""
    chains = differences.shape[1]
    half = chains // (2 * SKETCH_A_BATCH)
    if not half:
        return differences[:, :SKETCH_A_BATCH].copy()
    sums = (
        differences[:, : 2 * half * SKETCH_A_BATCH].reshape(len(differences), -1, half).sum(axis=2)
    )
    return (sums[:, ::2] - sums[:, 1::2]) / np.float32(np.sqrt(2 * half))


def learn(
    records: Mapping[int, Record], log_weights: np.ndarray
) -> tuple[dict[int, np.ndarray], dict[int, float]]:
    """For each length of chain: the stake on each candidate, and the expected log gain a chain."""
    records = {k: r for k, r in records.items() if r.chains >= FEWEST_CHAINS}
    if not records:
        return {}, {}
    counts = np.array([[record.chains] for record in records.values()])
    sums = np.array([record.sums for record in records.values()])
    # The root mean square, not the sd: a rare score that has never gone down is no sure thing.
    scale = np.sqrt(sums[:, 1] / counts + SMALLEST_SCALE**2)
    z = sums[:, 0] / scale / np.sqrt(counts)
    units = [
        r.sketch / (np.linalg.norm(r.sketch, axis=1, keepdims=True) + 1e-12)
        for r in records.values()
    ]
    prior = log_weights - np.logaddexp.reduce(log_weights) + np.log(PRIOR_ODDS)
    calls = counts[:, 0] * np.array(list(records))
    effects, explained = np.zeros((2, EFFECTS, *z.shape))
    for _ in range(SWEEPS):
        for k in range(EFFECTS):
            effects[k] = _single_effect(
                z - explained.sum(axis=0) + explained[k], calls / calls.sum(), prior
            )
            explained[k] = [
                unit @ (effect @ unit)
                for unit, effect in zip(units, _narrow(effects[k]), strict=True)
            ]
    total = effects.sum(axis=0)
    gains = (total * explained.sum(axis=0)).sum(axis=1) / counts[:, 0] / 2
    stakes = _narrow(total / np.sqrt(counts) / scale)
    return dict(zip(records, stakes, strict=True)), dict(zip(records, gains.tolist(), strict=True))


def _narrow(values: np.ndarray) -> np.ndarray:
    """As float32, without the denormal numbers on which arithmetic is slow."""
    return np.where(abs(values) > 1e-12, values, 0).astype(np.float32)


def _single_effect(z: np.ndarray, shares: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
    """The posterior mean of the z-scores, (length, candidate), if at most one candidate has any.

    An error mostly gives the same evidence a call in chains of every length, whose `shares` of the
    calls are given; and sometimes it shows in one length alone.
    """
    ways = np.vstack([np.sqrt(shares), np.eye(len(z))])
    chances = np.r_[ALIKE, np.full(len(z), (1 - ALIKE) / len(z))][:, None]
    shrink, along = (Z_SCALES**2 / (1 + Z_SCALES**2))[:, None, None], ways @ z
    odds = (np.log1p(-shrink) + shrink * along**2) / 2 + np.log(chances / len(Z_SCALES)) + log_prior
    top = max(odds.max(), 0)
    posterior = np.exp((odds - top).clip(-50, 0))
    posterior /= posterior.sum() + np.exp(-top)
    return ways.T @ ((shrink * posterior).sum(axis=0) * along)


def log_gains(
    scores: np.ndarray, stakes: np.ndarray, pairing: np.ndarray, fresh: int, tilt: bool
) -> np.ndarray:
    """The log e-value that a batch adds, by kind of bet and multiple.

    The `scores` are centred, with the shape (test function, draw, chain); the draws are `fresh`
    reference draws, the start, and the chain's states. The combination is split in two functions,
    one set against the start and one against the references, whose ranges add up to less than 1.
    """
    pairing = pairing if fresh else np.ones_like(pairing)
    share = float(np.clip(np.average(pairing, weights=abs(stakes)), 0, 1))
    both = np.tensordot([stakes * pairing, stakes * (1 - pairing)], scores, 1).astype(float)
    g, h = (
        (MULTIPLES[:, None, None] * each).clip(-limit, limit)
        for each, limit in zip(both, (LIMIT * share, LIMIT * (1 - share)), strict=True)
    )
    gain = (g + h)[:, fresh + 1 :].mean(axis=1) - g[:, fresh]
    differences = np.log1p(gain - h[:, :fresh].mean(axis=1) if fresh else gain).sum(axis=1)
    if not tilt:  # That share goes on with the differences.
        return np.array([differences, differences])
    # A tilt does without the start, and so has a larger variance to allow for.
    tilted = MULTIPLES[:, None, None] * (1 - share**2) * both.sum(axis=0)
    gaps = tilted[:, [*range(fresh), -1]] - tilted[:, -1:]
    return np.array([differences, -log_mean(gaps.swapaxes(0, 1)).sum(axis=1)])
