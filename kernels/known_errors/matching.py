"""Regression on two files whose records are not linked, by Metropolis swaps within Gibbs.

y_i ~ N(β x_j, σ²) for j = match_i, a uniform permutation. x is known, β ~ N(1, 1) and σ² ~
InvGamma(3, 2). The error permutes y in place of x when it draws β, which inverts the matching.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, SLOPE_MEAN, SHAPE, SCALE = 6, 1.0, 3.0, 2.0
X = np.linspace(-2, 2, N)


def prior(rng: Generator) -> Values:
    return {
        "match": rng.permutation(N),
        "beta": rng.normal(SLOPE_MEAN, 1),
        "sigma2": SCALE / rng.gamma(SHAPE),
    }


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(params["beta"] * X[params["match"]], params["sigma2"] ** 0.5)}


def squares(params: Values, data: Values) -> float:
    return ((data["y"] - params["beta"] * X[params["match"]]) ** 2).sum()


def log_likelihood(params: Values, data: Values) -> float:
    return -(N * np.log(params["sigma2"]) + squares(params, data) / params["sigma2"]) / 2


def swap(rng: Generator, params: Values, data: Values) -> Values:
    match, y = params["match"].copy(), data["y"]
    for i, j in rng.integers(N, size=(N, 2)):
        log_ratio = params["beta"] * (y[i] - y[j]) * (X[match[j]] - X[match[i]]) / params["sigma2"]
        if -rng.standard_exponential() < log_ratio:
            match[i], match[j] = match[j], match[i]
    return {"match": match}


def draw_beta(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    match, y, sigma2 = params["match"], data["y"], params["sigma2"]
    products = X @ y[match] if wrong else X[match] @ y
    precision = 1 + X @ X / sigma2
    return {"beta": rng.normal((SLOPE_MEAN + products / sigma2) / precision, precision**-0.5)}


def draw_sigma2(rng: Generator, params: Values, data: Values) -> Values:
    return {"sigma2": (SCALE + squares(params, data) / 2) / rng.gamma(SHAPE + N / 2)}


def sweep(wrong: bool) -> Sweep:
    return Sweep(match=swap, beta=partial(draw_beta, wrong=wrong), sigma2=draw_sigma2)


model = Model(prior, simulate)
correct, inverted = twins(
    model, sweep, "Regression with an unknown matching", "the permutation inverted"
)
