"""A hidden Markov model with three states, by forward filtering and backward sampling.

z_1 is uniform, P(z_t = k | z_{t-1} = j) = P[j, k] and y_t ~ N(μ_k, 1) for k = z_t. Each row of P is
Dirichlet with 3 on the diagonal and 1 off it, and μ_k ~ N(0, 2²). The error takes a row of P in the
backward pass, where a column is needed.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

T, K, MU_SD = 10, 3, 2.0
CONCENTRATION = 1 + 2 * np.eye(K)


def pick(rng: Generator, weights: np.ndarray) -> int:
    cumulative = weights.cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))


def prior(rng: Generator) -> Values:
    P = np.array([rng.dirichlet(row) for row in CONCENTRATION])
    z = [int(rng.integers(K))]
    for _ in range(T - 1):
        z.append(pick(rng, P[z[-1]]))
    return {"P": P, "mu": rng.normal(0, MU_SD, K), "z": np.array(z)}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(params["mu"][params["z"]], 1)}


def log_likelihood(params: Values, data: Values) -> float:
    return -((data["y"] - params["mu"][params["z"]]) ** 2).sum() / 2


def draw_z(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    P, filtered = params["P"], np.exp(-((data["y"][:, None] - params["mu"]) ** 2) / 2)
    for t in range(1, T):
        filtered[t] *= filtered[t - 1] @ P / filtered[t - 1].sum()
    z = np.empty(T, dtype=int)
    z[-1] = pick(rng, filtered[-1])
    for t in reversed(range(T - 1)):
        z[t] = pick(rng, filtered[t] * (P[z[t + 1]] if wrong else P[:, z[t + 1]]))
    return {"z": z}


def draw_transitions(rng: Generator, params: Values, data: Values) -> Values:
    counts = np.zeros((K, K))
    np.add.at(counts, (params["z"][:-1], params["z"][1:]), 1)
    return {"P": np.array([rng.dirichlet(row) for row in CONCENTRATION + counts])}


def draw_mu(rng: Generator, params: Values, data: Values) -> Values:
    precision = 1 / MU_SD**2 + np.bincount(params["z"], minlength=K)
    return {"mu": rng.normal(np.bincount(params["z"], data["y"], K) / precision, precision**-0.5)}


def sweep(wrong: bool) -> Sweep:
    return Sweep(z=partial(draw_z, wrong=wrong), P=draw_transitions, mu=draw_mu)


model = Model(prior, simulate)
correct, transposed = twins(
    model, sweep, "Hidden Markov model", "transitions transposed in the backward pass"
)
