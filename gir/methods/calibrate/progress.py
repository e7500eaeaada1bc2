"""What a calibration has accumulated after some data sets, and what each data set adds to that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...comparison.controls import ControlEvidence
from ...comparison.history import History, HistoryUpdate
from ...comparison.tally import Tally
from ...engine.design import Progress
from .accuracy import SignSums
from .burn_in import Profile
from .fitting import Durations


@dataclass(frozen=True)
class Payoffs:
    """Sums of log payoffs, each with the shape (direction, stake, test function)."""

    joint: np.ndarray
    ranks: np.ndarray
    hints: np.ndarray  # The same as `ranks`, with the statistics that only hint.

    def __add__(self, other: "Payoffs") -> "Payoffs":
        return Payoffs(self.joint + other.joint, self.ranks + other.ranks, self.hints + other.hints)


@dataclass(frozen=True)
class RankSums:
    """For the size of an error."""

    counts: np.ndarray  # For each of the `RankStatistics`, a histogram of the truth's ranks.
    single: SignSums  # From data sets with one fit, and from those with two.
    double: SignSums
    sized: int  # How many fits were counted, and the sum of the logs of their draws.
    log_draws: float
    sized_each: np.ndarray  # The same for each coordinate's effective draws.
    log_effective: np.ndarray
    # Under a `log_prior_ratio`: the data sets whose draws were nearly all rejected; and the sum
    # over data sets of the share of draws that had no real chance.
    rejected_fits: int
    hopeless_draws: float

    def __add__(self, other: "RankSums") -> "RankSums":
        return RankSums(*(mine + vars(other)[name] for name, mine in vars(self).items()))


@dataclass(frozen=True)
class Failures:
    """The fits that raised, hung or returned NaN; and why the first did, on what data."""

    count: int = 0
    reason: str = ""
    shown: str = ""
    data: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __add__(self, other: "Failures") -> "Failures":
        first = self if self.count else other
        return Failures(self.count + other.count, first.reason, first.shown, first.data)


@dataclass(frozen=True)
class FitSums:
    """What one data set adds to each part of `FitProgress`."""

    calls: int
    seconds: Sequence[float]
    failures: Failures
    payoffs: Payoffs
    tally: Tally
    ranks: RankSums | None
    profile: Profile | None
    joint_controls: Mapping[str, np.ndarray]
    rank_controls: Mapping[str, np.ndarray]
    history: HistoryUpdate


@dataclass(frozen=True, kw_only=True)
class FitProgress(Progress):
    first_draws: np.ndarray  # Of the first fit, for a replay.
    durations: Durations
    failures: Failures = field(default_factory=Failures)
    payoffs: Payoffs | None = None
    tally: Tally | None = None  # For the table.
    ranks: RankSums | None = None
    profile: Profile | None = None
    # The controls, as each of the two bets sees them.
    joint_controls: ControlEvidence = field(default_factory=ControlEvidence)
    rank_controls: ControlEvidence = field(default_factory=ControlEvidence)
    history: History = field(default_factory=History)  # For the pictures.
    # Fits from a checkpoint that no replay could confirm. They count only by their log e-value.
    unvouched: int = 0
    unvouched_evidence: float = 0.0
