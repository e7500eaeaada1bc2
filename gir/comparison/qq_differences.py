"""The numbers of a finding's pictures: quantiles of both samples, their gap, and its 95% band."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..test_functions.catalogue import FunctionBlock
from ..test_functions.quantity import finite
from ..test_functions.scorer import Scorer, arithmetic
from .ecdf_sums import is_folded, shares_below, statistic, thresholds, trace_sums
from .statistics import Statistics
from .tally import in_chunks

MISS = 0.05  # The chance that some point leaves the band, under a correct kernel.
FEWEST_BEYOND = 2  # Values on each side of a threshold, for it to be shown.
FEW_CHAINS = 8  # Variances are not trusted from so few.
SKEW = 1.3  # The band gains this many values, for counts too small to be normal.


@dataclass(frozen=True)
class StatisticDraws:
    """Of some draws. Each array has the shape (row, draw)."""

    statistic: np.ndarray
    shown: np.ndarray  # The same, or in the variable's own units.
    factors: list[np.ndarray]  # Their normal scores.


@dataclass(frozen=True)
class QQDifferences:
    """At each of some thresholds."""

    level: np.ndarray  # The share of mcs at or below it.
    excess: np.ndarray  # The share of scs above it, less that of mcs.
    margin: np.ndarray  # Half the width of the band.
    mcs: np.ndarray  # Quantiles at that level, and the band for those of scs.
    scs: np.ndarray
    band: np.ndarray
    readings: tuple[StatisticDraws, StatisticDraws]
    share: float  # Of the run's chains, in the excess.

    @property
    def outside(self) -> np.ndarray:
        return abs(self.excess) > self.margin


def in_own_units(function: FunctionBlock) -> bool:
    (factor, *others) = function.factors
    plain = factor.count == 1 and factor.quantity.kind != "residual" and not factor.quantity.there
    return plain and not others and not is_folded(function)


def qq_differences(statistics: Statistics, index: int) -> QQDifferences:
    scorer, grid = statistics.scorer, thresholds(statistics.scorer, index)
    function = scorer.function(index)
    if history := statistics.history:
        chains, references = history.chains.whole, history.references.whole
        own = _read(scorer, function, chains.values.reshape(len(chains.values), -1))
        fresh = _read(scorer, function, references.values[:, 0])
        count = len(chains.keys)
        mcs, scs = _joined([fresh, _some(own, np.s_[:count])]), _some(own, np.s_[count:])
        trace = history.traces.get(index)
        earlier = [
            piece.batches < (trace.since if trace else np.inf) for piece in (references, chains)
        ]
        paths = own.statistic.reshape(len(own.statistic), -1, count)
        sums = trace_sums(fresh.statistic[:, earlier[0]], paths[..., earlier[1]], grid)
        sums += trace.sums if trace else 0
        # A kernel's few states a chain count as one draw, and a fit's many as several.
        level, excess, variance, values = _paired(sums, len(paths) * max(paths.shape[1] // 8, 1))
        share = sums[2, 0] / statistics.chains
    else:
        mcs, scs = (_read(scorer, function, side) for side in (statistics.mcs, statistics.scs))
        level, excess, variance, values = _unpaired(mcs, scs, grid, statistics.independent)
        share = scs.statistic.shape[1] / statistics.chains

    pooled = level - excess / 2
    used = np.minimum(pooled, 1 - pooled) * 2 * values >= FEWEST_BEYOND
    used &= np.r_[True, (np.diff(level) != 0) | (np.diff(excess) != 0)]
    used[np.argmin(abs(pooled - 0.5))] |= not used.any()
    critical = NormalDist().inv_cdf(1 - MISS / 2 / used.sum())
    margin = (critical * np.sqrt(variance) + SKEW / values)[used]
    # The quantiles are the sample's, at levels that give them the excess of the whole run.
    at = [shares_below(side.statistic, grid[used]).mean(axis=1, dtype=float) for side in (mcs, scs)]
    x, y = _quantiles(mcs, at[0]), _quantiles(scs, at[1] + excess[used])
    if history and history.chains.below < 1:  # Then the two samples differ by chance far more.
        y = np.where(abs((to := at[0] + excess[used]) - 0.5) < 0.5, _quantiles(mcs, to), y)
    # An scs quantile leaves the band where the excess at its own value would.
    levels, margins = np.r_[0, at[0], 1], np.pad(margin, 1, "edge")
    reached = (np.maximum.accumulate(levels + sign * margins) for sign in (1, -1))
    edges = np.array([np.interp(at[0], each, levels, -1, 2) for each in reached])
    band = np.where(abs(edges - 0.5) < 0.5, _quantiles(mcs, edges), np.copysign(np.inf, edges))
    return QQDifferences(level[used], excess[used], margin, x, y, band, (mcs, scs), float(share))


def _paired(sums: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Each chain is set against its start and against the reference draws, as in the bets."""
    m, n = sums[0, 0], sums[2, 0]
    f, (s, e, ss, se, ee) = sums[1] / max(m, 1), sums[3:] / n
    starts, both, ends = ss - s * s, se - s * e, ee - e * e
    usual = n / (n + m)  # The start's weight if it tells nothing of the end.
    follows = np.clip(both.sum() / max(starts.sum(), 1e-300), 0, 1) * n / (n + FEW_CHAINS)
    w = usual + (1 - usual) * follows
    level = w * s + (1 - w) * f
    variance = (ends - 2 * w * both + w**2 * starts) / n + (1 - w) ** 2 * starts / max(m, 1)
    # A tail has too few visits to show its own variance, so the other thresholds have a say.
    binomial = (pooled := level + (e - level) * n / (2 * n + m)) * (1 - pooled)
    factor = variance.sum() / max(binomial.sum(), 1e-300)
    most = 1 / n + 1 / (n + m)  # For one value a chain, and no gain from its start.
    factor += min(1, FEW_CHAINS / n) * most / rows
    return level, level - e, variance.clip(factor * binomial, most * binomial), n * rows


