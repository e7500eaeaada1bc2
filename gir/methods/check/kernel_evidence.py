"""The running e-value of `check`: it adds up each batch's sums, by the length of its chains, and
updates the e-process."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...comparison import evidence, learner, shared_random_numbers
from ...comparison.e_process import EProcess
from ...comparison.tally import Tally, added
from ...test_functions.scorer import Scorer

LEADERS = 3  # The test functions on which a failure is tested for shared random numbers.


@dataclass(frozen=True)
class BatchEvidence:
    """What one batch of chains of one length adds."""

    length: int
    tally: Tally
    sketch: np.ndarray  # See learner.sketched.
    learnt: np.ndarray | None  # None in a round that the learner sits out.
    batched: bool  # Whether one call of a user's function served several chains.


@dataclass(frozen=True)
class KernelEvidence:
    carried: float = 0.0  # The log e-value of earlier calls, whose sums are gone.
    e_process: EProcess = field(default_factory=EProcess)
    # By the length of the chains.
    tallies: Mapping[int, Tally] = field(default_factory=dict)
    sketches: Mapping[int, np.ndarray] = field(default_factory=dict)
    # See shared_random_numbers.batch_sums.
    scatters: Mapping[int, np.ndarray] = field(default_factory=dict)

    def after(self, scorer: Scorer, batch: BatchEvidence) -> "KernelEvidence":
        length, tally, sketch = batch.length, batch.tally, batch.sketch
        if length in self.sketches:
            sketch = np.hstack([self.sketches[length], sketch])
        scatter = shared_random_numbers.batch_sums(int(tally.chains), tally.differences)
        new = replace(
            self,
            tallies=added(self.tallies, {length: tally}),
            sketches={**self.sketches, length: sketch[:, -learner.SKETCH :]},
            scatters=added(self.scatters, {length: scatter} if batch.batched else {}),
        )
        kinds = [new._differences()] + ([] if tally.tilts is None else [new._tilts()])
        each = [evidence.log_total(kind, scorer.log_weights) for kind in kinds]
        return replace(new, e_process=self.e_process.after(each, batch.learnt))

    def next_round(self) -> "KernelEvidence":
        return replace(self, e_process=self.e_process.next_round())

    @property
    def log_evidence(self) -> float:
        return self.carried + self.e_process.log_evidence

    def _differences(self) -> np.ndarray:
        """By direction and test function. Each length has its own stakes, and they compound."""
        return np.sum([self.tallies[length].log_e for length in sorted(self.tallies)], axis=0)

    def _tilts(self) -> np.ndarray:
        tilts = [t.tilts for _, t in sorted(self.tallies.items()) if t.tilts is not None]
        return evidence.tilt_log_e(np.sum(tilts, axis=0)) if tilts else 0 * self._differences()

    def log_e_values(self) -> np.ndarray:
        """The log e-value that each test function would have alone, by direction."""
        return evidence.log_mean(np.array([self._differences(), self._tilts()]))

    def is_scattered(self, scorer: Scorer) -> bool:
        """Whether batches disagree as they do when their chains share a random number."""
        at = np.argsort(-evidence.log_shares(self.log_e_values(), scorer.log_weights))[:LEADERS]
        return any(
            shared_random_numbers.is_scattered(
                int(t.chains), t.differences[:, at], self.scatters[k][:, at]
            ).any()
            for k, t in self.tallies.items()
            if k in self.scatters
        )

    def total(self) -> Tally:
        first, *others = (self.tallies[length] for length in sorted(self.tallies))
        return sum(others, first)

    def records(self, candidates: np.ndarray) -> dict[int, learner.Record]:
        return {
            k: learner.Record(int(t.chains), t.differences[:, candidates], self.sketches[k])
            for k, t in sorted(self.tallies.items())
        }
