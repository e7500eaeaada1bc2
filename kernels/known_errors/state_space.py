"""An autoregression observed with noise, by Gibbs sampling of one state at a time.

x_t = 0.8 x_{t-1} + N(0, q) from a stationary start, y_t ~ N(x_t, r), and q, r ~ InvGamma(3, 2). The
error gives the last state the precision of an inner one, though it has no successor.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

T, PHI, SHAPE, SCALE = 10, 0.8, 3.0, 2.0


def prior(rng: Generator) -> Values:
    q, r = SCALE / rng.gamma(SHAPE, size=2)
    x = rng.normal(0, q**0.5, T)
    x[0] /= (1 - PHI**2) ** 0.5
    for t in range(1, T):
        x[t] += PHI * x[t - 1]
    return {"x": x, "q": q, "r": r}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(params["x"], params["r"] ** 0.5)}


def log_likelihood(params: Values, data: Values) -> float:
    return -(T * np.log(params["r"]) + ((data["y"] - params["x"]) ** 2).sum() / params["r"]) / 2


def draw_x(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    x, q, r = params["x"].copy(), params["q"], params["r"]
    for t in range(T):
        if t == 0:
            neighbours, weight = x[1], 1.0
        elif t < T - 1:
            neighbours, weight = x[t - 1] + x[t + 1], 1 + PHI**2
        else:
            neighbours, weight = x[t - 1], (1 + PHI**2 if wrong else 1.0)
        precision = weight / q + 1 / r
        x[t] = rng.normal((PHI * neighbours / q + data["y"][t] / r) / precision, precision**-0.5)
    return {"x": x}


def draw_q(rng: Generator, params: Values, data: Values) -> Values:
    x = params["x"]
    squares = (1 - PHI**2) * x[0] ** 2 + ((x[1:] - PHI * x[:-1]) ** 2).sum()
    return {"q": (SCALE + squares / 2) / rng.gamma(SHAPE + T / 2)}


def draw_r(rng: Generator, params: Values, data: Values) -> Values:
    squares = ((data["y"] - params["x"]) ** 2).sum()
    return {"r": (SCALE + squares / 2) / rng.gamma(SHAPE + T / 2)}


def sweep(wrong: bool) -> Sweep:
    return Sweep(x=partial(draw_x, wrong=wrong), q=draw_q, r=draw_r)


model = Model(prior, simulate)
correct, last_as_inner = twins(
    model, sweep, "Linear state-space model", "the last state treated as an inner one"
)
