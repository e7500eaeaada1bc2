"""The baseline for `calibrate`: simulation-based calibration, with the most favourable budget.

It ranks each parameter and the log-likelihood among 99 thinned draws, and tests each ECDF with the
simultaneous band of Säilynoja, Bürkner and Vehtari (2022), at an exact level, with Bonferroni.
"""

import functools

import numpy as np
from scipy import stats

KEPT, POOL, REPLICATES = 99, 8000, 200
LEVELS = np.arange(1, KEPT + 1) / (KEPT + 1)
BUDGETS = np.unique(np.geomspace(4, 8000, 100).round().astype(int))


def ranks(case, rng):
    """Of one fit. Ties are broken at random."""
    truth = case.model.prior(rng)
    data = case.model.simulate(rng, truth)
    draws = case.fit(rng, data)
    count = len(next(iter(draws.values())))
    kept = np.arange(KEPT) * (count // KEPT)
    states = [truth, *({name: x[k] for name, x in draws.items()} for k in kept)]
    values = np.array([np.hstack([*s.values(), case.log_likelihood(s, data)]) for s in states])
    return (values[1:] < values[0]).sum(axis=0) + rng.integers((values == values[0]).sum(axis=0))


@functools.cache
def band(fits, level):
    """The narrowest band of pointwise binomial quantiles that is left with this probability."""

    def limits(gamma):
        return stats.binom.ppf(gamma, fits, LEVELS), stats.binom.isf(gamma, fits, LEVELS)

    def miss(gamma):  # The counts are a Poisson process, given its total.
        step = stats.poisson.pmf(np.arange(min(fits, 250) + 1), fits / (KEPT + 1))
        chances = np.ones(1)
        for low, high in zip(*limits(gamma), strict=True):
            chances = np.convolve(chances, step)[: int(high) + 1]
            chances[: int(low)] = 0
        ends = np.pad(np.convolve(chances, step), (0, fits))
        return 1 - ends[fits] / stats.poisson.pmf(fits, fits)

    low, high = np.log(level / 2 / KEPT), np.log(level)
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (middle, high) if miss(np.exp(middle)) <= level else (low, middle)
    return limits(np.exp(low))


def fits_for_half_power(case, alpha, seed=0):
    rng = np.random.default_rng(seed)
    pool = np.array([ranks(case, rng) for _ in range(POOL)])

    def power(fits):
        low, high = band(fits, alpha / pool.shape[1])
        rejected = 0
        for _ in range(REPLICATES):
            sample = pool[rng.integers(POOL, size=fits)].T
            below = np.array([np.bincount(x, minlength=KEPT + 1).cumsum()[:-1] for x in sample])
            rejected += ((below < low) | (below > high)).any()
        return rejected / REPLICATES

    low, high = 0, len(BUDGETS)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if power(BUDGETS[middle]) >= 0.5 else (middle + 1, high)
    return int(BUDGETS[low]) if low < len(BUDGETS) else None
