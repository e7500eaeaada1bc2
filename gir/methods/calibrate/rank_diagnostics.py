"""What the truth's ranks among a fit's draws show: each parameter's bias, sd ratio and coverage.

Two checks on them can bar a pass: ranks that are far from uniform, and draws that do not mix.
"""

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ...output.report import RankEcdf
from ...result.calibration import Accuracy, Estimate
from .accuracy import BINS, LEVELS, SignSums, bias_and_ratio, coverage
from .progress import RankSums
from .rank_bet import LOCATION, SPREAD, RankStatistics

MOST_ROWS = 40
# With this many effective draws, the two halves of one fit are nearly independent.
WELL_MIXED = 20
ENOUGH_DOUBLE = 50  # Data sets with two fits, for the ratio of sds to rest on those alone.
OUT_OF_LINE = 1e-3  # The chance of that for a right fit, over all statistics.
LEAST_COVERAGE = 0.85  # Of 95% intervals. With n effective draws, (n − 2)/(n + 2) if that is less.
FEWEST_TO_MOVE = 10  # A fit with this many draws should not have them all the same.
BAND_MISS = 0.002  # At each of the 39 inner edges of the bins, for about 5% in all.


class RankDiagnostics:
    def __init__(self, statistics: RankStatistics, sums: RankSums) -> None:
        self.statistics, self.sums = statistics, sums
        self.signs = sums.single + sums.double
        self.draws = math.exp(sums.log_draws / sums.sized) if sums.sized else None
        with np.errstate(all="ignore"):
            self.effective = np.exp(sums.log_effective / sums.sized_each)
        known = self.effective[np.isfinite(self.effective)]
        self.fewest_effective = float(known.min()) if len(known) else None
        # Where a coordinate's effective draws were not estimated, the fewest stand in.
        self._mixing = np.nan_to_num(self.effective, nan=self.fewest_effective or self.draws or 0)

    @property
    def acceptance(self) -> float:
        return self.signs.accepted / self.signs.fits

    def sizes(self, coordinate: int, z: float = 1.96) -> tuple[Estimate, Estimate | None]:
        """The bias and the ratio of sds, with limits of z standard errors."""
        above = self.signs.chance(self.statistics.index(LOCATION, coordinate), z)
        signs, halves = self._spread_signs(coordinate)
        farther = signs.chance(self.statistics.index(SPREAD, coordinate), z) if signs.fits else None
        return bias_and_ratio(above, farther, (self._mixing[coordinate] or math.inf) / halves)

    def _spread_signs(self, coordinate: int) -> tuple[SignSums, int]:
        """Those that show its spread, and into how many parts a fit was cut to find the centre."""
        exact = self.sums.double.fits >= ENOUGH_DOUBLE or self._mixing[coordinate] < WELL_MIXED
        return (self.sums.double, 1) if exact else (self.signs, 2)

    def worst_first(self) -> np.ndarray:
        """The coordinates, by the larger z-score of their two chances."""
        at = np.arange(len(self.effective))
        z = np.maximum(self.signs.z_scores[at], self._z_scores[self.statistics.index(SPREAD, at)])
        return np.argsort(-z, kind="stable")

    @functools.cached_property
    def _z_scores(self) -> np.ndarray:
        """Of each statistic. One that needs a centre has it from a second fit, unless it mixes."""
        mixing = np.array([self._mixing[list(s.coordinates)].min() for s in self.statistics.all])
        usable = (mixing >= WELL_MIXED) | ~self.statistics.needs_centre
        return np.maximum(self.signs.z_scores * usable, self.sums.double.z_scores)

    def out_of_line(self) -> str | None:
        """A statistic whose ranks are further from uniform than chance is likely to make them."""
        z = self._z_scores
        limit = -NormalDist().inv_cdf(OUT_OF_LINE / 2 / len(z))
        return self.statistics.name(int(z.argmax())) if z.max() > limit else None

    def not_mixing(self) -> tuple[str, float] | None:
        """A coordinate whose 95% intervals miss far more often than its effective draws explain.

        Each draw of a chain that stays in one mode, or at its start, can have the right marginal
        distribution, and then no bet can win. Its coverage is returned too.
        """
        frozen = (self.effective == 1) & ((self.draws or 0) >= FEWEST_TO_MOVE)
        draws = self._mixing * self.acceptance
        least = np.where(frozen, 1, (draws - 2) / (draws + 2)).clip(0, LEAST_COVERAGE)
        covered = self.sums.counts[: len(least), 1:-1].sum(axis=1) / self.signs.fits
        z = -NormalDist().inv_cdf(OUT_OF_LINE / len(least))
        short = least - z * np.sqrt(least * (1 - least) / self.signs.fits) - covered
        worst = int(short.argmax())
        return (self.statistics.label(worst), covered[worst]) if short[worst] > 0 else None

    def rows(self) -> list[int]:
        """The coordinates to report: the worst, and the first of each variable."""
        worst = self.worst_first()[: MOST_ROWS // 2].tolist()
        return list(dict.fromkeys([*worst, *self.statistics.foremost(MOST_ROWS)]))[:MOST_ROWS]

    def accuracy(self, coordinate: int) -> Accuracy:
        counts, effective = self.sums.counts[coordinate], float(self.effective[coordinate])
        half, most, nearly_all = (coverage(counts, level) for level in LEVELS)
        bias, ratio = self.sizes(coordinate)
        name, known = self.statistics.label(coordinate), effective if effective > 0 else None
        return Accuracy(name, bias, ratio, half, most, nearly_all, known, counts.tolist())

    def hidden(self) -> tuple[float | None, float | None]:
        """Simultaneous 95% bounds on any bias, and on the factor by which any sd is off."""
        z = NormalDist().inv_cdf(1 - 0.025 / len(self.effective))
        sizes = [self.sizes(k, z) for k in self.worst_first()[: MOST_ROWS // 2]]
        biases = [x for bias, _ in sizes for x in (bias.low, bias.high)]
        ratios = [x for _, ratio in sizes for x in ((ratio.low, ratio.high) if ratio else [None])]
        return (
            max(abs(x) for x in biases if x is not None) if None not in biases else None,
            max(max(x, 1 / x) for x in ratios if x) if all(ratios) else None,
        )

    def ecdf(self, name: str, statistics: Sequence[int]) -> RankEcdf:
        """Of these statistics' ranks, pooled. The band is for independent draws and ranks."""
        from scipy.special import bdtr

        counts = self.sums.counts[list(statistics)].sum(axis=0)
        total, levels = int(counts.sum()), np.arange(BINS + 1) / BINS
        below = bdtr(np.arange(total + 1), total, levels[:, None])
        band = np.array([(below < p).sum(axis=1) for p in (BAND_MISS, 1 - BAND_MISS)]) / total
        return RankEcdf(name, levels, np.r_[0, counts.cumsum()] / total - levels, band - levels)
