"""A Gibbs draw of one's own beside NumPyro's NUTS: right, and with a variance for an sd."""

from functools import partial

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import NUTS, HMCGibbs

import gir


def normal(y):
    mu = numpyro.sample("mu", dist.Normal(0, 1))
    sigma = numpyro.sample("sigma", dist.LogNormal(0, 0.5))
    numpyro.sample("y", dist.Normal(mu, sigma), obs=y)


def draw_mu(y, slip, rng_key, gibbs_sites, hmc_sites):
    variance = 1 / (1 + len(y) / hmc_sites["sigma"] ** 2)
    mean = variance * y.sum() / hmc_sites["sigma"] ** 2
    return {"mu": mean + jax.random.normal(rng_key) * (variance if slip else variance**0.5)}


def kernel(slip=False):
    def build(model, data):
        return HMCGibbs(NUTS(model), partial(draw_mu, data["y"], slip), ["mu"])

    return gir.from_numpyro(normal, build, np.array([0.3, -1.2, 0.8]))
