"""PyMC's NUTS, and mean-field ADVI, which cannot hold the posterior's correlation."""

from functools import partial

import pymc as pm

import gir

with pm.Model() as regression:
    beta = pm.Normal("beta", shape=2)
    mean = pm.Deterministic("mean", beta[0] + beta[1] * [1.0, 1.5, 2.0])
    pm.Normal("y", mean, 0.5, observed=[0.3, -1.2, 0.8])


def fit():
    sample = partial(
        pm.sample, 200, tune=200, chains=1, progressbar=False, compute_convergence_checks=False
    )
    return gir.from_pymc(regression, step=pm.NUTS, fit=sample)


def advi():
    def approximate(seed):
        optimizer = pm.adam(learning_rate=0.02)
        return pm.fit(2000, obj_optimizer=optimizer, random_seed=seed, progressbar=False)

    return gir.from_pymc(regression, fit=approximate)
