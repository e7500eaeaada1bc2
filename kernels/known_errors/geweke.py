"""Geweke's (2004) mixture of two Student t distributions, and his five errors.

y_t ~ N(μ_s, σ²_s / ω_t), where s = s_t is 1 with probability p and ν ω_t ~ χ²(ν). The priors are
our choice: μ_k ~ N(0, 1), 6/σ²_k ~ χ²(6), p ~ Beta(2, 2).
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep, batched

from . import Case, Values

NU, T, PRIOR_DF = 5, 6, 6


def prior(rng: Generator, size: int, beta: float = 2) -> Values:
    p = rng.beta(beta, beta, size)
    return {
        "mu": rng.standard_normal((size, 2)),
        "sigma2": PRIOR_DF / rng.chisquare(PRIOR_DF, (size, 2)),
        "p": p,
        "s": (rng.random((size, T)) < p[:, None]).astype(int),
        "omega": rng.chisquare(NU, (size, T)) / NU,
    }


def _own(params: Values, name: str) -> np.ndarray:
    """The value for each observation's component."""
    return np.where(params["s"], params[name][:, 1:], params[name][:, :1])


def _totals(params: Values, terms: Any) -> np.ndarray:
    """The sum of `terms` over the observations in each component."""
    return np.stack([(terms * (params["s"] == k)).sum(axis=1) for k in (0, 1)], axis=1)


def simulate(rng: Generator, params: Values, redraw: bool = False) -> Values:
    omega = rng.chisquare(NU, params["s"].shape) / NU if redraw else params["omega"]
    return {"y": rng.normal(_own(params, "mu"), np.sqrt(_own(params, "sigma2") / omega))}


@batched
def log_likelihood(params: Values, data: Values) -> np.ndarray:
    precision = params["omega"] / _own(params, "sigma2")
    return (np.log(precision) - precision * (data["y"] - _own(params, "mu")) ** 2).sum(axis=1) / 2


def draw_s(rng: Generator, params: Values, data: Values) -> Values:
    """From the two Student t densities: ω is integrated out."""
    mu, sigma2, p = params["mu"].T[..., None], params["sigma2"].T[..., None], params["p"][:, None]
    zero, one = (1 + (data["y"] - mu) ** 2 / sigma2 / NU) ** (-(NU + 1) / 2) / np.sqrt(sigma2)
    return {"s": (rng.random(one.shape) * ((1 - p) * zero + p * one) < p * one).astype(int)}


def draw_omega(rng: Generator, params: Values, data: Values, df: int = NU + 1) -> Values:
    squares = (data["y"] - _own(params, "mu")) ** 2 / _own(params, "sigma2")
    return {"omega": rng.chisquare(df, squares.shape) / (NU + squares)}


def draw_mu(rng: Generator, params: Values, data: Values, spread: float = 1) -> Values:
    precision = 1 + _totals(params, params["omega"]) / params["sigma2"]
    mean = _totals(params, params["omega"] * data["y"]) / params["sigma2"] / precision
    return {"mu": rng.normal(mean, spread / np.sqrt(precision))}


def draw_sigma2(rng: Generator, params: Values, data: Values) -> Values:
    squares = _totals(params, params["omega"] * (data["y"] - _own(params, "mu")) ** 2)
    return {"sigma2": (PRIOR_DF + squares) / rng.chisquare(PRIOR_DF + _totals(params, 1))}


def draw_p(rng: Generator, params: Values, data: Values) -> Values:
    zeros, ones = _totals(params, 1).T
    return {"p": rng.beta(2 + ones, 2 + zeros)}


STEPS = {"s": draw_s, "omega": draw_omega, "mu": draw_mu, "sigma2": draw_sigma2, "p": draw_p}


def _case(description: str, steps: Values = STEPS, beta: float = 2, redraw: bool = False) -> Case:
    def case() -> tuple[Model, Sweep]:
        model = Model(batched(partial(prior, beta=beta)), batched(partial(simulate, redraw=redraw)))
        return model, Sweep(**{name: batched(step) for name, step in steps.items()})

    case.__doc__ = f"Geweke's t mixture: {description}"
    return case


correct = _case("Gibbs")
wrong_prior = _case("a Beta(1,1) prior for Beta(2,2) (wrong)", beta=1)
wrong_simulator = _case("the simulator redraws omega (wrong)", redraw=True)
wrong_degrees = _case(
    "5 degrees of freedom for 6 (wrong)", STEPS | {"omega": partial(draw_omega, df=NU)}
)
wrong_variance = _case("zero variance for mu (wrong)", STEPS | {"mu": partial(draw_mu, spread=0)})
wrong_order = _case(
    "omega not right after s (wrong)", {k: STEPS[k] for k in ("s", "mu", "sigma2", "p", "omega")}
)
