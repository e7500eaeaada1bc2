"""The e-process of `check`, which mixes two betting strategies round by round.

One bets on each test function alone. The other, the learner, bets on a combination of them. Each
gets a share of the e-value at the start of a round, and multiplies it by its own payoffs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .evidence import log_mean

# By whether the round has tilts, which leave the learner little to add.
LEARNER_SHARE = {False: 0.8, True: 0.3}
# While there are tilts, they have this weight in the first strategy at the outset.
TILT_SHARE = 0.85


@dataclass(frozen=True)
class EProcess:
    """All in logarithms."""

    banked: float = 0.0  # At the start of the round.
    # The first strategy's own e-value by kind of bet, differences and tilts: then, and now.
    singly_before: tuple[float, ...] = (0.0, 0.0)
    singly: tuple[float, ...] = (0.0, 0.0)
    learnt: tuple[float, ...] = ()  # The learner's gain in the round, for each of its bets.
    tilted: bool = False

    def after(self, singly: Sequence[float], learnt: np.ndarray | None) -> "EProcess":
        """After a batch. All those of a round have tilts, or none has; and so for `learnt`."""
        gains = () if learnt is None else tuple((learnt.ravel() + (self.learnt or 0)).tolist())
        now = (*singly, *self.singly[len(singly) :])
        return replace(self, singly=now, learnt=gains, tilted=len(singly) > 1)

    def next_round(self) -> "EProcess":
        return EProcess(self.log_evidence, self.singly, self.singly)

    @property
    def log_evidence(self) -> float:
        share = TILT_SHARE if self.tilted else 0
        then, now = (_mixed(each[0], each[1], share) for each in (self.singly_before, self.singly))
        gain = now - then
        if self.learnt:
            gain = _mixed(gain, float(log_mean(np.array(self.learnt))), LEARNER_SHARE[self.tilted])
        return self.banked + gain


def _mixed(first: float, second: float, share: float) -> float:
    """With this `share` for the second."""
    if not share:
        return first
    return float(np.logaddexp(first + math.log1p(-share), second + math.log(share)))
