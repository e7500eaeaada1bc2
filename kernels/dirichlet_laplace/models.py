"""The normal-means model under the Dirichlet-Laplace prior, as a `gir.Model`.

The prior of θ_j is N(0, ψ_j λ_j²). The Dirichlet formulation has λ_j = φ_j τ, and the gamma
formulation draws the λ_j directly. κ stands for all these scales.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, batched
from gir.errors import positive_number, unknown, whole_number
from gir.values.variable import require_size

from ..variates import log_gamma
from .steps import LOG_2, Values, log_lambda, log_prior_sd, log_sum, theta_from

RARE_SIGNALS = 0.02  # Below this a, hardly any θ_j stands out from the noise in y.
LOG_SCALE = {
    "log_psi": "psi",
    "log_phi": "phi",
    "log_tau": "tau",
    "log_lambda": "lambda",
    "log_abs_theta": "|theta|",
}


def dirichlet_prior(rng: Generator, size: int, n: int, a: float) -> Values:
    """Equation 2: ψ_j ~ Exp(1/2), φ ~ Dir(a, …, a), τ ~ G(na, 1/2)."""
    gammas = log_gamma(rng, a, (size, n))
    return {
        "log_psi": np.log(rng.exponential(2, (size, n))),
        "log_phi": gammas - log_sum(gammas)[:, None],
        "log_tau": LOG_2 + log_gamma(rng, n * a, size),
    }


def gamma_prior(rng: Generator, size: int, n: int, a: float) -> Values:
    """Equation 4: ψ_j ~ Exp(1/2), λ_j ~ G(a, 1/2)."""
    return {
        "log_psi": np.log(rng.exponential(2, (size, n))),
        "log_lambda": LOG_2 + log_gamma(rng, a, (size, n)),
    }


def product_prior(rng: Generator, size: int, n: int, a: float) -> Values:
    """λ_j = φ_j τ from Equation 2: the yardstick for the alternative kernel in Section 4."""
    kappa = dirichlet_prior(rng, size, n, a)
    return {"log_psi": kappa["log_psi"], "log_lambda": log_lambda(kappa)}


PRIORS = {"dirichlet": dirichlet_prior, "gamma": gamma_prior, "product": product_prior}


@batched
def theta_given_kappa(rng: Generator, params: Values) -> Values:
    """θ_j ~ N(0, ψ_j φ_j² τ²)."""
    return theta_from(log_prior_sd(params), rng.standard_normal(params["log_psi"].shape))


@batched
def y_given_theta(rng: Generator, params: Values) -> Values:
    """Equation 1: y_j ~ N(θ_j, 1)."""
    return {"y": params["theta"] + rng.standard_normal(params["theta"].shape)}


@batched
def log_tau_of_lambda(params: Values, data: Values) -> np.ndarray:
    """τ = Σ_j λ_j."""
    return log_sum(params["log_lambda"])


@batched
def log_phi_of_lambda(params: Values, data: Values) -> np.ndarray:
    """φ_j = λ_j / Σ λ."""
    return params["log_lambda"] - log_sum(params["log_lambda"])[:, None]


@batched
def signal_times_y(params: Values, data: Values) -> np.ndarray:
    """Σ_j θ_j y_j over the θ_j that y can show. Where those are rare, ranks do not see them."""
    return (params["theta"].round() * data["y"]).sum(axis=1)


def log_model(n: int, a: float, formulation: str = "dirichlet", full: bool = False) -> Model:
    """The model that our kernels run on. Its data are θ or, if it is `full`, y."""
    if formulation not in PRIORS:
        raise unknown("formulation", formulation, PRIORS)
    n = whole_number("n", n)
    require_size(n)
    kappa = partial(PRIORS[formulation], n=n, a=positive_number("a", a))

    def kappa_and_theta(rng: Generator, size: int) -> Values:
        params = kappa(rng, size)
        return params | theta_given_kappa(rng, params)

    functions = {"log_phi": log_phi_of_lambda, "log_tau": log_tau_of_lambda}
    functions = {} if formulation == "dirichlet" else functions
    if full and a < RARE_SIGNALS:
        functions["signal × y"] = signal_times_y
    return Model(
        batched(kappa_and_theta if full else kappa),
        y_given_theta if full else theta_given_kappa,
        test_functions=functions,
        log_scale=LOG_SCALE,
    )


def model(n: int = 5, a: float = 0.5, formulation: str = "dirichlet", full: bool = False) -> Model:
    """The model on the natural scale, for a kernel of your own.

    Parameters
    ----------
    n : int
        The number of means.
    a : float
        The Dirichlet parameter. Below about 0.02 the scales underflow, as they would in any
        sampler that holds them as doubles.
    formulation : {"dirichlet", "gamma"}
        Whether the params are psi, phi and tau, or psi and lambda.
    full : bool
        Whether theta is a parameter and the data are y. Otherwise the data are theta.

    Examples
    --------
    >>> import gir
    >>> sorted(gir.marginal_conditional(model(n=3), iterations=10, seed=1))
    ['phi', 'psi', 'tau', 'theta']
    """
    logs = log_model(n, a, formulation, full)

    def prior(rng: Generator, size: int) -> Values:
        drawn = logs.prior(rng, size)
        natural = {LOG_SCALE[k]: np.exp(drawn[k]) for k in drawn if "theta" not in k}
        return natural | ({"theta": drawn["theta"]} if full else {})

    def theta(rng: Generator, params: Values) -> Values:
        scale = params["lambda"] if "lambda" in params else params["phi"] * params["tau"][:, None]
        return {"theta": rng.normal(0, np.sqrt(params["psi"]) * scale)}

    return Model(batched(prior), y_given_theta if full else batched(theta))
