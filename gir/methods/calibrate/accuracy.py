"""How far a fit is from the posterior: its bias, its sd, and the coverage of its intervals.

Bias and sd come from two chances that are ½ for a right fit, however it mixes and whatever the
posterior's shape: that a draw is above the truth, and that it is farther from the centre. They are
turned into the bias and the ratio of sds that would give those chances if both were normal.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ...result.calibration import Estimate

BINS = 40  # Of the rank, so that the ends of 50%, 80% and 95% intervals fall between bins.
LEVELS = (0.5, 0.8, 0.95)
LARGEST_LOG_RATIO = math.log(200)
_NORMAL = NormalDist()


@dataclass(frozen=True)
class SignSums:
    """Over fits: ΣD and ΣD², each statistic's mean sign; and the share of draws accepted."""

    fits: int = 0
    accepted: float = 0.0
    sums: np.ndarray | None = None

    def __add__(self, other: "SignSums") -> "SignSums":
        if self.sums is None or other.sums is None:
            return other if self.sums is None else self
        return SignSums(
            self.fits + other.fits, self.accepted + other.accepted, self.sums + other.sums
        )

    @property
    def z_scores(self) -> np.ndarray:
        """Of each statistic's mean sign, normalised by its own sum of squares."""
        return (
            np.zeros(1) if self.sums is None else abs(self.sums[0]) / np.sqrt(self.sums[1] + 1e-9)
        )

    def chance(self, index: int, z: float) -> np.ndarray:
        """That a draw's statistic exceeds the truth's: the estimate, and limits of z errors."""
        assert self.sums is not None
        total, squares = self.sums[:, index]
        # As Agresti and Coull do for a proportion, z²/2 more fits are imagined, with a mean of 0.
        extra, share = z * z / 2, max(self.accepted / self.fits, 1e-9)
        count = self.fits + extra
        centre = total / count
        error = z * np.sqrt(np.maximum((squares + extra * share**2) / count - centre**2, 0) / count)
        means = np.array([total / self.fits, centre - error, centre + error])
        means[1:] = np.minimum(means[0], means[1]), np.maximum(means[0], means[2])
        return ((1 + means / share) / 2).clip(0, 1)


def rank_bins(signs: np.ndarray, log_weights: np.ndarray, u: float) -> np.ndarray:
    """For each row of sign(draw − truth), 1 in the bin of the truth's rank.

    The truth has the log weight 0, and the uniform `u` breaks ties. So its rank among independent
    draws is exactly uniform, with importance weights too.
    """
    top = max(log_weights.max(), 0)
    weights, own = np.exp(log_weights - top), math.exp(-top)
    rank = ((signs < 0) @ weights + u * ((signs == 0) @ weights + own)) / (weights.sum() + own)
    bins = np.minimum(rank * BINS, BINS - 1).astype(int)
    return (bins[:, None] == np.arange(BINS)).astype(np.int32)


def coverage(counts: np.ndarray, level: float) -> Estimate:
    """Of the central interval, from a histogram of ranks, with Wilson's 95% limits."""
    tail, fits, z = round(BINS * (1 - level) / 2), counts.sum(), _NORMAL.inv_cdf(0.975)
    share = counts[tail:-tail].sum() / fits
    centre = (share + z * z / (2 * fits)) / (1 + z * z / fits)
    error = z * math.sqrt(share * (1 - share) / fits + (z / (2 * fits)) ** 2) / (1 + z * z / fits)
    return Estimate(float(share), max(float(centre - error), 0.0), min(float(centre + error), 1.0))


def bias_and_ratio(
    above: np.ndarray, farther: np.ndarray | None, centre_draws: float
) -> tuple[Estimate, Estimate | None]:
    """From each chance with its limits. The centre was the median of `centre_draws` draws."""
    z = [_quantile(p) for p in above]
    ratio, limits = 1.0, None
    if farther is not None and math.isfinite(z[0]):
        noise = math.pi / 2 / centre_draws
        ratio = _ratio(z[0], farther[0], noise)
        if 0 < ratio < math.inf:
            # A bias takes the truth from the centre too, so each limit has two sources of error.
            sizes = 0.0 if z[1] < 0 < z[2] else min(map(abs, z[1:])), max(map(abs, z[1:]))
            with np.errstate(divide="ignore"):
                low, high = (
                    np.hypot(
                        *np.log([_ratio(z[0], chance, noise), _ratio(size, farther[0], noise)])
                        - math.log(ratio)
                    )
                    for size, chance in zip(sizes, farther[1:], strict=True)
                )
            limits = _estimate(ratio, ratio * math.exp(-low), ratio * math.exp(high))
    scale = math.sqrt(1 + (ratio if limits else 1.0) ** 2)
    return _estimate(*(scale * each for each in z)), limits


def _quantile(p: float) -> float:
    return _NORMAL.inv_cdf(p) if 0 < p < 1 else math.copysign(math.inf, p - 0.5)


def _estimate(*numbers: float) -> Estimate:
    return Estimate(*(float(x) if math.isfinite(x) else None for x in numbers))


def _ratio(z: float, chance: float, noise: float) -> float:
    """The ratio of sds that gives this chance of a draw's being farther out, by bisection."""
    low, high = -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO
    if not math.isfinite(z) or chance >= _chance_farther(z, math.exp(high), noise):
        return math.inf
    if chance <= _chance_farther(z, math.exp(low), noise):
        return 0.0
    for _ in range(15):
        middle = (low + high) / 2
        low, high = (
            (middle, high)
            if _chance_farther(z, math.exp(middle), noise) < chance
            else (low, middle)
        )
    return math.exp((low + high) / 2)


def _chance_farther(z: float, ratio: float, noise: float) -> float:
    """P(|X − C| > |Y − C|) for the draw X ~ N(0, r²), the centre C ~ N(0, noise r²), and the truth
    Y ~ N(−b, 1), where b = z √(1 + r²).

    That is the chance that X − Y and X + Y − 2C have one sign: two orthants of a bivariate normal,
    by Plackett's integral over the correlation.
    """
    first, second = 1 + ratio**2, 1 + (1 + 4 * noise) * ratio**2
    h, k = z, -z * math.sqrt(first / second)
    angle = math.asin((ratio**2 - 1) / math.sqrt(first * second))
    theta = angle * (np.arange(32) + 0.5) / 32
    density = np.exp(-(h * h - 2 * h * k * np.sin(theta) + k * k) / (2 * np.cos(theta) ** 2))
    p, q = _NORMAL.cdf(h), _NORMAL.cdf(k)
    return p * q + (1 - p) * (1 - q) + angle * float(density.mean()) / math.pi
