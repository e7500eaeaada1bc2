"""Rank tests of dependence among saved draws, which say what the main test may assume.

Are successive mcs draws independent, as the exact test needs? Do any two variables depend on each
other, as parameters and data must? Is a nameless column several variables, one below the other?
"""

from functools import reduce
from statistics import NormalDist

import numpy as np

from ...comparison.long_run_variance import variance_of_mean
from ...errors import UsageError
from ...files.column_names import is_positional
from ...test_functions.quantity import finite
from .pairing import PairedDraws

DIAGNOSTIC_LEVEL = 1e-4  # Of each of these tests. None of them can make a verdict a failure.
LAGS = 16  # Of the autocorrelations that are tested.
MOST_DRAWS, MOST_VALUES, MOST_COORDINATES = 20_000, 1_000_000, 400  # That one test looks at.
# Variables that were saved one below the other: how many there may be, and how short each.
MOST_BLOCKS, SHORTEST_BLOCK = 64, 50


def _ranks(values: np.ndarray) -> np.ndarray:
    """Centred ranks and folded ranks, as (2, coordinate, draw), from (coordinate, draw)."""
    values = finite(values)
    pairs = zip(np.sort(values), values, strict=True)
    ranks = np.array([np.searchsorted(s, x) + np.searchsorted(s, x, "right") for s, x in pairs])
    both = np.array([ranks, abs(ranks - values.shape[1])]) / values.shape[1]
    return both - both.mean(axis=2, keepdims=True)


def _beyond_chance(sums: np.ndarray, *variances: np.ndarray) -> bool:
    """The largest estimate of the variance counts, since rare values can spoil any."""
    z = abs(sums) / np.sqrt(np.maximum(reduce(np.maximum, variances), 1e-9))
    return bool(z.size and z.max() > NormalDist().inv_cdf(1 - DIAGNOSTIC_LEVEL / 2 / z.size))


def is_independent(side: PairedDraws, draws: np.ndarray, lags: int = LAGS) -> bool:
    """Whether these draws show no autocorrelation, in any coordinate or in all together."""
    coordinates = sum(variable.size for variable in side.variables)
    x = _ranks(side[draws[: np.clip(MOST_VALUES // coordinates, 100, MOST_DRAWS)]])
    sums, squares, expected = [], [], (x**2).mean(axis=2) ** 2 * x.shape[2]
    for lag in range(1, min(lags, x.shape[2] // 4) + 1):
        products = x[..., lag:] * x[..., :-lag]
        # The centring leaves each product a mean of -1 / draws of the variance.
        products += (x**2).mean(axis=2, keepdims=True) / x.shape[2]
        products = np.concatenate([products, products.sum(axis=1, keepdims=True)], axis=1)
        sums.append(products.sum(axis=2))
        squares.append((products**2).sum(axis=2))
    expected = np.c_[expected, expected.sum(axis=1)]
    return not sums or not _beyond_chance(np.array(sums), np.array(squares), expected)


def _are_related(x: np.ndarray, groups: np.ndarray, inflation: float = 1) -> bool:
    """Whether any two rows of ranks that are in different groups are correlated."""
    x, groups = x.reshape(-1, x.shape[2]), np.tile(groups, 2)
    apart, spread = groups[:, None] < groups, (x**2).mean(axis=1)
    variances = (x**2 @ x.T**2)[apart], np.outer(spread, spread)[apart] * x.shape[1]
    return _beyond_chance((x @ x.T)[apart] / inflation**0.5, *variances)


def has_dependence(mcs: PairedDraws, effective: float) -> bool:
    """Whether two variables depend on each other. A lone matrix may have several in it."""
    sizes = [variable.size for variable in mcs.variables]
    groups = np.arange(len(sizes)).repeat(sizes) if sizes[1:] else np.arange(sizes[0])
    position = np.concatenate([np.arange(size) for size in sizes])
    rows = np.argsort(position, kind="stable")[:MOST_COORDINATES]
    series, stride = mcs.series(), 1 + len(mcs) * len(rows) // MOST_VALUES
    x = _ranks(np.array([series[row][::stride] for row in rows]))
    return _are_related(x, groups[rows], max(1, x.shape[2] / effective / 2))


def require_unstacked(mcs: PairedDraws, source: str) -> None:
    """Nameless variables that lie one below the other would be pooled."""
    if not all(is_positional(variable.key) for variable in mcs.variables):
        return
    columns = mcs.series()[:4] if len(mcs) >= 2 * SHORTEST_BLOCK else []
    if any(_has_long_lag(series) or _has_blocks(series) for series in columns):
        raise UsageError(
            f"{source} has no names, and its rows seem to be several variables, one below the "
            "other, as save -ascii writes them; save them side by side, as one matrix, or by name "
            "with save -v7. If R's write() wrapped the draws over lines, give it ncolumns=ncol(X)"
        )


def _has_long_lag(series: np.ndarray) -> bool:
    """Whether changes recur at some long lag. That needs no guess at where the variables end."""
    changes = np.diff(_ranks(series[None, :MOST_VALUES])[:, 0])
    n = changes.shape[1]
    spectra = np.fft.rfft([changes, changes**2], 2 * n)
    products = np.fft.irfft(spectra[:, :, None] * spectra[:, None].conj())
    sums, squares = products[..., SHORTEST_BLOCK : n - SHORTEST_BLOCK]
    return _beyond_chance(sums, 2 * squares)  # Each value is in two changes.


def _has_blocks(series: np.ndarray) -> bool:
    """Whether it falls into equal parts that differ, or that are related row by row."""
    most = min(MOST_BLOCKS, len(series) // SHORTEST_BLOCK)
    for count in (k for k in range(2, most + 1) if not len(series) % k):
        blocks = series.reshape(count, -1)[:, :: 1 + len(series) // count // (MOST_DRAWS // 10)]
        pooled = _ranks(blocks.reshape(1, -1)).reshape(2 * count, -1)
        variances = variance_of_mean(pooled)[0]
        independent = pooled.var(axis=1) / pooled.shape[1]
        inflation = (variances / np.maximum(independent, 1e-12)).max()
        # Every divisor and column is tried, so each gets twice the variance as a margin.
        overall = np.repeat(pooled.reshape(2, -1).var(axis=1), count) / pooled.shape[1]
        if inflation < 3 and _beyond_chance(pooled.mean(axis=1), 2 * variances, 2 * overall):
            return True
        if _are_related(_ranks(blocks), np.arange(count), 2 * max(inflation, 1)):
            return True
    return False
