"""A whole sampler for `gir calibrate`: random-walk Metropolis on the log of a Poisson rate."""

import numpy as np


def prior(rng):
    return {"rate": rng.gamma(2)}


def simulate(rng, params):
    return {"y": rng.poisson(params["rate"], size=3)}


def metropolis(rng, y, burn, keep, jacobian=1):
    shape, rate = 1 + y.sum() + jacobian, 1 + len(y)
    x, draws = 0.0, []
    for _ in range(burn + keep):
        new = x + rng.normal()
        if np.log(rng.random()) < shape * (new - x) - rate * (np.exp(new) - np.exp(x)):
            x = new
        draws.append(np.exp(x))
    return draws[burn:]


def fit(rng, data):
    return {"rate": metropolis(rng, data["y"], burn=100, keep=500)}


def no_jacobian(rng, data):
    return {"rate": metropolis(rng, data["y"], burn=100, keep=500, jacobian=0)}
