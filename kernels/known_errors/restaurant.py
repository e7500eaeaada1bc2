"""A Dirichlet-process mixture, by collapsed Gibbs sampling of the Chinese restaurant process.

z ~ CRP(1), numbered by first appearance. Each group has a mean from N(0, 2²), which is integrated
out, and y_i ~ N(its group's mean, 1). The error leaves y_i in its group while reseating it.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model

from . import Kernel, Values, twins

N, CONCENTRATION, MEAN_VARIANCE = 6, 1.0, 4.0


def prior(rng: Generator) -> Values:
    z = np.zeros(N, dtype=int)
    for i in range(1, N):
        weights = np.append(np.bincount(z[:i]), CONCENTRATION)
        z[i] = rng.choice(len(weights), p=weights / weights.sum())
    return {"z": z}


def simulate(rng: Generator, params: Values) -> Values:
    means = rng.normal(0, MEAN_VARIANCE**0.5, params["z"].max() + 1)
    return {"y": rng.normal(means[params["z"]], 1)}


def log_likelihood(params: Values, data: Values) -> float:
    y, z = data["y"], params["z"]
    spread = 1 + MEAN_VARIANCE * np.bincount(z)
    return ((MEAN_VARIANCE * np.bincount(z, y) ** 2 / spread - np.log(spread)).sum() - y @ y) / 2


def by_first_appearance(z: np.ndarray) -> np.ndarray:
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in z.tolist()])


def reseat(rng: Generator, params: Values, data: Values, wrong: bool) -> Values:
    y, z = data["y"], params["z"].copy()
    for i in range(N):
        # N + 1 labels leave at least one free, and the first free one is the new group.
        sizes, sums = np.bincount(z, minlength=N + 1), np.bincount(z, y, N + 1)
        if not wrong:
            sizes[z[i]] -= 1
            sums[z[i]] -= y[i]
        weights = sizes.astype(float)
        weights[sizes.argmin()] = CONCENTRATION
        v = 1 / (1 / MEAN_VARIANCE + sizes)
        weights *= np.exp(-((y[i] - v * sums) ** 2) / (2 * (1 + v))) / np.sqrt(1 + v)
        cumulative = weights.cumsum()
        z[i] = cumulative.searchsorted(rng.random() * cumulative[-1], side="right")
    return {"z": by_first_appearance(z)}


def kernel(wrong: bool) -> Kernel:
    return partial(reseat, wrong=wrong)


model = Model(prior, simulate)
correct, self_counted = twins(
    model, kernel, "Chinese restaurant process", "a point counted in its own group"
)
