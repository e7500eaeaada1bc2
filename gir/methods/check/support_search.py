"""Searching the prior for values as extreme as those that some chains reached.

If there are none, the kernel has left the prior's support. `comparison/extremes.py` has the bound.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...comparison.extremes import COUNTS, Extremes, SupportStatistics, Suspect
from ...simulators.randomness import Purpose, stream

# A search begins if the suspect's surprise is below the first. Below the second, a suspect that no
# search has cleared bars a pass.
WORTH_A_SEARCH, BARS_A_PASS = 0.1, 1e-4
# A search waits for more suspect chains if it needs more draws than this, or for each state.
MOST_DRAWS, MOST_DRAWS_A_STATE, MOST_VALUES = 600_000, 40, 60_000_000
DRAWS_AT_ONCE = 500


@dataclass(frozen=True)
class SupportSearch:
    """What the run knows of its extreme states."""

    extremes: Extremes | None = None
    confirmed: Suspect | None = None
    draws: int = 0  # From the prior, that confirmed it.
    unfinished: bool = False  # Whether the time limit ended a search.

    def after(self, extremes: Extremes) -> "SupportSearch":
        if self.confirmed:
            return self
        return replace(self, extremes=self.extremes + extremes if self.extremes else extremes)

    def searched(
        self,
        statistics: SupportStatistics,
        draw: Callable[[np.random.Generator, int], np.ndarray],
        size: int,
        seed: int,
        alpha: float,
        deadline: float,
    ) -> "SupportSearch":
        """After a search, if one is due. `draw` gives values from the joint, of this `size`."""
        extremes = None if self.confirmed else self.extremes
        suspect = extremes and extremes.suspect(statistics)
        if not extremes or not suspect or suspect.surprise > WORTH_A_SEARCH:
            return replace(self, unfinished=False) if self.unfinished else self
        needed = suspect.draws_needed(len(statistics), alpha)
        if needed > min(MOST_DRAWS, MOST_DRAWS_A_STATE * suspect.states, MOST_VALUES / size):
            return self
        largest, drawn = extremes.prior, 0
        with stream(seed, Purpose.SUPPORT, suspect.size) as rng:
            while statistics.past_rounding(largest)[suspect.index] < suspect.values[-1]:
                if drawn >= needed:
                    return SupportSearch(replace(extremes, prior=largest), suspect, drawn)
                if time.time() >= deadline:
                    return replace(self, unfinished=True)
                largest = np.maximum(largest, statistics(draw(rng, DRAWS_AT_ONCE)).max(axis=1))
                drawn += DRAWS_AT_ONCE
        return SupportSearch(replace(extremes, prior=largest))

    def open_suspect(self, statistics: SupportStatistics) -> Suspect | None:
        """One that is neither confirmed nor cleared."""
        suspect = self.extremes and self.extremes.suspect(statistics)
        if not suspect:
            return None
        beyond_count = suspect.chains == COUNTS[-1]  # Then its surprise is only an upper bound.
        return (
            suspect if self.unfinished or beyond_count or suspect.surprise < BARS_A_PASS else None
        )

    def sentence(self, statistics: SupportStatistics, suspect: Suspect) -> str:
        assert self.extremes
        statistic, subject = statistics.described[suspect.index]
        sign = -1 if statistic.kind == "low" else 1
        bound, example = sign * self.extremes.prior[suspect.index], sign * suspect.values[0]
        if statistic.kind == "fraction":
            where = "not a whole number"
        elif statistic.kind == "gap":
            where = "between {:.4g} and {:.4g}".format(*statistic.gap)
        elif sign * bound <= 0 < suspect.values[-1]:
            where = f"{'negative' if sign < 0 else 'positive'}, as far out as {example:.4g}"
        else:
            where = f"{'below' if sign < 0 else 'above'} {bound:.6g}, as far out as {example:.6g}"
        return (
            f"{subject} is sometimes {where}, which the prior never gives: that happened in at "
            f"least {suspect.chains} of {suspect.states:,} states, and in none of "
            f"{self.draws or self.extremes.prior_draws:,} draws from the prior"
        )
