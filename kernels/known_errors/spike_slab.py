"""Variable selection with a point mass at zero and an unknown inclusion rate, by Gibbs sampling.

y ~ N(Xβ, 1) for a known X. β_j ~ N(0, 1) if j is included, which has probability π ~ Beta(2, 2),
and β_j = 0 otherwise. The error updates π with the number of predictors for the number left out.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep

from . import Values, twins

N, PREDICTORS, BETA = 8, 5, 2.0
# Overlapping bumps, so that neighbouring predictors compete.
X = np.exp(-(((np.linspace(0, 1, N)[:, None] - np.linspace(0, 1, PREDICTORS)) / 0.25) ** 2))


def prior(rng: Generator) -> Values:
    rate = rng.beta(BETA, BETA)
    included = rng.random(PREDICTORS) < rate
    beta = np.where(included, rng.standard_normal(PREDICTORS), 0.0)
    return {"rate": rate, "included": included, "beta": beta}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(X @ params["beta"], 1)}


def log_likelihood(params: Values, data: Values) -> float:
    return -((data["y"] - X @ params["beta"]) ** 2).sum() / 2


def draw_beta(rng: Generator, params: Values, data: Values) -> Values:
    """Each indicator with its coefficient integrated out, and then that coefficient."""
    included, beta = params["included"].copy(), params["beta"].copy()
    prior_log_odds = np.log(params["rate"] / (1 - params["rate"]))
    for j, x in enumerate(X.T):
        beta[j] = 0
        variance = 1 / (1 + x @ x)
        mean = variance * x @ (data["y"] - X @ beta)
        log_bayes_factor = (np.log(variance) + mean**2 / variance) / 2
        included[j] = rng.logistic() < prior_log_odds + log_bayes_factor
        if included[j]:
            beta[j] = rng.normal(mean, variance**0.5)
    return {"included": included, "beta": beta}


def draw_rate(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    k = params["included"].sum()
    return {"rate": rng.beta(BETA + k, BETA + (PREDICTORS if wrong else PREDICTORS - k))}


def sweep(wrong: bool) -> Sweep:
    return Sweep(beta=draw_beta, rate=partial(draw_rate, wrong=wrong))


model = Model(prior, simulate)
correct, trials_for_failures = twins(
    model, sweep, "Spike and slab", "trials for failures in the inclusion rate"
)
