"""Examining one step: each of its runs is cut into moves in balance, or has one that is not."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import listed
from .balance import TOLERANCE, Gap, Marginal, Move, gap
from .blame import Coarse, Fault, Slight, fault, settled
from .forcing import clipped, rare_choices
from .holding import CHOICE_VARIES, require_fixed_thresholds
from .probing import REACH
from .program import differs
from .runs import Run, Step
from .structure import Block, overlooks, structure_of
from .trouble import Blurred, TooLarge, Untraceable

MOST_POINTS = 200
MOST_DOUBTS, COARSE_SHARE, MOST_MARGINALS, MOST_ENDS = 3, 0.2, 24, 8
CLEAR_GAP = 1e-3  # A smaller one has to show at two points.
STAYING_POINTS = 12
FORCED_POINTS = 2
CLIPPED = Untraceable("a draw of it is cut off far in its tail", "Take out the clip or the floor")


@dataclass
class Finding:
    """What is known of a step."""

    written: np.ndarray  # In every run.
    stale: np.ndarray  # What it leaves so.
    moves: list[Move] = field(default_factory=list)  # Those in balance.
    points: int = 0
    largest: float = 0.0
    faults: list[Fault] = field(default_factory=list)
    doubts: list[Untraceable] = field(default_factory=list)
    draw: tuple[Move, np.ndarray] | None = None  # Its first move, and what that integrates out.

    @classmethod
    def of(cls, size: int, *doubts: Untraceable) -> "Finding":
        return cls(np.ones(size, bool), np.zeros(size, bool), doubts=list(doubts))

    @property
    def status(self) -> str:
        if len(self.faults) > 1 or any(abs(each.gap) > CLEAR_GAP for each in self.faults):
            return "wrong"
        return "unknown" if self.doubts or self.faults or not self.moves else "exact"


@dataclass
class Examination:
    step: Step
    draws: Sequence[tuple[Move, np.ndarray]]  # Exact ones of other steps.
    mendable: Callable[[], np.ndarray]
    budget: int  # Runs of the step and of the model, for further points.
    hurry: float  # From this time on, only the points that are a must are tried.
    holding: bool = False

    def __post_init__(self) -> None:
        self.finding = Finding.of(len(self.step.changes))
        # For a block's first output: the last of the move that it was in, and that move's marginal.
        self.plan: dict[int, tuple[int, Marginal]] = {}

    def conclude(self) -> Finding:
        finding, target = self.finding, self.step.target
        runs, must, wanted = self.step.ordered
        programs = [*target.programs.values(), *(each[0] for each in self.step.programs)]
        budget, coarse, times = self.budget + sum(p.runs for p in programs), 0, list[float]()
        if not runs:
            finding.doubts.append(Untraceable("it changed nothing at any point"))
        for k, run in enumerate(runs[:MOST_POINTS]):
            times.append(time.time())
            spent = k >= wanted and sum(p.runs for p in programs) > budget
            if spent or (k >= must and times[-1] > self.hurry):
                break
            if k > 2 and times[-1] + min(np.diff(times)) * (must - k) > target.deadline:
                raise TooLarge
            try:
                self._examine(run := run.holding() if self.holding else run)
                if self.holding and k < wanted:
                    require_fixed_thresholds(run)
                finding.points += 1
                self._force(rare_choices(run) if k < FORCED_POINTS else ())
                self._force(clipped(run) if k < wanted else (), CLIPPED)
            except Coarse:
                coarse += 1
            except Untraceable as doubt:
                finding.doubts.append(doubt)
            doubts = [doubt for doubt in finding.doubts if not isinstance(doubt, Slight)]
            if finding.status == "wrong" or len(doubts) >= MOST_DOUBTS:
                return finding
        if coarse > COARSE_SHARE * (coarse + finding.points):
            finding.doubts.append(Blurred())
        return finding

    def _force(self, runs: Iterable[Run], reason: Untraceable | None = None) -> None:
        for run in runs:
            try:
                if not self.finding.faults:
                    self._examine(run)
            except (Coarse, Blurred):
                pass
            except Untraceable as doubt:
                raise reason or doubt from None

    def _examine(self, run: Run) -> None:
        finding, structure = self.finding, structure_of(run.call(), run.trace)
        if overlooks(structure, run.call(), run.trace):
            structure = structure_of(run.call(), run.trace, afresh=True)
        blocks, k = structure.blocks, 0
        fixed = differs(run.trace.outputs, run.start) & ~structure.written
        before, stale = np.zeros_like(fixed), np.zeros_like(fixed)
        finding.written &= structure.written
        while k < len(blocks) or (fixed.any() and not before.any()):
            if fixed.any():  # What is set with no draw has no place in the order of the draws.
                moves = [Move(run, before, structure.written | fixed, blocks)]
            elif differs(run.trace.outputs, run.start)[blocks[k].outputs].any():
                moves = [Move.of(run, before, blocks[k:end]) for end in self._ends(blocks, k)]
            else:  # Staying is always in balance.
                stay, k = Move.of(run, before, blocks[k : k + 1]), k + 1
                if finding.points < STAYING_POINTS and not _is_free_to_move(stay):
                    raise Untraceable("whether it updates a variable depends on its earlier draws")
                before, stale = before | stay.own, stale & ~stay.own
                continue
            if (found := self._balanced(moves)) is None and stale.any():
                raise Untraceable("it is out of balance after integrating a variable out")
            if (found := found or self._judged(moves, blocks[:k], structure.written)) is None:
                return
            move, marginal, value = found
            if stale.any() and move.reads(stale):
                names = listed(self.step.target.names(stale))
                raise Untraceable(f"it uses {names} after integrating that out", "Redraw it first")
            without = marginal.without(stale)
            self.plan |= {b.outputs[0]: (move.blocks[-1].outputs[0], marginal) for b in move.blocks}
            if not k and (not finding.draw or move.own.sum() > finding.draw[0].own.sum()):
                finding.draw = move, without
            finding.moves.append(move)
            finding.largest = max(finding.largest, abs(value.value))
            before, stale, k = (
                before | move.own,
                (stale | without) & ~move.own,
                k + len(move.blocks),
            )
        finding.stale |= stale

    def _ends(self, blocks: Sequence[Block], k: int) -> list[int]:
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
        first, coarse = moves[0], False
        if first.blocks and (known := self.plan.get(first.blocks[0].outputs[0])):
            with suppress(Untraceable):
                if (found := gap(first, known[1])).is_nil:
                    return first, known[1], found
            try:
                if (found := settled(first, known[1])).is_nil:
                    first.run.call().program.serial |= any(b.switches for b in first.blocks)
                    return first, known[1], found
            except Coarse:
                coarse = True
            except Untraceable:
                pass
        for collapsed in () if coarse else (False, True):
            for move in moves:
                with suppress(Untraceable):
                    for marginal in self._marginals(move)[1:] if collapsed else [Marginal()]:
                        with suppress(Untraceable):
                            if (found := gap(move, marginal)).is_nil:
                                return move, marginal, found
        if coarse:
            raise Coarse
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

    def _judged(
        self, moves: Sequence[Move], earlier: Sequence[Block], written: np.ndarray
    ) -> tuple[Move, Marginal, Gap] | None:
        """The shortest move is judged; failing that, the longest that is one joint draw."""
        ordered, doubts = sorted(moves, key=lambda move: len(move.blocks)), []
        joint = (move for move in ordered[:0:-1] if not move.reads(move.own, 2))
        for choose in (lambda: ordered[0], lambda: next(joint, None)):
            try:
                if (move := choose()) is None:
                    break
                later = written & ~move.before & ~move.own
                found = fault(move, later, self.mendable(), self._marginals(move))
            except Untraceable as doubt:
                doubts.append(doubt)
                continue
            if found is None:
                return move, Marginal(), Gap(0.0)
            gibbs = self.holding and self.step.shuffles and not move.reads(move.own, 3)
            if any(block.compound for block in earlier) or (self.holding and not gibbs):
                raise Untraceable(
                    "it is out of balance given an earlier draw that it does not return"
                )
            self.finding.faults.append(found)
            return None
        raise doubts[-1]


def _is_free_to_move(stay: Move) -> bool:
    """Whether the block can move after the earlier ones did, if it can after they stayed."""
    if not differs(stay.run.start, stay.old).any():
        return True
    (block,), run, rng = stay.blocks, stay.run, stay.target.rng
    tries = [np.where(block.noise, z, np.nan) for z in (np.nan, -REACH, REACH, np.nan, np.nan)]
    for values in tries if block.accept else ():
        values[block.noise] = rng.normal(0, 0.5, block.noise.sum())
        values[block.accept[0]] = block.accept[1]  # type: ignore[index]

    def can_move(run: Run) -> bool:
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


def examine(examination: Examination) -> Finding:
    """If that is unknown, the step is tried for each value of its first draw: a random order of
    its updates, say, or a random size of its steps. A mixture of exact steps is exact."""
    finding = examination.conclude()
    if finding.status == "unknown" and finding.doubts and examination.step.can_hold:
        second = replace(examination, holding=True).conclude()
        if second.status != "unknown":
            return replace(second, draw=None)
        if CHOICE_VARIES in second.doubts and "out of balance" in finding.doubts[0].reason:
            finding.doubts.insert(0, CHOICE_VARIES)
    return finding
