"""Positive controls: samplers that are wrong by construction, made from states that a run has.

They are scored and bet on as the real sampler is. If one is not rejected the test is blind, and
finding no error means nothing. So they decide only between a pass and an inconclusive verdict.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..simulators.dependency_probe import dependent_parts
from ..simulators.pilot import Pilot
from ..test_functions.normal_scores import LIMIT
from ..test_functions.scorer import Scorer, arithmetic
from ..values.variable import Variable, rows_of
from . import evidence
from .tally import added, in_chunks

SWAPPED, MIRRORED = "swapped data", "mirrored move"
# A control needs the evidence that a failure does, and no less than this.
LOG_EVIDENCE = math.log(1e5)
# The parts of the data get a control each, if they are no more than this.
MOST_PARTS = 8
# A coordinate whose mean squared move is below this share of its neighbours' gets a control of its
# own; at most so many of a vector.
SLOW, MOST_SLOW = 0.05, 8
MOST_AT_ONCE = 12  # Controls that one batch scores. If there are more, they take turns.


@dataclass(frozen=True)
class Control:
    """A chain's start with some parts replaced: by another draw's data, or the kernel's params."""

    kind: str
    name: str
    parts: tuple[str, ...]
    coordinate: int | None = None  # If it is about one row of the matrix alone.

    @property
    def key(self) -> str:
        return f"{self.kind} of {self.name}"

    def rows(self, variables: Sequence[Variable]) -> list[slice]:
        if self.coordinate is not None:
            return [slice(self.coordinate, self.coordinate + 1)]
        inside = all if self.kind == SWAPPED else any
        places = rows_of(variables).items()
        return [rows for v, rows in places if inside(owner in self.parts for owner in v.owners)]


@dataclass(frozen=True)
class ControlEvidence:
    """The sums of the controls that are not yet caught, and the keys of those that are."""

    sums: Mapping[str, np.ndarray] = field(default_factory=dict)
    caught: tuple[str, ...] = ()

    def after(
        self, more: Mapping[str, np.ndarray], judge: Callable[[np.ndarray], float], needed: float
    ) -> tuple["ControlEvidence", dict[str, float]]:
        """And the log e-value against each of these, which `judge` gets from its sums."""
        more = {key: sums for key, sums in more.items() if key not in self.caught}
        total = added(self.sums, more)
        against = {key: judge(total[key]) for key in more}
        caught = tuple(key for key in more if against[key] >= needed)
        left = {key: sums for key, sums in total.items() if key not in caught}
        return ControlEvidence(left, self.caught + caught), against

    def waiting(self, controls: Sequence[Control]) -> list[Control]:
        return [control for control in controls if control.key not in self.caught]


def controls_for(pilot: Pilot, scorer: Scorer, seed: int) -> list[Control]:
    """Swapped data, if these depend on the params; and a mirrored move of each continuous one."""
    parts = pilot.layout.forms[1].parts
    depends, certain = dependent_parts(pilot.joint, parts, pilot.draws[0], seed)
    data = swapped([p.name for p in parts], [p.name for p in certain]) if depends else []
    return data + mirrored(scorer)


def in_turn(controls: Sequence[Control], batch: int) -> list[Control]:
    """Those that this batch scores."""
    turn = batch * MOST_AT_ONCE % max(len(controls), 1)
    return [*controls[turn:], *controls[:turn]][:MOST_AT_ONCE]


def swapped(parts: Sequence[str], dependent: Sequence[str]) -> list[Control]:
    """For all the data; and, since one could hide another, for each part that is `dependent`."""
    each = dependent if 1 < len(dependent) <= MOST_PARTS else ()
    return [Control(SWAPPED, "the data", tuple(parts)), *(Control(SWAPPED, p, (p,)) for p in each)]


def mirrored(scorer: Scorer) -> list[Control]:
    """For each continuous part of the params. For a discrete one, `check` counts its moves."""
    found = {}
    for variable, rows in rows_of(scorer.variables).items():
        continuous = ~(scorer.constant | scorer.whole)[rows]
        # Even a set of whole numbers has summaries that are not whole, but its least is.
        own = variable.role == "params" and variable.summary in ("", "least")
        if own and continuous.any():
            found[variable.owners] = variable.log_of or variable.owners[0]
    return [Control(MIRRORED, name, parts) for parts, name in found.items()]


def slow_coordinates(scorer: Scorer, squared_moves: np.ndarray) -> list[int]:
    """The rows whose moves the rest of their vector could hide."""
    slow = []
    for variable, rows in rows_of(scorer.variables).items():
        at = rows.start + np.flatnonzero(~(scorer.constant | scorer.whole)[rows])
        if variable.role == "params" and not variable.parts and len(at) > 1:
            moves = squared_moves[np.searchsorted(scorer.plain, scorer.levels[at])]
            few = np.argsort(moves, kind="stable")[:MOST_SLOW]
            slow += at[few[moves[few] < SLOW * np.quantile(moves, 0.9, method="higher")]].tolist()
    return slow


def of_coordinate(scorer: Scorer, row: int) -> Control:
    variable, rows = next(pair for pair in rows_of(scorer.variables).items() if row < pair[1].stop)
    return Control(MIRRORED, variable.entry(row - rows.start), variable.owners, row)


def control_scores(
    scorer: Scorer, start: np.ndarray, states: Mapping[Control, np.ndarray]
) -> Iterator[np.ndarray]:
    """Uncut scores with the shape (test function, start and each control, draw), chunk by chunk.

    `start` and the `states` are (coordinate, draw). A mirrored move reflects the displacement of a
    state about its start, in normal scores. Call this within `arithmetic()`.
    """
    for at in in_chunks(scorer, 1 + len(states), start.shape[1]):
        normal = scorer.normal(np.hstack([x[:, at] for x in (start, *states.values())]))
        draws = at.stop - at.start
        for k in (k for k, control in enumerate(states, 1) if control.kind == MIRRORED):
            for z in normal.values():
                moved = z[:, k * draws : (k + 1) * draws]
                np.clip(2 * z[:, :draws] - moved, -LIMIT, LIMIT, out=moved)
        yield scorer.uncut(normal).reshape(len(scorer), -1, draws)


def control_sums(
    scorer: Scorer, start: np.ndarray, states: Mapping[Control, np.ndarray]
) -> dict[str, np.ndarray]:
    """ΣD and ΣD² for each control's states against the chains' starts."""
    sums = {control.key: np.zeros((2, len(scorer))) for control in states}
    with arithmetic():
        for scores in control_scores(scorer, start, states):
            scores.clip(0, 1, out=scores)
            for k, control in enumerate(states, 1):
                sums[control.key] += evidence.difference_sums(scores[:, k] - scores[:, 0])
    return sums


def evidence_of(scorer: Scorer, sums: np.ndarray) -> float:
    """Only test functions of the params count: data that disagree with each other show nothing."""
    log_e = np.where(scorer.of_params, evidence.difference_log_e(sums), -np.inf)
    return evidence.log_total(log_e, scorer.log_weights)
