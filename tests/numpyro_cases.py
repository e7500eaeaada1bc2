"""NumPyro models, and kernels as users write them, right and with a planted slip."""

from collections import namedtuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.contrib.control_flow import scan
from numpyro.infer.mcmc import MCMCKernel
from numpyro.infer.util import initialize_model

Y, COUNTS = np.array([0.3, -1.2, 0.8]), np.array([1, 0, 4])


def normal(y):
    numpyro.sample("y", dist.Normal(numpyro.sample("mu", dist.Normal()), 1), obs=y)


def positive(y):
    mu, sigma = numpyro.sample("mu", dist.Normal()), numpyro.sample("sigma", dist.LogNormal(0, 0.5))
    numpyro.sample("y", dist.Normal(mu, sigma), obs=y)


def poisson(counts):
    with numpyro.plate("n", len(counts)):
        rate = numpyro.sample("rate", dist.Gamma(20, 1))
        numpyro.sample("counts", dist.Poisson(10 * rate), obs=counts)


def mixed(y):
    """Positive, simplex and discrete sites."""
    sigma = numpyro.sample("sigma", dist.HalfNormal())
    z = numpyro.sample("z", dist.Categorical(numpyro.sample("w", dist.Dirichlet(jnp.full(3, 2.0)))))
    numpyro.sample("y", dist.Normal(z, sigma + 0.5), obs=y)


def tangled(series, gappy):
    """Moving bounds, masks, a gap, and data that are a covariate and feed a parameter."""
    top = numpyro.sample("top", dist.Uniform(1, 2))
    slope = numpyro.sample("slope", dist.Uniform(0, top))
    mean = numpyro.deterministic("mean", slope * series[:-1])
    y = numpyro.sample("y", dist.Normal(mean, 1), obs=series[1:])
    seen = ~np.isnan(gappy)
    with numpyro.plate("n", 3):
        x = numpyro.sample("x", dist.Normal(y, 1), obs=np.nan_to_num(gappy), obs_mask=seen)
        with numpyro.handlers.mask(mask=np.array([False, True, True])):
            numpyro.sample("last", dist.Normal(x + slope, 0.7), obs=jnp.zeros(3))


TANGLED = np.array([0.5, -0.2, 0.9, 0.1]), np.array([1.0, np.nan, 2.0])


def series(y):
    rho = numpyro.sample("rho", dist.Uniform(-1, 1))

    def advance(last, observed):
        state = numpyro.sample("state", dist.Normal(rho * last, 1))
        return numpyro.sample("y", dist.Normal(state, 1), obs=observed), None

    scan(advance, y[0], y[1:])


def draw_mu(y, rng_key, gibbs_sites, hmc_sites, spread=1.0):
    """The Gibbs draw in `positive`."""
    precision = 1 + len(y) / hmc_sites["sigma"] ** 2
    mean = y.sum() / hmc_sites["sigma"] ** 2 / precision
    return {"mu": mean + spread * jax.random.normal(rng_key) / precision**0.5}


State = namedtuple("State", "i z energy scale key")


class Walk(MCMCKernel):
    """Random-walk Metropolis, which caches its energy and tunes its scale."""

    sample_field = "z"

    def __init__(self, model, slip=None):
        self.model, self.slip = model, slip

    def init(self, rng_key, num_warmup, init_params, model_args, model_kwargs):
        found = initialize_model(
            rng_key, self.model, model_args=model_args, model_kwargs=model_kwargs
        )
        self.potential, self.constrain, self.warmup = *found[1:3], num_warmup
        z, energy, _ = found.param_info
        # A guess from the start, which would not be invariant if it were made in every call.
        scale = 0.2 + sum(jnp.abs(x).sum() for x in z.values())
        return State(0, z, energy, 1.0 if self.slip else scale, rng_key)

    def postprocess_fn(self, model_args, model_kwargs):
        return self.constrain

    def sample(self, state, model_args, model_kwargs):
        key, first, second = jax.random.split(state.key, 3)
        x, unravel = jax.flatten_util.ravel_pytree(state.z)
        proposal = x + state.scale * jax.random.normal(first, x.shape)
        energy = self.potential(unravel(proposal))
        accepted = jnp.log(jax.random.uniform(second)) < state.energy - energy
        tuning = state.i < self.warmup if self.slip != "never settles" else True
        return State(
            state.i + 1,
            unravel(jnp.where(accepted, proposal, x)),
            jnp.where(accepted | (self.slip == "caches rejected"), energy, state.energy),
            state.scale * jnp.exp(0.05 * (accepted - 0.4) * tuning),
            key,
        )


class OnAPotential(MCMCKernel):
    sample_field = "u"

    def __init__(self, potential_fn, scale=0.7, power=1.0):
        self.potential, self.scale, self.power = potential_fn, scale, power

    def init(self, rng_key, num_warmup, init_params, model_args, model_kwargs):
        return {"u": init_params, "key": rng_key}

    def sample(self, state, model_args, model_kwargs):
        key, first, second = jax.random.split(state["key"], 3)
        x, unravel = jax.flatten_util.ravel_pytree(state["u"])
        proposal = x + self.scale * jax.random.normal(first, x.shape)
        gain = self.power * (self.potential(state["u"]) - self.potential(unravel(proposal)))
        accepted = jnp.log(jax.random.uniform(second)) < gain
        return {"u": unravel(jnp.where(accepted, proposal, x)), "key": key}


class FromArguments(MCMCKernel):
    """The Gibbs draw in `normal`, which sums the data once."""

    sample_field = "z"

    def __init__(self, model):
        pass

    def init(self, rng_key, num_warmup, init_params, model_args, model_kwargs):
        return {"z": init_params, "total": model_args[0].sum(), "key": rng_key}

    def sample(self, state, model_args, model_kwargs):
        key, own = jax.random.split(state["key"])
        return state | {"z": {"mu": state["total"] / 4 + jax.random.normal(own) / 2}, "key": key}
