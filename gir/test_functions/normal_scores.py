"""Normal scores: each quantity's rank in the pilot, on the scale of a standard normal."""

from statistics import NormalDist

import numpy as np

from .quantity import COARSE, FINE, bounded, finite

KNOTS = 24
LIMIT = 3.5
# A row with fewer different values than this is discrete, and may have been rounded coarsely.
FEW_VALUES = 64
# A constant's score reaches the limit at this relative distance: well clear of any rounding.
SLACK = 10 * COARSE
# The score reaches the limit this share of the pilot's range beyond it.
MARGIN = 1 / 8
# The 10% and 90% quantiles of a normal are this many standard deviations apart.
DECILES = 2.56
# A row has heavy tails if its range is over this many such deviations.
HEAVY = 12

_GRID = np.linspace(-4, 4, 801)
_CDF = np.array([NormalDist().cdf(z) for z in _GRID])


def _constant(
    ordered: np.ndarray, magnitude: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each sorted row varies only by rounding, and the slack that it then has."""
    low, high = ordered[:, :1], ordered[:, -1:]
    scale = np.maximum(magnitude[:, None], np.maximum(-low, high))
    few = (np.diff(ordered) > 0).sum(axis=1)[:, None] < min(FEW_VALUES, ordered.shape[1] / 2)
    whole = (low == np.round(low)) & (high == np.round(high))
    rounding = np.maximum(np.where(few & ~whole, COARSE, FINE) * scale, noise[:, None])
    return high - low <= rounding, np.maximum(SLACK * np.where(scale > 0, scale, 1), noise[:, None])


class NormalScores:
    """A frozen, continuous, increasing map for each row of a pilot matrix.

    A row is constant if it varies only by rounding relative to `magnitude`, or by less than
    `noise`. Its score is 0 until a value departs by far more than rounding.
    """

    def __init__(self, pilot: np.ndarray, magnitude: np.ndarray, noise: np.ndarray) -> None:
        ordered = np.sort(finite(pilot), axis=1)
        count = ordered.shape[1]
        low, high = ordered[:, :1], ordered[:, -1:]
        constant, slack = _constant(ordered, magnitude, noise)
        self.constant = constant[:, 0]

        reach = np.interp(1 - 0.5 / count, _CDF, _GRID)
        levels = np.interp(np.linspace(-reach, reach, KNOTS - 2), _GRID, _CDF)
        inner = ordered[:, (levels * count).astype(int)]
        # Ties, and values that differ by rounding alone, share their middle rank.
        ranks = np.array(
            [
                np.searchsorted(values, at - FINE * abs(at))
                + np.searchsorted(values, at + FINE * abs(at), "right")
                for values, at in zip(ordered, inner, strict=True)
            ]
        )
        scores = np.where(constant, 0, np.interp(ranks / (2 * count), _CDF, _GRID))
        inner = np.where(constant, low + slack * np.linspace(-1, 1, KNOTS - 2), inner)
        margin = np.where(constant, slack, MARGIN * (high - low))
        self.knots = np.c_[inner[:, :1] - margin, inner, inner[:, -1:] + margin]
        self.scores = np.pad(scores, ((0, 0), (1, 1)), constant_values=(-LIMIT, LIMIT))
        self.scores = self.scores.astype(np.float32)
        with np.errstate(all="ignore"):
            slopes = np.diff(self.scores) / np.diff(self.knots)
        self.slopes = np.pad(np.where(np.isfinite(slopes), slopes, 0), ((0, 0), (0, 1)))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        out = np.empty(values.shape, np.float32)
        knots, rows = self.knots.ravel(), max(1, 16384 // values.shape[1])
        for start in range(0, len(values), rows):
            part = slice(start, start + rows)
            x = bounded(values[part], self.knots[part, :1], self.knots[part, -1:])
            # Counting the knots below is several times faster than searching among so few.
            below = (x >= self.knots[part, 1:].T[..., None]).view(np.uint8)
            at = KNOTS * np.arange(start, start + len(x))[:, None] + below.sum(0, np.uint8)
            x -= knots.take(at, mode="wrap")
            x *= self.slopes.take(at, mode="wrap")
            out[part] = self.scores.take(at, mode="wrap") + x
        return out


class Standardized:
    """A cheaper stand-in for `NormalScores`, for the long vectors of a wide model.

    Rows are centred and scaled: after a logarithm if they are positive and skewed, and before an
    arcsinh if their tails are heavy.
    """

    def __init__(self, pilot: np.ndarray, magnitude: np.ndarray, noise: np.ndarray) -> None:
        ordered = finite(np.ascontiguousarray(pilot))
        ordered.sort(axis=1)
        constant, slack = _constant(ordered, magnitude, noise)
        self.constant = constant[:, 0]
        at = (np.array([0, 0.1, 0.5, 0.9, 1]) * (ordered.shape[1] - 1)).astype(int)
        marks = ordered[:, at].T[..., None]
        self.log = bool(
            marks[0].min() >= 0 and marks[1].min() > 0 and np.median(marks[3] / marks[1]) > 3
        )
        least, low, self.centre, high, most = self._logged(marks)
        self.heavy = bool(np.median((most - least) > HEAVY * (high - low) / DECILES))
        apart = high - low > COARSE * (abs(high) + abs(low))  # Else most values are one atom.
        spread = np.where(apart, (high - low) / DECILES, (most - least) / LIMIT)
        self.factor = 1 / np.where(constant | (spread == 0), slack, spread)

    def _logged(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 1e-300)) if self.log else values

    def __call__(self, values: np.ndarray) -> np.ndarray:
        z = self._logged(values) - self.centre
        z *= self.factor
        z = z.astype(np.float32)
        if self.constant.any():
            z[self.constant] *= abs(z[self.constant]) > 1
        if self.heavy:
            np.arcsinh(z, out=z)
        return bounded(z, -LIMIT, LIMIT, out=z)
