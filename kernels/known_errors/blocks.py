"""A stochastic block model of an undirected graph with no loops, by Gibbs sampling.

Each node is in one of two blocks with equal probability. Nodes i < j are joined with probability
p[z_i, z_j], and p is symmetric with Beta(2, 2) entries. The error takes its counts from Z'YZ, whose
diagonal has every pair within a block twice.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, K, BETA = 7, 2, 2.0
PAIRS = 1 - np.eye(N)


def symmetric(matrix: np.ndarray) -> np.ndarray:
    """`matrix` with its upper triangle mirrored in the lower."""
    rows, columns = np.indices(matrix.shape)
    return np.where(rows <= columns, matrix, matrix.T)


def prior(rng: Generator) -> Values:
    return {"z": rng.integers(K, size=N), "p": symmetric(rng.beta(BETA, BETA, (K, K)))}


def edge_probabilities(params: Values) -> np.ndarray:
    return params["p"][params["z"]][:, params["z"]]


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": symmetric(rng.random((N, N)) < PAIRS * edge_probabilities(params)).astype(int)}


def log_likelihood(params: Values, data: Values) -> float:
    p = edge_probabilities(params)
    return (PAIRS * np.log(np.where(data["y"], p, 1 - p))).sum() / 2


def draw_z(rng: Generator, params: Values, data: Values) -> Values:
    z, edges, gaps = params["z"].copy(), data["y"], PAIRS - data["y"]
    log_p, log_q = np.log(params["p"]), np.log1p(-params["p"])
    for i in range(N):
        log_weights = log_p[:, z] @ edges[i] + log_q[:, z] @ gaps[i]
        z[i] = (log_weights + rng.gumbel(size=K)).argmax()
    return {"z": z}


def draw_p(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    members = np.eye(K)[params["z"]]
    edges, pairs = members.T @ data["y"] @ members, members.T @ PAIRS @ members
    if not wrong:
        repeats = 1 + np.eye(K)
        edges, pairs = edges / repeats, pairs / repeats
    return {"p": symmetric(rng.beta(BETA + edges, BETA + pairs - edges))}


def sweep(wrong: bool) -> Sweep:
    return Sweep(z=draw_z, p=partial(draw_p, wrong=wrong))


model = Model(prior, simulate)
correct, counted_twice = twins(
    model, sweep, "Stochastic block model", "pairs within a block counted twice"
)
