"""NumPyro's NUTS, and SVI with a mean-field guide, which loses the posterior's correlation."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, SVI, Trace_ELBO, autoguide

import gir


def regression(x, y):
    beta = numpyro.sample("beta", dist.Normal().expand([2]))
    mean = numpyro.deterministic("mean", beta[0] + beta[1] * x)
    numpyro.sample("y", dist.Normal(mean, 0.5), obs=y)


def nuts(key, model):
    mcmc = MCMC(NUTS(model), num_warmup=200, num_samples=200, progress_bar=False)
    mcmc.run(key)
    return mcmc


def mean_field(key, model):
    guide, keys = autoguide.AutoNormal(model), jax.random.split(key)
    svi = SVI(model, guide, numpyro.optim.Adam(0.02), Trace_ELBO())
    result = svi.run(keys[0], 2000, progress_bar=False)
    return guide.sample_posterior(keys[1], result.params, sample_shape=(200,))


def fit():
    return gir.from_numpyro(regression, fit=nuts, x=np.array([1, 1.5, 2]), y=np.zeros(3))


def svi():
    return gir.from_numpyro(regression, fit=mean_field, x=np.array([1, 1.5, 2]), y=np.zeros(3))
