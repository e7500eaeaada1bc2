"""Geweke's (2004) mixture of two Student t distributions, and his five errors.

y_t ~ N(μ_s, σ²_s / ω_t), where s = s_t is 1 with probability p and ν ω_t ~ χ²(ν). The priors are
our choice: μ_k ~ N(0, 1), 6/σ²_k ~ χ²(6), p ~ Beta(2, 2).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

Values = dict[str, Any]
NU, T, PRIOR_DF = 5, 6, 6


def prior(rng: Generator, beta: float = 2) -> Values:
    p = rng.beta(beta, beta)
    return {
        "mu": rng.standard_normal(2),
        "sigma2": PRIOR_DF / rng.chisquare(PRIOR_DF, 2),
        "p": p,
        "s": (rng.random(T) < p).astype(int),
        "omega": rng.chisquare(NU, T) / NU,
    }


def simulate(rng: Generator, params: Values, redraw: bool = False) -> Values:
    s, omega = params["s"], rng.chisquare(NU, T) / NU if redraw else params["omega"]
    return {"y": params["mu"][s] + np.sqrt(params["sigma2"][s] / omega) * rng.standard_normal(T)}


def log_likelihood(params: Values, data: Values) -> float:
    precision = params["omega"] / params["sigma2"][params["s"]]
    return (np.log(precision) - precision * (data["y"] - params["mu"][params["s"]]) ** 2).sum() / 2


def draw_s(rng: Generator, params: Values, data: Values) -> Values:
    """From the two Student t densities: ω is integrated out."""
    squares = (data["y"][:, None] - params["mu"]) ** 2 / params["sigma2"]
    density = (1 + squares / NU) ** (-(NU + 1) / 2) / np.sqrt(params["sigma2"])
    weights = density * [1 - params["p"], params["p"]]
    return {"s": (rng.random(T) * weights.sum(axis=1) < weights[:, 1]).astype(int)}


def draw_omega(rng: Generator, params: Values, data: Values, df: int = NU + 1) -> Values:
    squares = (data["y"] - params["mu"][params["s"]]) ** 2 / params["sigma2"][params["s"]]
    return {"omega": rng.chisquare(df, T) / (NU + squares)}


def draw_mu(rng: Generator, params: Values, data: Values, spread: float = 1) -> Values:
    s, omega = params["s"], params["omega"]
    precision = 1 + np.bincount(s, omega, 2) / params["sigma2"]
    mean = np.bincount(s, omega * data["y"], 2) / params["sigma2"] / precision
    return {"mu": mean + spread * rng.standard_normal(2) / np.sqrt(precision)}


def draw_sigma2(rng: Generator, params: Values, data: Values) -> Values:
    s = params["s"]
    squares = np.bincount(s, params["omega"] * (data["y"] - params["mu"][s]) ** 2, 2)
    return {"sigma2": (PRIOR_DF + squares) / rng.chisquare(PRIOR_DF + np.bincount(s, minlength=2))}


def draw_p(rng: Generator, params: Values, data: Values) -> Values:
    return {"p": rng.beta(2 + params["s"].sum(), 2 + T - params["s"].sum())}


model = Model(prior, simulate)
STEPS: Values = {
    "s": draw_s,
    "omega": draw_omega,
    "mu": draw_mu,
    "sigma2": draw_sigma2,
    "p": draw_p,
}


def _case(description: str, model: Model, steps: Values) -> Callable[[], tuple[Model, Sweep]]:
    def case() -> tuple[Model, Sweep]:
        return model, Sweep(**steps)

    case.__doc__ = f"Geweke's t mixture: {description}"
    return case


correct = _case("Gibbs", model, STEPS)
wrong_prior = _case(
    "a Beta(1,1) prior for Beta(2,2) (wrong)", Model(partial(prior, beta=1), simulate), STEPS
)
wrong_simulator = _case(
    "the simulator redraws omega (wrong)", Model(prior, partial(simulate, redraw=True)), STEPS
)
wrong_degrees = _case(
    "5 degrees of freedom for 6 (wrong)", model, STEPS | {"omega": partial(draw_omega, df=NU)}
)
wrong_variance = _case(
    "zero variance for mu (wrong)", model, STEPS | {"mu": partial(draw_mu, spread=0)}
)
wrong_order = _case(
    "omega not right after s (wrong)",
    model,
    {k: STEPS[k] for k in ("s", "mu", "sigma2", "p", "omega")},
)
