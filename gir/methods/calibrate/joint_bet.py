"""The bet against the joint distribution, on the automatic test functions.

A right fit's draw, with its data, is exchangeable with m fresh draws from the joint distribution.
So for a score s and any tilt t, the soft-rank e-value

    (m + 1) exp(t s(draw)) / (exp(t s(draw)) + Σ exp(t s(reference)))

has mean 1. So has its average over a fit's draws, however they depend on each other; and with many
good draws that average has little noise, where a rank has the noise of one draw.
"""

import numpy as np

from ...comparison.evidence import OVERSHOOT, TILTS, log_total, tilt_log_e
from ...test_functions.scorer import Scorer

BLOCK = 40_000  # Scores that are worked on at once, for them to stay in the processor's cache.


def log_payoffs(references: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """With the shape (direction, tilt, test function), from scores of (test function, draw)."""
    out, count = np.empty((2, TILTS, len(draws))), references.shape[1]
    rows = max(1, BLOCK // (count + draws.shape[1]))
    for at in (slice(start, start + rows) for start in range(0, len(draws), rows)):
        fresh, own = (
            x[at].clip(-OVERSHOOT, 1 + OVERSHOOT) - np.float32(0.5) for x in (references, draws)
        )
        shares = np.empty_like(own)
        for direction, sign in enumerate((1, -1)):
            others, tilted = np.exp(sign * fresh), np.exp(sign * own)
            for k in range(TILTS):  # Each tilt is twice the last.
                np.add(tilted, others.sum(axis=1, keepdims=True), out=shares)
                out[direction, k, at] = np.einsum("ij->i", np.divide(tilted, shares, out=shares))
                others *= others
                tilted *= tilted
    return np.log(out * ((count + 1) / draws.shape[1]))


def log_e_values(scorer: Scorer, payoffs: np.ndarray) -> np.ndarray:
    """Each test function's log e-value, by direction. Those of the data alone do not count."""
    return np.where(scorer.of_params, tilt_log_e(payoffs), -np.inf)


def log_evidence(scorer: Scorer, payoffs: np.ndarray) -> float:
    share = np.logaddexp.reduce(scorer.log_weights[scorer.of_params])
    return log_total(log_e_values(scorer, payoffs), scorer.log_weights - share)