def _unpaired(
    mcs: StatisticDraws, scs: StatisticDraws, grid: np.ndarray, independent: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    from .qq import effective_sizes  # It loads SciPy, which a plain check does without.

    level, e = (shares_below(x.statistic, grid).mean(axis=1, dtype=float) for x in (mcs, scs))
    each = MISS / 2 / len(grid)
    first = effective_sizes(mcs.statistic, grid, True, each)
    second = effective_sizes(scs.statistic, grid, independent, each)
    pooled = (first * level + second * e) / (first + second)
    return level, level - e, pooled * (1 - pooled) * (1 / first + 1 / second), float(second.max())


def _quantiles(reading: StatisticDraws, levels: np.ndarray) -> np.ndarray:
    ordered = np.sort(reading.shown, axis=None)
    return ordered[np.ceil(levels * len(ordered) - 1.01).astype(int).clip(0, len(ordered) - 1)]


def _read(scorer: Scorer, function: FunctionBlock, values: np.ndarray) -> StatisticDraws:
    def read(some: np.ndarray) -> StatisticDraws:
        table, first = scorer.quantities(some), function.factors[0]
        own = statistic(function, table.normal)
        shown = finite(table[first.quantity][first.rows]) if in_own_units(function) else own
        return StatisticDraws(
            own, shown, [table.normal[f.quantity][f.rows] for f in function.factors]
        )

    with arithmetic():
        if not values.shape[1]:
            return _some(read(np.zeros((len(values), 1))), np.s_[:0])
        return _joined([read(values[:, at]) for at in in_chunks(scorer, 1, values.shape[1])])


def _some(reading: StatisticDraws, draws: slice) -> StatisticDraws:
    factors = [z[:, draws] for z in reading.factors]
    return StatisticDraws(reading.statistic[:, draws], reading.shown[:, draws], factors)


def _joined(readings: list[StatisticDraws]) -> StatisticDraws:
    columns = zip(*((r.statistic, r.shown, *r.factors) for r in readings), strict=True)
    own, shown, *factors = map(np.hstack, columns)
    return StatisticDraws(own, shown, factors)
