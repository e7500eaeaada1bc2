"""Poisson counts with gamma rates, whose shape is drawn by Metropolis on the log scale.

y_i ~ Poisson(λ_i t_i) for known exposures t_i, λ_i ~ Gamma(a, b), a ~ Gamma(4, 2) and b ~ Gamma(4,
4), each by shape and rate. The error omits the Jacobian of log a.
"""

from functools import partial
from math import lgamma

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, A_SHAPE, A_RATE, B_SHAPE, B_RATE, STEP = 8, 4.0, 2.0, 4.0, 4.0, 0.5
EXPOSURE = np.linspace(0.5, 4, N)


def prior(rng: Generator) -> Values:
    a, b = rng.gamma(A_SHAPE) / A_RATE, rng.gamma(B_SHAPE) / B_RATE
    return {"a": a, "b": b, "rates": rng.gamma(a, size=N) / b}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.poisson(params["rates"] * EXPOSURE)}


def log_likelihood(params: Values, data: Values) -> float:
    return data["y"] @ np.log(params["rates"]) - EXPOSURE @ params["rates"]


def draw_rates(rng: Generator, params: Values, data: Values) -> Values:
    return {"rates": rng.gamma(params["a"] + data["y"]) / (params["b"] + EXPOSURE)}


def draw_a(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    def log_density(a: float) -> float:
        return (A_SHAPE - 1) * np.log(a) - A_RATE * a + a * total - N * lgamma(a)

    a, total = params["a"], np.log(params["b"] * params["rates"]).sum()
    new = a * np.exp(STEP * rng.standard_normal())
    log_ratio = log_density(new) - log_density(a)
    if not wrong:
        log_ratio += np.log(new / a)
    return {"a": new if -rng.standard_exponential() < log_ratio else a}


def draw_b(rng: Generator, params: Values, data: Values) -> Values:
    return {"b": rng.gamma(B_SHAPE + N * params["a"]) / (B_RATE + params["rates"].sum())}


def sweep(wrong: bool) -> Sweep:
    return Sweep(rates=draw_rates, a=partial(draw_a, wrong=wrong), b=draw_b)


model = Model(prior, simulate)
correct, no_jacobian = twins(
    model, sweep, "Gamma-Poisson hierarchy", "no Jacobian for the log of the shape"
)
