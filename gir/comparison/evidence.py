"""Betting against the kernel. Under a correct one, every bettor's wealth is a supermartingale.

So is any weighted average of them, and by Ville's inequality it ever reaches 1/alpha with
probability at most alpha. docs/method.md has the argument.
"""

import numpy as np

# Stakes on a difference D in [−1, 1] whose mean is 0.
STAKES = np.array([0.9, 0.6, 0.35, 0.2, 0.1, 0.05, 0.02, 0.005])
# Tilts of a score in [0, 1]. Each is twice the last, so that one exponential serves them all.
TILTS = 5


def difference_sums(scs: np.ndarray, *partners: np.ndarray) -> np.ndarray:
    """ΣD and ΣD² over chains, with shape (partner, power, test function).

    A chain's own start is the better partner if the kernel mixes slowly, and the mean of all
    its marginal-conditional partners if it mixes fast. Both are bet on.
    """
    differences = [scs - partner for partner in partners]
    return np.array([[np.einsum("ij->i", d), np.vecdot(d, d)] for d in differences], float)


def difference_wealth(sums: np.ndarray) -> np.ndarray:
    """Log wealth, with shape (direction, test function), averaged over stakes and partners.

    log(1 + λD) ≥ λD + (λ + log(1 − λ)) D² for D ≥ −1 (Fan, Grama and Liu, 2015), so that
    the two sums are all that a batch has to return.
    """
    stakes = STAKES[:, None, None]
    gain, cost = stakes * sums[:, 0], (stakes + np.log1p(-stakes)) * sums[:, 1]
    return np.array([log_mean((cost + g).reshape(-1, sums.shape[-1])) for g in (gain, -gain)])


def tilt_sums(scores: np.ndarray) -> np.ndarray:
    """Log wealth from betting that the last of some exchangeable scores stands out.

    `scores` has the shape (test function, draw, chain); the result (direction, tilt, test
    function). A chain pays exp(t s) over its mean across the draws, whose expectation is 1.
    """
    out = np.empty((2, TILTS, len(scores)))
    gaps = scores - scores[:, -1:]
    for direction, sign in enumerate((1, -1)):
        tilted = np.exp(sign * gaps)
        for k in range(TILTS):
            out[direction, k] = -np.log(tilted.mean(axis=1)).sum(axis=1)
            tilted *= tilted
    return out


def tilt_wealth(sums: np.ndarray) -> np.ndarray:
    """Log wealth, with shape (direction, test function). A share of it is never staked."""
    return log_mean(np.concatenate([sums, np.zeros_like(sums[:, :1])], axis=1).swapaxes(0, 1))


def log_mean(logs: np.ndarray) -> np.ndarray:
    """The logarithm of the mean of exp(logs) along the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(np.maximum(logs - top, -50)).mean(axis=0))


def log_total(log_wealth: np.ndarray, log_weights: np.ndarray) -> float:
    """The evidence: the weighted average over test functions, and over both directions."""
    return float(log_mean((log_wealth + log_weights).ravel()) + np.log(len(log_weights)))


def log_shares(log_wealth: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    """What each test function's better direction adds to that average."""
    return log_wealth.max(axis=0) + log_weights - np.log(2)
