"""BlackJAX's MALA step on a logistic regression: wrapped rightly, and with a stale cache."""

import blackjax
import jax
import jax.numpy as jnp
import numpy as np

import gir

X = np.column_stack([np.ones(8), np.linspace(-2, 2, 8)])
STEP_SIZE = 0.3  # Fixed: a kernel that adapts is not invariant.


def prior(rng):
    return {"beta": rng.standard_normal(2)}


def simulate(rng, params):
    return {"y": rng.random(len(X)) < 1 / (1 + np.exp(-X @ params["beta"]))}


def mala(y):
    def log_density(beta):
        return -beta @ beta / 2 + jnp.sum(y * (X @ beta) - jnp.logaddexp(0, X @ beta))

    return blackjax.mala(log_density, STEP_SIZE)


@jax.jit
def transition(seed, beta, y, cached_y):
    # The state caches the log density and its gradient, so `init` has to see the new data.
    state = mala(cached_y).init(beta)
    return mala(y).step(jax.random.key(seed), state)[0].position


def kernel(rng, params, data):
    return {"beta": transition(rng.integers(2**31), params["beta"], data["y"], data["y"])}


def stale(rng, params, data):
    """The cache was filled for other data."""
    return {"beta": transition(rng.integers(2**31), params["beta"], data["y"], np.ones(8, bool))}


model = gir.Model(prior, simulate)
