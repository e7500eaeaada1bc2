"""What a check has accumulated after some batches, and what each batch adds to that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...comparison.controls import ControlEvidence
from ...comparison.extremes import Extremes
from ...comparison.history import History, HistoryUpdate
from ...engine.design import Progress
from .kernel_evidence import BatchEvidence, KernelEvidence
from .support_search import SupportSearch

# The last states of the first chains are kept for a replay, up to this many, and this many values.
MOST_ENDS, MOST_END_VALUES = 150, 500_000


@dataclass(frozen=True)
class KernelFacts:
    """What has been seen of the kernel itself. Each is None until it is known."""

    moves: np.ndarray | None = None  # How often each coordinate has changed.
    ends: np.ndarray | None = None  # The last states of the first chains.
    doubles: tuple[str, ...] = ()  # The parts for which it is known to return double precision.
    seeded: bool | None = None  # Whether the seed fixes what it does.

    def after(self, more: "KernelFacts") -> "KernelFacts":
        return KernelFacts(
            _joined(sum, self.moves, more.moves),
            _joined(np.hstack, self.ends, more.ends),
            tuple(dict.fromkeys(self.doubles + more.doubles)),
            self.seeded if more.seeded is None else more.seeded,
        )

    @property
    def wants_ends(self) -> bool:
        ends = self.ends
        return ends is None or (ends.shape[1] < MOST_ENDS and ends.size < MOST_END_VALUES)


def _joined(join: Callable[..., Any], *arrays: np.ndarray | None) -> Any:
    there = [array for array in arrays if array is not None]
    return join(there) if len(there) > 1 else next(iter(there), None)


@dataclass(frozen=True)
class ChainSums:
    """What one batch adds to each part of `CheckProgress`."""

    calls: int
    evidence: BatchEvidence
    controls: Mapping[str, np.ndarray]
    extremes: Extremes
    kernel: KernelFacts
    history: HistoryUpdate


@dataclass(frozen=True, kw_only=True)
class CheckProgress(Progress):
    evidence: KernelEvidence = field(default_factory=KernelEvidence)
    controls: ControlEvidence = field(default_factory=ControlEvidence)
    support: SupportSearch = field(default_factory=SupportSearch)
    kernel: KernelFacts = field(default_factory=KernelFacts)
    history: History = field(default_factory=History)  # For the pictures.
    slow: tuple[int, ...] | None = None  # Coordinates that get a control of their own.
    spent: int = 0  # Calls before the first batch that is in the sums.
    alone: bool = False  # Whether the chains were seen to share random numbers, and now run singly.

    def begun_anew(self, carried: float, **changes: Any) -> "CheckProgress":
        """With its count of calls and this log e-value, and none of its sums."""
        kept: dict[str, Any] = {"peak": self.peak, "alone": self.alone} | changes
        return CheckProgress(
            batches=self.batches,
            calls=self.calls,
            first_batch=self.batches,
            spent=self.calls,
            evidence=KernelEvidence(carried),
            **kept,
        )

    def opening(self) -> "CheckProgress":
        """As it was before the first batch that is in its sums."""
        start = CheckProgress(batches=self.first_batch, calls=self.spent, alone=self.alone)
        return start.begun_anew(0.0)
