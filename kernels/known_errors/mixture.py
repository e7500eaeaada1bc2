"""A mixture of three normals with unequal variances, by Gibbs sampling with labels.

y_i ~ N(μ_k, σ²_k) for k = z_i, P(z_i = k) = w_k, w ~ Dirichlet(2, 2, 2), μ_k ~ N(0, 2²) and σ²_k ~
InvGamma(3, 2). The error drops the density's factor 1/σ_k, as if it were a constant.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, K = 10, 3
CONCENTRATION, MU_SD, SHAPE, SCALE = 2.0, 2.0, 3.0, 2.0


def prior(rng: Generator) -> Values:
    w = rng.dirichlet(np.full(K, CONCENTRATION))
    return {
        "w": w,
        "mu": rng.normal(0, MU_SD, K),
        "sigma2": SCALE / rng.gamma(SHAPE, size=K),
        "z": rng.choice(K, N, p=w),
    }


def simulate(rng: Generator, params: Values) -> Values:
    z = params["z"]
    return {"y": rng.normal(params["mu"][z], np.sqrt(params["sigma2"][z]))}


def log_likelihood(params: Values, data: Values) -> float:
    mu, sigma2 = params["mu"][params["z"]], params["sigma2"][params["z"]]
    return -(np.log(sigma2) + (data["y"] - mu) ** 2 / sigma2).sum() / 2


def draw_z(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    log_p = np.log(params["w"]) - (data["y"][:, None] - params["mu"]) ** 2 / (2 * params["sigma2"])
    if not wrong:
        log_p -= np.log(params["sigma2"]) / 2
    return {"z": (log_p + rng.gumbel(size=(N, K))).argmax(axis=1)}


def draw_w(rng: Generator, params: Values, data: Values) -> Values:
    return {"w": rng.dirichlet(CONCENTRATION + np.bincount(params["z"], minlength=K))}


def draw_mu(rng: Generator, params: Values, data: Values) -> Values:
    z, sigma2 = params["z"], params["sigma2"]
    precision = 1 / MU_SD**2 + np.bincount(z, minlength=K) / sigma2
    mean = np.bincount(z, data["y"], K) / sigma2 / precision
    return {"mu": rng.normal(mean, precision**-0.5)}


def draw_sigma2(rng: Generator, params: Values, data: Values) -> Values:
    z = params["z"]
    squares = np.bincount(z, (data["y"] - params["mu"][z]) ** 2, K)
    return {"sigma2": (SCALE + squares / 2) / rng.gamma(SHAPE + np.bincount(z, minlength=K) / 2)}


def sweep(wrong: bool) -> Sweep:
    return Sweep(z=partial(draw_z, wrong=wrong), w=draw_w, mu=draw_mu, sigma2=draw_sigma2)


model = Model(prior, simulate)
correct, no_normalizer = twins(model, sweep, "Normal mixture", "labels drawn without 1/sigma")
