"""The effective sample size of the coordinate that mixes most slowly, in its bulk or its tails."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...comparison.long_run_variance import effective_draws
from ...files.table import THREADS
from ...test_functions.normal_scores import LIMIT, NormalScores
from ...test_functions.quantity import finite
from ...values.variable import coordinates_of
from .pairing import PairedDraws

TAIL_SHARE = 0.01  # Of a chain's draws, at each end.
MOST_TAIL_STEPS = 2000  # That are measured.


class EffectiveSize(NamedTuple):
    draws: float
    coordinate: str


def smallest_effective_size(
    side: PairedDraws, constant: np.ndarray, pilot: np.ndarray | None = None
) -> EffectiveSize:
    """Among the coordinates that are not `constant`. With a `pilot`, the tails count too."""
    series, coordinates = side.series(), coordinates_of(side.variables)

    def size(row: int) -> EffectiveSize:
        (variable, j), draws = coordinates[row], effective_draws(series[row])
        if pilot is not None:
            draws = min(draws, _tail_effective_draws(series[row], pilot[row]))
        return EffectiveSize(draws, variable.label(j))

    with ThreadPoolExecutor(THREADS) as pool:
        sizes = pool.map(size, np.flatnonzero(~constant))
        return min([EffectiveSize(len(side), side.variables[0].label(0)), *sizes])


def _tail_effective_draws(series: np.ndarray, pilot: np.ndarray) -> float:
    """The effective number of draws if the chain moved everywhere as it does at its far ends.

    Under a heavy-tailed prior a chain can mix well in the bulk and crawl in the tails, so that it
    has never seen them. A mean squared step s in normal scores gives an autoregression N s / 4.
    """
    ranks = NormalScores(pilot[None], np.zeros(1), np.zeros(1))
    knots, sizes = ranks.knots[0], [float(len(series))]
    thinned = finite(series[:: 1 + len(series) // 20_000])
    low, high = np.quantile(thinned, [TAIL_SHARE, 1 - TAIL_SHARE])
    for beyond, outer in ((knots[1] < low, series <= low), (knots[-2] > high, series >= high)):
        at = np.flatnonzero(outer[:-1])
        at = at[:: 1 + len(at) // MOST_TAIL_STEPS]
        before, after = (np.interp(finite(series[i]), knots, ranks.scores[0]) for i in (at, at + 1))
        if beyond and len(at) and abs(before).mean() < 0.95 * LIMIT:
            sizes.append(len(series) * np.mean((after - before) ** 2) / 4)
    return max(1, min(sizes))
