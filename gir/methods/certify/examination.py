"""Examining one step: each of its runs is cut into moves, and each move's gap is computed.

The step is exact if no move has a gap at any point. The examination ends at the first gap that is
clear, or after a few points at which a density could not be computed.
"""

import functools
import itertools
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaincinv

from .dependence import REACH
from .detailed_balance import TOLERANCE, Gap, Marginal, Move, gap
from .imbalance import Imbalance, WithinRounding, imbalance, remeasured
from .program import differs
from .reasons import Cause, LostInRounding, Reason, Untraceable
from .scan_choice import require_fixed_chances
from .steps import RANDOM_POINTS, StepRun, TracedStep
from .structure import DrawBlock, Structure, overlooks, structure_of
from .tail_points import clips_and_folds, rare_choices

MOST_POINTS = 200
MOST_OBSTACLES = 3  # Points at which a density could not be computed.
ROUNDED_SHARE = 0.2  # The most of the points that may be passed over, as lost in rounding.
CLEAR_GAP = 1e-3  # A smaller one has to show at two points.
CONFIDENCE = 0.95  # Of the bound on the share of runs that have a gap.
MOST_MARGINALS, MOST_ENDS = 24, 8  # That are tried for one move.
# The first so many points are also tried with rare choices, and for updates that are skipped.
FORCED_POINTS, STAYING_POINTS = 2, 12

# An exact Gibbs draw, and the coordinates that it integrates out.
ExactDraw = tuple[Move, np.ndarray]


@dataclass
class StepEvidence:
    """What is known of a step. The masks are over the coordinates of the params."""

    written: np.ndarray  # In every run.
    stale: np.ndarray  # What it integrates out, and does not redraw.
    moves: list[Move] = field(default_factory=list)  # Those that have no gap.
    balanced: set[StepRun] = field(default_factory=set)  # The runs that are made of such moves.
    largest: float = 0.0  # Of their gaps.
    unseen: float = 1.0  # The share of runs that could still have a gap.
    imbalances: list[Imbalance] = field(default_factory=list)
    obstacles: list[Cause] = field(default_factory=list)
    draw: ExactDraw | None = None  # Its first move.

    @classmethod
    def of(cls, size: int, *obstacles: Cause) -> "StepEvidence":
        return cls(np.ones(size, bool), np.zeros(size, bool), obstacles=list(obstacles))

    @property
    def is_exact(self) -> bool:
        return bool(self.moves) and not self.imbalances and not self.obstacles

    @property
    def imbalance(self) -> Imbalance | None:
        """The largest gap, if one is clear."""
        largest = max(self.imbalances, key=lambda each: abs(each.gap), default=None)
        clear = largest and (len(self.imbalances) > 1 or abs(largest.gap) > CLEAR_GAP)
        return largest if clear else None

    @property
    def reason(self) -> Reason | None:
        """Why it is not exact."""
        if self.imbalance:
            return self.imbalance.reason
        return self.obstacles[0].reason if self.obstacles else None


