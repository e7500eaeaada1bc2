"""The Gibbs steps for the Dirichlet-Laplace prior, and the three orders in which they are run.

Scales are carried as logarithms, with no floor: at a = 0.001 half of λ_j's prior mass lies
below the smallest double. Arrays have the shape (chain, j), and τ the shape (chain,).
θ is the data of the kernels for the scales κ | θ, and a parameter of the full samplers.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator

from gir import Sweep, batched

from ..variates import log_gig, log_inverse_gaussian

Values = dict[str, np.ndarray]
# As arrays, these are not converted on every use, which would add half to a single chain's sum.
LOG_2, HALF = np.array(np.log(2)), np.array(0.5)
FEW_TERMS = 50  # Below this, the number of calls sets the cost of a sum.


def each_j(values: np.ndarray) -> np.ndarray:
    """A value for each chain, shaped to combine with arrays of (chain, j)."""
    # A single chain's sum takes half as long with no axis as with one that must be broadcast.
    return values.squeeze() if len(values) == 1 else values[:, None]


def log_sum(logs: np.ndarray) -> np.ndarray:
    """log Σ_j exp(logs_j) for each chain. Several times faster than SciPy's logsumexp."""
    if logs.size < FEW_TERMS:
        return np.logaddexp.reduce(logs, axis=1)
    top = logs.max(axis=1)
    # Terms below e^−50 of the largest vanish in the sum, and exp is slow where it underflows.
    return top + np.log(np.exp(np.maximum(logs - top[:, None], -50)).sum(axis=1))


def _log_sum(logs: np.ndarray) -> np.ndarray:
    """`log_sum` for the steps, which load numba in any case; a model alone does not.

    Compiling the short sums takes 8% off a single chain's iteration.
    """
    if logs.size >= FEW_TERMS:
        return log_sum(logs)
    out = np.empty(len(logs))
    _fill_log_sum()(logs, out)
    return out


@cache
def _fill_log_sum() -> Any:
    from ..variates.compiled import fill_log_sum

    return fill_log_sum


def log_lambda(params: Values) -> np.ndarray:
    """λ_j = φ_j τ, in either formulation."""
    if "log_lambda" in params:
        return params["log_lambda"]
    return params["log_phi"] + each_j(params["log_tau"])


def log_variance(params: Values) -> np.ndarray:
    """The prior variance of θ_j: ψ_j φ_j² τ² = ψ_j λ_j²."""
    return params["log_psi"] + 2.0 * log_lambda(params)


def log_prior_sd(params: Values) -> np.ndarray:
    """The prior standard deviation of θ_j: √ψ_j λ_j."""
    return HALF * params["log_psi"] + log_lambda(params)


def _log_abs_theta(params: Values, data: Values, floor: float) -> np.ndarray:
    value = (params if "log_abs_theta" in params else data)["log_abs_theta"]
    return np.maximum(value, np.log(floor)) if floor else value


def theta_from(log_sd: np.ndarray, standardized: np.ndarray) -> Values:
    """θ = sd × standardized. Where θ underflows to 0, log |θ| still holds its size."""
    return {
        "theta": np.exp(log_sd) * standardized,
        "log_abs_theta": log_sd + np.log(np.abs(standardized)),
    }


def draw_theta(rng: Generator, params: Values, data: Values) -> Values:
    """Step 1: θ_j ~ N(σ_j² y_j, σ_j²), with σ_j² = (1 + 1/(ψ_j φ_j² τ²))⁻¹."""
    log_v = log_variance(params)
    # −log(1 + 1/v), in a form that cannot overflow.
    log_sigma = 0.5 * (np.minimum(log_v, 0) - np.log(1 + np.exp(-np.minimum(np.abs(log_v), 50))))
    return theta_from(log_sigma, np.exp(log_sigma) * data["y"] + rng.standard_normal(log_v.shape))


def draw_psi(rng: Generator, params: Values, data: Values, floor: float) -> Values:
    """1/ψ_j ~ iG(φ_j τ / |θ_j|, 1), which is iG(λ_j / |θ_j|, 1)."""
    log_mean = log_lambda(params) - _log_abs_theta(params, data, floor)
    return {"log_psi": -log_inverse_gaussian(rng, log_mean, 0.0)}


def draw_tau(rng: Generator, params: Values, data: Values, a: float, floor: float) -> Values:
    """τ ~ giG(na − n, 1, 2 Σ_j |θ_j| / φ_j), with ψ integrated out."""
    n = params["log_phi"].shape[1]
    log_b = LOG_2 + _log_sum(_log_abs_theta(params, data, floor) - params["log_phi"])
    return {"log_tau": log_gig(rng, n * a - n, 0.0, log_b)}


def draw_lambda(rng: Generator, params: Values, data: Values, a: float, floor: float) -> Values:
    """λ_j ~ giG(a − 1, 1, 2 |θ_j|), with ψ integrated out."""
    return {"log_lambda": log_gig(rng, a - 1, 0.0, LOG_2 + _log_abs_theta(params, data, floor))}


def draw_phi(rng: Generator, params: Values, data: Values, a: float, floor: float) -> Values:
    """φ_j = T_j / Σ T, where T_j is drawn as λ_j is, with ψ and τ integrated out."""
    log_t = draw_lambda(rng, params, data, a, floor)["log_lambda"]
    return {"log_phi": log_t - each_j(_log_sum(log_t))}


def sweep(algorithm: str, a: float, floor: float = 0.0, full: bool = False) -> Sweep:
    """The kernel for κ | θ or, if `full`, the posterior sampler that begins with step 1.

    A `floor` above 0 makes the steps read |θ_j| as at least that, as implementations often do.
    """

    def step(draw: Any, **settings: float) -> Any:
        return batched(partial(draw, floor=floor, **settings))

    psi, tau, phi = step(draw_psi), step(draw_tau, a=a), step(draw_phi, a=a)
    kernel = {
        "original": Sweep(psi=psi, tau=tau, phi=phi),
        "corrected": Sweep(phi=phi, tau=tau, psi=psi),
        "alternative": Sweep(**{"lambda": step(draw_lambda, a=a), "psi": psi}),
    }[algorithm]
    return Sweep(theta=batched(draw_theta), **kernel.steps) if full else kernel
