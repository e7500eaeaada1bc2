"""Running the Dirichlet-Laplace Gibbs samplers, with the same steps that `gir check` tests."""

import numpy as np

from .steps import log_sum, sweep


def posterior_draws(
    rng: np.random.Generator,
    y: np.ndarray,
    a: float,
    algorithm: str,
    iterations: int,
    keep: int,
    floor: float = 0.0,
) -> np.ndarray:
    """Run a chain for each row of `y`. Return θ as (chain, j, draw), from the second half.

    The draws are thinned to at most `keep`. Chains start at ψ_j = 1 and λ_j = 1 + |y_j|: log λ_j
    moves as a random walk, so a signal that starts near 0 can stay there for a very long time.
    """
    kernel, data = sweep(algorithm, a, floor, full=True), {"y": y}
    log_lambda = np.log1p(np.abs(y))
    params = {"log_psi": np.zeros(y.shape), "log_lambda": log_lambda}
    if algorithm != "alternative":
        params["log_tau"] = log_sum(params.pop("log_lambda"))
        params["log_phi"] = log_lambda - params["log_tau"][:, None]
    half = iterations - iterations // 2
    kept = range(iterations // 2, iterations, -(-half // keep))
    draws = np.empty((len(kept), *y.shape))
    for iteration in range(iterations):
        params = kernel(rng, params, data)
        if iteration in kept:
            draws[kept.index(iteration)] = params["theta"]
    return np.moveaxis(draws, 0, -1)