@dataclass
class Examination:
    """It can be taken up again where the time ran out."""

    step: TracedStep
    draws: Sequence[ExactDraw]  # Of other steps.
    replaced: np.ndarray  # What other steps write.
    budget: int  # Runs of the step and of the model, after which only needed points are tried.
    hurry: float  # The same, as a time.
    given_first_draw: bool = False

    def __post_init__(self) -> None:
        self.evidence = StepEvidence.of(len(self.step.changes))
        # For a block's first output: the last of the move that it was in, and that move's marginal.
        self.plan: dict[int, tuple[int, Marginal]] = {}
        self.tried, self.rounded, self.turning = 0, 0, set[int]()
        self.last_run = self._runs_made() + self.budget

    def conclude(self) -> StepEvidence:
        """A step that is not exact is tried again for each value of its first draw, such as a
        random order of updates. A mixture of exact steps is exact."""
        evidence = self._examine_points()
        if evidence.is_exact or not self.step.starts_with_a_choice:
            return evidence
        mixture = self._mixture._examine_points()
        if mixture.is_exact:
            return replace(mixture, draw=None)
        has_gap = evidence.imbalances or evidence.reason is Reason.SLIGHT
        telling = Reason.CHOICE_VARIES if has_gap else Reason.PART_OF_AN_UPDATE
        return mixture if mixture.reason is telling else evidence

    @functools.cached_property
    def _mixture(self) -> "Examination":
        return replace(self, given_first_draw=True)

    def _runs_made(self) -> int:
        programs = [*self.step.target.programs.values(), *(p for p, _, _ in self.step.programs)]
        return sum(program.runs for program in programs)

    def _examine_points(self) -> StepEvidence:
        evidence, (runs, chosen, needed) = self.evidence, self.step.ordered
        while self.tried < min(len(runs), MOST_POINTS) and not self._is_decided():
            spent = self._runs_made() > self.last_run or time.time() > self.hurry
            if spent and self.tried >= needed:
                break
            try:
                self._examine_point(runs[self.tried], self.tried < chosen)
            except WithinRounding:
                self.rounded += 1
            except Untraceable as error:
                evidence.obstacles.append(error.cause)
            self.tried += 1
        if not runs:
            evidence.obstacles.append(Cause(Reason.NEVER_MOVES))
        if self.rounded > ROUNDED_SHARE * self.tried:
            evidence.obstacles.append(Cause(Reason.ROUNDING))
        evidence.obstacles += [Cause(Reason.SLIGHT, (abs(x.gap),)) for x in evidence.imbalances]
        evidence.unseen = self._unseen(set(runs[: self.tried]))
        return evidence

    def _is_decided(self) -> bool:
        obstacles = [x for x in self.evidence.obstacles if x.reason is not Reason.SLIGHT]
        return bool(self.evidence.imbalance) or len(obstacles) >= MOST_OBSTACLES

    def _unseen(self, tried: set[StepRun]) -> float:
        """The Clopper–Pearson bound on the share of runs with a gap, from the random ones.

        A run that was passed over counts as having one. If the step moves in few runs, those that
        stay count as having none.
        """
        step, runs = self.step, self.step.moved
        count = next((k for k, run in enumerate(runs) if run not in tried), len(runs))
        missed = sum(run not in self.evidence.balanced for run in runs[:count])
        count = len(step.runs) if count == len(runs) < RANDOM_POINTS else count
        return float(betaincinv(missed + 1, count - missed, CONFIDENCE)) if count > missed else 1.0

    def _examine_point(self, original: StepRun, chosen: bool) -> None:
        run = original.given_first_draw() if self.given_first_draw else original
        self._examine(run)
        if self.evidence.imbalances:
            return
        if self.given_first_draw and chosen:
            require_fixed_chances(run)
        self.evidence.balanced.add(original)
        for forced, is_clipped in self._tail_points(run) if chosen else ():
            try:
                self._examine(forced)
            except (WithinRounding, LostInRounding):
                pass
            except Untraceable:
                if is_clipped:
                    raise Untraceable(Reason.CLIPPED) from None
                raise
            if self.evidence.imbalances:
                return

    def _tail_points(self, run: StepRun) -> Iterator[tuple[StepRun, bool]]:
        if self.tried < FORCED_POINTS:
            yield from ((forced, False) for forced in rare_choices(run))
        for forced, is_clipped in clips_and_folds(run, self.turning):
            structure_of(forced.call(), forced.trace, afresh=not is_clipped)
            yield forced, is_clipped

    def _examine(self, run: StepRun) -> None:
        """Cut a run into moves, from its first block to its last, or until one has a gap."""
        evidence, structure = self.evidence, structure_of(run.call(), run.trace)
        if overlooks(structure, run.call(), run.trace):
            structure = structure_of(run.call(), run.trace, afresh=True)
        blocks, k = structure.blocks, 0
        fixed = differs(run.trace.outputs, run.start) & ~structure.written
        before, stale = np.zeros_like(fixed), np.zeros_like(fixed)
        evidence.written &= structure.written
        while k < len(blocks) or (fixed.any() and not before.any()):
            if fixed.any():  # What is set with no draw has no place in the order of the draws.
                moves = [Move(run, before, structure.written | fixed, blocks)]
            elif differs(run.trace.outputs, run.start)[blocks[k].outputs].any():
                moves = [Move.of(run, before, blocks[k:end]) for end in self._ends(blocks, k)]
            else:  # Staying is always in balance.
                stay, k = Move.of(run, before, blocks[k : k + 1]), k + 1
                if self.tried < STAYING_POINTS and not _is_free_to_move(stay):
                    raise Untraceable(Reason.UPDATE_VARIES)
                before, stale = before | stay.own, stale & ~stay.own
                continue
            if (found := self._balanced(moves)) is None and stale.any():
                raise Untraceable(Reason.GAP_AFTER_COLLAPSE)
            if (found := found or self._remeasured(moves, structure)) is None:
                return
            move, marginal, _ = found
            if stale.any() and move.reads(stale):
                raise Untraceable(Reason.USES_STALE, move.names(stale))
            self._record(*found, is_first=not k)
            before, k = before | move.own, k + len(move.blocks)
            stale = (stale | marginal.without(stale)) & ~move.own
        evidence.stale |= stale

    def _record(self, move: Move, marginal: Marginal, found: Gap, is_first: bool) -> None:
        evidence = self.evidence
        self.plan |= {b.outputs[0]: (move.blocks[-1].outputs[0], marginal) for b in move.blocks}
        if is_first and (not evidence.draw or move.own.sum() > evidence.draw[0].own.sum()):
            evidence.draw = move, marginal.without(move.own)
        evidence.moves.append(move)
        evidence.largest = max(evidence.largest, abs(found.value))

    def _ends(self, blocks: Sequence[DrawBlock], k: int) -> list[int]:
        """Where a move that begins with block k may end. Longer ones cost less, and come first."""
        if blocks[k].accept:
            return [k + 1]
        last = next((j for j in range(k, len(blocks)) if blocks[j].accept), len(blocks))
        sites = [j for j in range(k + 1, last) if blocks[j].place != blocks[j - 1].place] + [last]
        loop = next(j for j in sites if j == last or blocks[j].place[1:] != blocks[k].place[1:])
        known = self.plan.get(blocks[k].outputs[0], (None,))[0]
        planned = [j + 1 for j in range(k, last) if blocks[j].outputs[0] == known]
        return list(dict.fromkeys([*planned, last, loop, sites[0], k + 1, *sites[:MOST_ENDS]]))

    def _balanced(self, moves: Sequence[Move]) -> tuple[Move, Marginal, Gap] | None:
        """The first of these moves with no gap. What served at the last point is tried first."""
        first, rounded = moves[0], False
        if first.blocks and (known := self.plan.get(first.blocks[0].outputs[0])):
            with suppress(Untraceable):
                if (found := gap(first, known[1])).is_nil:
                    return first, known[1], found
            try:
                if (found := remeasured(first, known[1])).is_nil:
                    first.run.call().program.serial |= any(b.switches for b in first.blocks)
                    return first, known[1], found
            except WithinRounding:
                rounded = True
            except Untraceable:
                pass
        for collapsed in () if rounded else (False, True):
            for move in moves:
                with suppress(Untraceable):
                    for marginal in self._marginals(move)[1:] if collapsed else [Marginal()]:
                        with suppress(Untraceable):
                            if (found := gap(move, marginal)).is_nil:
                                return move, marginal, found
        if rounded:
            raise WithinRounding
        return None

    def _marginals(self, move: Move) -> list[Marginal]:
        """All that the exact draws allow, of what the move does not read; the smallest first."""
        found, none = {bytes(len(move.own)): Marginal()}, np.zeros_like(move.own)
        draws = [(d, needs) for d, needs in self.draws if not (d.own & move.own).any()]
        draws = [(d, needs) for d, needs in draws if not move.reads(d.own, 2)]
        waiting = [Marginal()]
        for marginal in waiting:  # It grows meanwhile.
            without = marginal.without(none)
            for draw, needs in draws if len(waiting) < MOST_MARGINALS else ():
                key = (without | draw.own).tobytes()
                fits = not (needs & ~without).any() and not (draw.own & without).any()
                if fits and key not in found and not draw.reads(without | draw.own, 3):
                    waiting.append(found.setdefault(key, Marginal((*marginal.draws, draw))))
        return waiting

    def _remeasured(
        self, moves: Sequence[Move], structure: Structure
    ) -> tuple[Move, Marginal, Gap] | None:
        """A move that has no gap after all; or None, with the imbalance noted.

        The shortest move is measured. If it may integrate out the step's later draws, so is the
        longest that is one joint draw.
        """
        shortest, *longer = sorted(moves, key=lambda move: len(move.blocks))
        joint = (move for move in longer[::-1] if not move.reads(move.own, 2))
        outcomes: list[Imbalance | Untraceable] = []
        for move in itertools.chain([shortest], itertools.islice(joint, 1)):
            replaced = self.replaced | structure.written & ~move.before
            try:
                if (found := imbalance(move, replaced, self._marginals(move))) is None:
                    return move, Marginal(), Gap(0.0)
            except Untraceable as error:
                outcomes.append(error)
                continue
            outcomes.append(found)
            if found.reason is Reason.NOT_CONDITIONAL:
                break
        if not (gaps := [each for each in outcomes if isinstance(each, Imbalance)]):
            raise outcomes[-1]  # type: ignore[misc]
        self.evidence.imbalances.append(gaps[-1])
        return None


def _is_free_to_move(stay: Move) -> bool:
    """Whether the block can move after the earlier ones did, if it can after they stayed."""
    if not differs(stay.run.start, stay.old).any():
        return True
    (block,), run, rng = stay.blocks, stay.run, stay.target.rng
    tries = [np.where(block.noise, z, np.nan) for z in (np.nan, -REACH, REACH, np.nan, np.nan)]
    for values in tries if block.accept else ():
        values[block.noise] = rng.normal(0, 0.5, block.noise.sum())
        values[block.accept[0]] = block.accept[1]  # type: ignore[index]

    def can_move(run: StepRun) -> bool:
        traces = (run.call().with_(run.trace.inputs, block.slots, values) for values in tries)
        return any(differs(trace.outputs, run.start)[block.outputs].any() for trace in traces)

    if can_move(run):
        return True
    past = replace(stay, own=np.zeros_like(stay.own), blocks=())
    return not can_move(past.alone().run) or _stays_alike(stay)


def _stays_alike(stay: Move) -> bool:
    """A discrete draw that is all but certain may not have moved by chance."""
    with suppress(Untraceable):
        return abs(stay.alone().forward.log - stay.forward.log) < TOLERANCE
    return False
