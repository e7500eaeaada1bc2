"""The state of a check after some batches."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..comparison import evidence
from ..comparison.tally import Tally
from .batch import Outcome


@dataclass(frozen=True)
class Progress:
    batches: int = 0
    calls: int = 0
    peak: float = 0.0  # The largest log evidence so far.
    tallies: Mapping[int, Tally] = field(default_factory=dict)  # By the length of the chains.
    wealths: Mapping[int, np.ndarray] = field(default_factory=dict)
    ends: tuple[np.ndarray, ...] = ()

    def log_wealth(self) -> np.ndarray:
        """By direction and test function. Each length has its own stakes, and they compound."""
        return evidence.log_mean(np.sum([self.wealths[k] for k in sorted(self.wealths)], axis=0))

    def total(self) -> Tally:
        first, *others = (self.tallies[length] for length in sorted(self.tallies))
        return sum(others, first)

    def after(self, outcome: Outcome, log_weights: np.ndarray) -> "Progress":
        if outcome.tally is None:
            return self
        length = outcome.batch.length
        tally = self.tallies[length] + outcome.tally if length in self.tallies else outcome.tally
        tallies, wealths = {**self.tallies, length: tally}, {**self.wealths, length: tally.wealth()}
        now = evidence.log_total(Progress(wealths=wealths).log_wealth(), log_weights)
        return Progress(
            self.batches + 1,
            self.calls + outcome.batch.calls,
            max(self.peak, now),
            tallies,
            wealths,
            self.ends if outcome.ends is None else (*self.ends, outcome.ends),
        )
