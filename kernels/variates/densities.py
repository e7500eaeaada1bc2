"""The log densities of log X, for a gamma or generalised inverse Gaussian X, as `certify` needs.

SciPy is imported only when one is called, since it is slow to load.
"""

from typing import Any

import numpy as np


def log_gamma(t: Any, shape: Any) -> Any:
    from scipy.special import gammaln

    return shape * t - np.exp(t) - gammaln(shape)


def log_gig(t: Any, p: Any, log_a: Any, log_b: Any) -> Any:
    """The constant is 2 (b/a)^(p/2) K_p(ω), for ω = √(ab)."""
    from scipy.special import gammaln, kve

    omega, centred = np.exp((log_a + log_b) / 2), t + (log_a - log_b) / 2
    # ω (cosh − 1), which loses nothing where ω is large.
    spread = 2 * (np.exp((log_a + log_b) / 4) * np.sinh(centred / 2)) ** 2
    full = p * centred - spread - np.log(2 * kve(p, omega))
    # Where K overflows, the constant is that of a gamma, or of its inverse.
    rate = np.where(p > 0, log_a, log_b) - np.log(2)
    limit = p * t - (np.exp(log_a + t) + np.exp(log_b - t)) / 2 + abs(p) * rate - gammaln(abs(p))
    return np.where(np.isfinite(full) | (omega > 1e-4), full, limit)
