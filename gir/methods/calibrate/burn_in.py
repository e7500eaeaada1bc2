"""Telling too short a burn-in from a wrong target, by setting early draws against late ones.

For each test function, a draw's excess has mean 0 if the fit is right. It is averaged over each
tenth of the chains, fit by fit. Fits are independent, so their scatter gives the standard errors.
"""

from dataclasses import dataclass

import numpy as np

TENTHS = 10
LATE, DRIFT = TENTHS, TENTHS + 1  # Further rows: the last half, and the first tenth less that.
CLEAR = 3.0  # A z-score.
BURN_IN, DRIFTING, TARGET = "burn-in", "drifting", "target"


@dataclass(frozen=True)
class Profile:
    """Sums over fits, of the excess and of its square: (power, row, test function)."""

    fits: int
    sums: np.ndarray

    @classmethod
    def of(cls, excess: np.ndarray, positions: np.ndarray) -> "Profile":
        """`excess` is (test function, draw), and `positions` run from 0 to 1 along a chain."""
        inside = [*((positions * TENTHS).astype(int) == k for k in range(TENTHS)), positions >= 0.5]
        weights = np.array(inside, np.float32)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
        means = (np.vstack([weights, weights[0] - weights[LATE]]) @ excess.T).astype(float)
        return cls(1, np.array([means, means**2]))

    def __add__(self, other: "Profile") -> "Profile":
        return Profile(self.fits + other.fits, self.sums + other.sums)

    def means(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mean excess in one test function, and its standard error."""
        mean, square = self.sums[:, :, index] / self.fits
        return mean, np.sqrt(np.maximum(square - mean**2, 1e-12) / max(self.fits - 1, 1))

    def cause(self, index: int, sign: int) -> str | None:
        """Of a failure in which this test function had an excess of this sign; None if unclear."""
        mean, error = self.means(index)
        mean = sign * mean
        if mean[DRIFT] > CLEAR * error[DRIFT]:
            return DRIFTING if mean[LATE] > CLEAR * error[LATE] else BURN_IN
        # A burn-in that explained it would leave the late draws with little of the excess.
        whole = mean[:TENTHS].mean()
        return TARGET if mean[LATE] > 2 * error[LATE] and mean[LATE] > 0.7 * whole else None
