"""E-values against a sampler: bets on its scores whose expected payoff is at most 1 if it is right.

A product of such payoffs over independent chains is an e-process, and so is any weighted average of
those. By Ville's inequality an e-process ever reaches 1/alpha with probability at most alpha.
Reports call its value the evidence. See Ramdas, Grünwald, Vovk and Shafer (2023).

There are two bets. One is on a *difference* of scores whose mean is 0. The other, a *tilt*, is a
soft-rank e-value: it bets that one of several exchangeable draws has the highest score.
"""

import numpy as np

# Stakes on a difference D in [−1, 1] whose mean is 0.
STAKES = np.array([0.8, 0.5, 0.3, 0.15, 0.07, 0.03, 0.01, 0.002])
# Tilts of a score. Each is twice the last, so that one exponential serves them all.
TILTS = 5
# A tilt needs no range, so a score may go this far beyond [0, 1]; exp(16 × 4) fits a float32.
OVERSHOOT = 1.5


def difference_sums(differences: np.ndarray) -> np.ndarray:
    """ΣD and ΣD² over chains, for D with the shape (test function, chain)."""
    return np.array([np.einsum("ij->i", differences), dot(differences, differences)], float)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def difference_log_e(sums: np.ndarray) -> np.ndarray:
    """Log e-value, with shape (direction, test function), averaged over stakes.

    log(1 + λD) ≥ λD + (λ + log(1 − λ)) D² for D ≥ −1 (Fan, Grama and Liu, 2015), so that
    the two sums are all that a batch has to return.
    """
    stakes = STAKES[:, None]
    gain, cost = stakes * sums[0], (stakes + np.log1p(-stakes)) * sums[1]
    return np.array([log_mean(cost + gain, np.float32), log_mean(cost - gain, np.float32)])


def tilt_sums(scores: np.ndarray) -> np.ndarray:
    """Log e-value from betting that the last of some exchangeable scores stands out.

    `scores` has the shape (test function, draw, chain); the result (direction, tilt, test
    function). A chain pays exp(t s) over its mean across the draws, whose expectation is 1.
    """
    out = np.empty((2, TILTS, len(scores)))
    scores = np.ascontiguousarray(scores.clip(-OVERSHOOT, 1 + OVERSHOOT).transpose(1, 2, 0))
    gaps = scores - scores[-1]
    for direction, sign in enumerate((1, -1)):
        tilted = np.exp(sign * gaps)
        for k in range(TILTS):
            out[direction, k] = -np.log(tilted.mean(axis=0)).sum(axis=0, dtype=float)
            tilted *= tilted
    return out


def tilt_log_e(sums: np.ndarray) -> np.ndarray:
    """Log e-value, with shape (direction, test function), averaged over tilts."""
    return log_mean(sums.swapaxes(0, 1))


def log_mean(logs: np.ndarray, kind: type | None = None) -> np.ndarray:
    """The logarithm of the mean of exp(logs) along the first axis.

    With float32 for the `kind` of its terms, it is several times faster, and right to within 1e-6.
    """
    top = logs.max(axis=0)
    gaps = np.asarray(logs - top, kind)
    # Terms below e⁻⁵⁰ of the largest vanish in the sum, and exp is slow where it underflows.
    return top + np.log(np.exp(gaps.clip(-50, 0, out=gaps), out=gaps).mean(axis=0))


def log_total(log_e_values: np.ndarray, log_weights: np.ndarray) -> float:
    """The evidence: the weighted average over test functions, and over both directions."""
    return float(log_mean((log_e_values + log_weights).ravel()) + np.log(len(log_weights)))


def log_shares(log_e_values: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    """What each test function's better direction adds to that average."""
    return log_e_values.max(axis=0) + log_weights - np.log(2)
