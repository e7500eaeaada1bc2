"""A one-factor model whose sign is not identified, by Gibbs sampling.

y_ij ~ N(f_i λ_j, ψ_j), with scores f_i ~ N(0, 1), loadings λ_j ~ N(0, 1) and ψ_j ~ InvGamma(3, 2).
The error draws the scores with their variance where the generator wants a standard deviation.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, ITEMS, SHAPE, SCALE = 6, 3, 3.0, 2.0


def prior(rng: Generator) -> Values:
    return {
        "scores": rng.standard_normal(N),
        "loadings": rng.standard_normal(ITEMS),
        "psi": SCALE / rng.gamma(SHAPE, size=ITEMS),
    }


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(np.outer(params["scores"], params["loadings"]), np.sqrt(params["psi"]))}


def squares(params: Values, data: Values) -> np.ndarray:
    """The residual sum of squares of each item."""
    return ((data["y"] - np.outer(params["scores"], params["loadings"])) ** 2).sum(axis=0)


def log_likelihood(params: Values, data: Values) -> float:
    return -(N * np.log(params["psi"]) + squares(params, data) / params["psi"]).sum() / 2


def draw_scores(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    weights = params["loadings"] / params["psi"]
    variance = 1 / (1 + weights @ params["loadings"])
    mean = variance * data["y"] @ weights
    return {"scores": rng.normal(mean, variance if wrong else np.sqrt(variance))}


def draw_loadings(rng: Generator, params: Values, data: Values) -> Values:
    scores, psi = params["scores"], params["psi"]
    variance = 1 / (1 + scores @ scores / psi)
    return {"loadings": rng.normal(variance * (scores @ data["y"]) / psi, np.sqrt(variance))}


def draw_psi(rng: Generator, params: Values, data: Values) -> Values:
    return {"psi": (SCALE + squares(params, data) / 2) / rng.gamma(SHAPE + N / 2, size=ITEMS)}


def sweep(wrong: bool) -> Sweep:
    return Sweep(scores=partial(draw_scores, wrong=wrong), loadings=draw_loadings, psi=draw_psi)


model = Model(prior, simulate)
correct, variance_for_sd = twins(
    model, sweep, "One-factor model", "a variance for the scores' standard deviation"
)
