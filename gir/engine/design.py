"""What the engine needs to know of a sequential test, whatever is being tested.

A run is a sequence of rounds, and a round is some batches. A round is planned from all that came
before it, and each batch has its own random stream. So any process can run any batch, and since
batches are added up in order, the result does not depend on the number of workers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..guard.guarded_call import Interruption
from ..simulators.support import Breakdown


@dataclass(frozen=True, kw_only=True)
class Batch:
    """The work that one process does at a time. A design adds its own instructions."""

    index: int
    whole: bool = True  # False if the budget cut it short: a larger budget would run it anew.

    @property
    def calls(self) -> int:
        """How often it calls the code that is being tested."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Progress:
    """All that a run has found so far. A design adds its own sums."""

    batches: int = 0
    calls: int = 0
    peak: float = 0.0  # The largest log e-value so far.
    # The first batch that is in the sums. To change it is to begin anew, and ends the round.
    first_batch: int = 0

    def rejects(self, alpha: float) -> bool:
        return self.peak >= -math.log(alpha)

    def peak_after(self, log_evidence: float, alpha: float) -> float:
        """A NaN is kept, and then bars a pass; but it does not undo a rejection."""
        if self.rejects(alpha) and math.isnan(log_evidence):
            return self.peak
        return float(np.maximum(self.peak, log_evidence))


B = TypeVar("B", bound=Batch)
P = TypeVar("P", bound=Progress)
S = TypeVar("S")  # What a batch adds to the progress.


@dataclass(frozen=True)
class Outcome(Generic[S]):
    """What came of a batch: its sums, or the reason that the run has to stop, or both."""

    sums: S | None
    whole: bool
    stopped: str | None = None
    stuck: str = ""  # A sentence on a call that did not return.
    breakdown: Breakdown | None = None
    unscored_calls: int = 0

    @classmethod
    def of(cls, cut: Interruption) -> "Outcome[Any]":
        return cls(None, False, cut.stopped, cut.stuck)


@dataclass(frozen=True)
class State(Generic[B, P, S]):
    """All that a run goes on from, and so all that a checkpoint holds."""

    progress: P
    pending: Sequence[B] = ()  # The rest of the present round.
    early: Mapping[int, S] = field(default_factory=dict)  # Batches that finished out of turn.


# Runs from a state until a condition holds, and gives the progress and what ended the run.
Rerun = Callable[[P, Callable[[P], bool]], tuple[P, Outcome]]


class Design(ABC, Generic[B, P, S]):
    """How a test makes and scores its states. It is fixed before the run, and sent to workers."""

    # The classes of its batches, of its progress and of a batch's sums, for checkpoints.
    types: ClassVar[tuple[type, type, type]]
    unit: ClassVar[str]  # What its calls are called, and the option that limits them.
    budget_option: ClassVar[str]
    saves_every_batch: ClassVar[bool] = False  # Whether a batch is too costly to lose.

    seed: int
    alpha: float

    @property
    @abstractmethod
    def test_functions(self) -> int:
        """How many there are. A checkpoint with another number is refused."""

    @abstractmethod
    def start(self) -> P:
        """The progress before any batch."""

    @abstractmethod
    def plan(self, progress: P) -> tuple[P, Sequence[B]]:
        """The progress at the start of the next round, and that round's batches."""

    @abstractmethod
    def shortened(self, batch: B, calls: int) -> Sequence[B]:
        """Batches of `calls` calls in all, in place of one that is over the budget."""

    @abstractmethod
    def run(self, batch: B, deadline: float) -> Outcome[S]:
        """Simulate and score a batch. This is all that a worker does."""

    def retry(self, batch: B, cause: str) -> B | None:
        """A batch to run in place of one whose process died or hung; or None, to end the run."""
        return None

    @abstractmethod
    def add(self, progress: P, sums: S, deadline: float) -> P:
        """The progress after one more batch."""

    @abstractmethod
    def replay(
        self, stored: P, rerun: Rerun[P], deadline: float
    ) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        """Values that the stored run began with, and a function that makes them again.

        Both have the shape (coordinate, draw). If they differ, the user's code has changed.
        """

    @abstractmethod
    def resumed(self, stored: P, vouched: bool) -> P:
        """The progress to go on from. If no replay `vouched` for it, it may support no pass."""

    def migrated(self, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> State:
        """The state in a checkpoint of an older format."""
        raise KeyError("format")
