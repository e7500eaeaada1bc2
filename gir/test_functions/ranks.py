"""Normal scores: each quantity's rank in the pilot, on the scale of a standard normal."""

from statistics import NormalDist

import numpy as np

KNOTS = 32
LIMIT = 3.5
HUGE = 1e300
# Relative sizes of rounding: in doubles, and in float32 or a file with six digits.
FINE, COARSE = 1e-12, 1e-5

_GRID = np.linspace(-4, 4, 801)
_CDF = np.array([NormalDist().cdf(z) for z in _GRID])


def finite(values: np.ndarray) -> np.ndarray:
    """Infinities become the extremes, and NaN the largest value."""
    return np.maximum(np.fmin(values, np.float64(HUGE)), -HUGE)


class Ranks:
    """A frozen, continuous, increasing map for each row of a pilot matrix.

    A row is constant if it varies only by rounding relative to `magnitude`, or by less than
    `noise`. Its score is 0 until a value departs by far more than rounding.
    """

    def __init__(self, pilot: np.ndarray, magnitude: np.ndarray, noise: np.ndarray) -> None:
        ordered = np.sort(finite(pilot), axis=1)
        count = ordered.shape[1]
        low, high = ordered[:, :1], ordered[:, -1:]
        scale = np.maximum(magnitude[:, None], np.maximum(-low, high))
        few = ((np.diff(ordered) > 0).sum(axis=1) < min(64, count / 2))[:, None]
        whole = (low == np.round(low)) & (high == np.round(high))
        rounding = np.maximum(np.where(few & ~whole, COARSE, FINE) * scale, noise[:, None])
        constant = high - low <= rounding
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
        slack = np.maximum(10 * COARSE * np.where(scale > 0, scale, 1), noise[:, None])
        inner = np.where(constant, low + slack * np.linspace(-1, 1, KNOTS - 2), inner)
        margin = np.where(constant, slack, (high - low) / 8)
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
            x = np.maximum(np.fmin(values[part], self.knots[part, -1:]), self.knots[part, :1])
            # Counting the knots below is several times faster than searching among so few.
            below = (x >= self.knots[part, 1:].T[..., None]).view(np.uint8)
            at = KNOTS * np.arange(start, start + len(x))[:, None] + below.sum(0, np.uint8)
            x -= knots.take(at, mode="wrap")
            x *= self.slopes.take(at, mode="wrap")
            out[part] = self.scores.take(at, mode="wrap") + x
        return out
