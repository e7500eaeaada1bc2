"""The state of a check after some batches."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...comparison import controls, evidence, learner, sharing
from ...comparison.controls import Control
from ...comparison.course import KERNEL, Course, Seen
from ...comparison.tally import Tally
from ...comparison.wealth import Wealth
from .job import Job

# Chains of this length keep their data, since new data would pull them back towards the joint.
KEEP_DATA = 4
# Slow coordinates are looked for once, after this many single transitions.
SLOW_AFTER = 64
# A chain's start has this weight among its partners until this many chains say otherwise.
FIRST_PAIRING, PAIRING_CHAINS = 0.3, 8
# The last states of the first chains are kept for a replay, up to this many, and this many values.
MOST_ENDS, MOST_END_VALUES = 150, 500_000
LEADERS = 3  # The test functions on which a failure is tested for shared random numbers.


@dataclass(frozen=True)
class Scored:
    """What one batch adds."""

    length: int
    calls: int
    tally: Tally
    sketch: np.ndarray
    learnt: np.ndarray | None  # None in a round that the learner sits out.
    controls: Mapping[str, np.ndarray]
    moves: np.ndarray | None
    ends: np.ndarray | None
    doubles: tuple[str, ...]
    seen: Seen
    seeded: bool | None = None


@dataclass(frozen=True)
class Progress:
    batches: int = 0
    calls: int = 0
    peak: float = 0.0  # The largest log evidence so far.
    # Batches and calls that are not in the sums below, and the log evidence carried over from them.
    begun: int = 0
    spent: int = 0
    carried: float = 0.0
    wealth: Wealth = field(default_factory=Wealth)
    alone: bool = False  # Whether the chains were seen to share random numbers, and now run singly.
    # By the length of the chains.
    tallies: Mapping[int, Tally] = field(default_factory=dict)
    sketches: Mapping[int, np.ndarray] = field(default_factory=dict)
    scatters: Mapping[int, np.ndarray] = field(default_factory=dict)  # See sharing.batch_sums.
    # The sums of the controls that are not yet caught, and the keys of those that are.
    controls: Mapping[str, np.ndarray] = field(default_factory=dict)
    caught: tuple[str, ...] = ()
    doubles: tuple[str, ...] = ()  # The parts for which the kernel is known to return doubles.
    slow: tuple[int, ...] | None = None
    moves: np.ndarray | None = None
    ends: np.ndarray | None = None
    seeded: bool | None = None  # Whether the seed fixes what the kernel does, once that is known.
    course: Course = field(default_factory=Course)

    def after(self, job: Job, scored: Scored) -> "Progress":
        new, shown = self._with_sums(job, scored)._with_controls(job, scored.controls)
        kinds = [new._differences()] + ([] if scored.tally.tilts is None else [new._tilts()])
        each = [evidence.log_total(kind, job.scorer.log_weights) for kind in kinds]
        wealth = self.wealth.after(each, scored.learnt)
        now = self.carried + wealth.log_evidence
        # Unlike max, this keeps a NaN, which then bars a pass.
        peak = self.peak if self.failed(job) and math.isnan(now) else np.maximum(self.peak, now)
        shown[KERNEL] = now
        course = self.course.after(job.scorer, self.batches, scored.seen, new.calls, shown)
        new = replace(new, wealth=wealth, peak=float(peak), course=course)
        if new.failed(job) and not self.failed(job) and new._share_numbers(job):
            done = new.batches, new.calls
            return Progress(*done, 0.0, *done, self.carried, alone=True, seeded=new.seeded)
        return new

    def opening(self) -> "Progress":
        """As it was before the first batch that is in its sums."""
        return Progress(self.begun, self.spent, 0.0, self.begun, self.spent, alone=self.alone)

    def evidence_only(self) -> "Progress":
        """Without its sums and controls, which may be those of another kernel."""
        done, wealth = (self.batches, self.calls), self.carried + self.wealth.log_evidence
        return Progress(*done, self.peak, *done, wealth, alone=self.alone, seeded=False)

    def _with_sums(self, job: Job, scored: Scored) -> "Progress":
        length, tally, chains = scored.length, scored.tally, int(scored.tally.chains)
        sketch = _joined(np.hstack, self.sketches.get(length), scored.sketch)
        scatter = {length: sharing.batch_sums(chains, tally.differences)} if job.batched else {}
        return replace(
            self,
            batches=self.batches + 1,
            calls=self.calls + scored.calls,
            tallies=_added(self.tallies, {length: tally}),
            sketches={**self.sketches, length: sketch[:, -learner.SKETCH :]},
            scatters=_added(self.scatters, scatter),
            moves=_joined(sum, self.moves, scored.moves),
            ends=_joined(np.hstack, self.ends, scored.ends),
            doubles=tuple(dict.fromkeys(self.doubles + scored.doubles)),
            seeded=self.seeded if scored.seeded is None else scored.seeded,
        )

    def failed(self, job: Job) -> bool:
        return self.peak >= -math.log(job.alpha)

    def _with_controls(
        self, job: Job, sums: Mapping[str, np.ndarray]
    ) -> tuple["Progress", dict[str, float]]:
        """And the log evidence against each."""
        sums = {key: each for key, each in sums.items() if key not in self.caught}
        total = _added(self.controls, sums)
        needed = max(controls.LOG_EVIDENCE, -math.log(job.alpha) - self.carried)
        against = {key: controls.evidence_of(job.scorer, total[key]) for key in sums}
        caught = tuple(key for key in sums if against[key] >= needed)
        left = {key: each for key, each in total.items() if key not in caught}
        slow, singles = self.slow, self.tallies[1]
        if slow is None and job.controls and singles.chains >= SLOW_AFTER:
            slow = tuple(controls.slow_coordinates(job.scorer, singles.steps[0]))
        return replace(self, controls=left, caught=self.caught + caught, slow=slow), against

    @property
    def wants_ends(self) -> bool:
        return self.ends is None or (
            self.ends.shape[1] < MOST_ENDS and self.ends.size < MOST_END_VALUES
        )

    def next_round(self) -> "Progress":
        return replace(self, wealth=self.wealth.next_round())

    def _differences(self) -> np.ndarray:
        """By direction and test function. Each length has its own stakes, and they compound."""
        return np.sum([self.tallies[length].wealth for length in sorted(self.tallies)], axis=0)

    def _tilts(self) -> np.ndarray:
        tilts = [
            tally.tilts for _, tally in sorted(self.tallies.items()) if tally.tilts is not None
        ]
        return evidence.tilt_wealth(np.sum(tilts, axis=0)) if tilts else 0 * self._differences()

    def log_wealth(self) -> np.ndarray:
        """What each test function would have won alone, by direction."""
        return evidence.log_mean(np.array([self._differences(), self._tilts()]))

    def _share_numbers(self, job: Job) -> bool:
        if self.alone or not job.batched:
            return False
        shares = evidence.log_shares(self.log_wealth(), job.scorer.log_weights)
        at = np.argsort(-shares)[:LEADERS]
        return any(
            sharing.is_scattered(int(t.chains), t.differences[:, at], self.scatters[k][:, at]).any()
            for k, t in self.tallies.items()
        )

    def total(self) -> Tally:
        first, *others = (self.tallies[length] for length in sorted(self.tallies))
        return sum(others, first)

    def records(self, job: Job) -> dict[int, learner.Record]:
        return {
            k: learner.Record(int(t.chains), t.differences[:, job.candidates], self.sketches[k])
            for k, t in sorted(self.tallies.items())
        }

    def pairing(self, job: Job, length: int) -> np.ndarray:
        """The weight of a chain's start that gave D the least variance, in [0, 1]."""
        tally = self.tallies.get(length)
        if tally is None or tally.pairing is None:
            return np.full(len(job.scorer), FIRST_PAIRING, np.float32)
        best = (tally.pairing[0] / np.maximum(tally.pairing[1], 1e-30)).clip(0, 1)
        trust = tally.chains / (tally.chains + PAIRING_CHAINS)
        return (trust * best + (1 - trust) * FIRST_PAIRING).astype(np.float32)

    def all_controls(self, job: Job) -> list[Control]:
        return [
            *job.controls,
            *(controls.of_coordinate(job.scorer, row) for row in self.slow or ()),
        ]

    def waiting(self, job: Job) -> list[Control]:
        return [control for control in self.all_controls(job) if control.key not in self.caught]


def _added(totals: Mapping, more: Mapping) -> dict:
    return {**totals, **{k: totals[k] + each if k in totals else each for k, each in more.items()}}


def _joined(join: Callable[..., Any], *arrays: np.ndarray | None) -> Any:
    there = [array for array in arrays if array is not None]
    return join(there) if len(there) > 1 else next(iter(there), None)
