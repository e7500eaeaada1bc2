"""Regression on a cosine series of unknown length, by reversible jump.

The length of β is uniform on 1, ..., 5, β_j ~ N(0, 1) and y ~ N(Σ_j β_j cos(jπt), 1). A birth
appends a draw from the prior, and a death drops the last term. The error omits the ratio of the two
moves' probabilities, which is 1 except at the shortest and the longest series.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, LONGEST = 8, 5
BASIS = np.cos(np.pi * np.outer(np.linspace(0, 1, N), np.arange(LONGEST)))


def prior(rng: Generator) -> Values:
    return {"beta": rng.standard_normal(rng.integers(1, LONGEST + 1))}


def curve(beta: np.ndarray) -> np.ndarray:
    return BASIS[:, : len(beta)] @ beta


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(curve(params["beta"]), 1)}


def log_likelihood(params: Values, data: Values) -> float:
    return -((data["y"] - curve(params["beta"])) ** 2).sum() / 2


def birth_probability(length: int) -> float:
    return 1.0 if length == 1 else 0.0 if length == LONGEST else 0.5


def jump(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    beta, k = params["beta"], len(params["beta"])
    if rng.random() < birth_probability(k):
        new = np.append(beta, rng.standard_normal())
        there, back = birth_probability(k), 1 - birth_probability(k + 1)
    else:
        new = beta[:-1]
        there, back = 1 - birth_probability(k), birth_probability(k - 1)
    # The prior of the term cancels its proposal density, and the Jacobian is 1.
    log_ratio = log_likelihood({"beta": new}, data) - log_likelihood(params, data)
    if not wrong:
        log_ratio += np.log(back / there)
    return {"beta": new if -rng.standard_exponential() < log_ratio else beta}


def draw_beta(rng: Generator, params: Values, data: Values) -> Values:
    k = len(params["beta"])
    X = BASIS[:, :k]
    covariance = np.linalg.inv(np.eye(k) + X.T @ X)
    noise = np.linalg.cholesky(covariance) @ rng.standard_normal(k)
    return {"beta": covariance @ X.T @ data["y"] + noise}


def sweep(wrong: bool) -> Sweep:
    return Sweep(jump=partial(jump, wrong=wrong), beta=draw_beta)


model = Model(prior, simulate)
correct, boundary_ignored = twins(
    model, sweep, "Reversible jump", "no ratio of move probabilities at the boundary"
)
