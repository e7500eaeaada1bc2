"""A move that lacks detailed balance: how large its gap is, and what kind of move it is.

A gap alone proves nothing, since an invariant move need not be reversible. The exception is a draw
that does not read the value that it replaces. It leaves the model invariant only if it is the
model's conditional, and then it has no gap.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...values.walking import show
from .conditionals import contrast
from .dependence import UTMOST
from .detailed_balance import TOLERANCE, Gap, Marginal, Move, gap
from .later_draws import error_lasts
from .program import differs
from .reasons import Cause, LostInRounding, Reason, Untraceable
from .steps import StepRun
from .structure import DrawBlock, structure_of

LEAST_GAP = 1e-5  # A smaller one is not told from rounding.
AGREEMENT = 0.01  # Of two measurements of a gap, as a share of it.
SMALL = 0.01  # The largest gap that rounding can make unnoticed.
OTHER_STATES = 20  # From which a draw must have the same density, to count as a Gibbs draw.
CONTRAST_SECONDS, DIGITS = 3.0, 4  # For the words of a finding.


class WithinRounding(Exception):
    """The gap is within what rounding can do at this point, which so shows nothing."""


@dataclass(frozen=True)
class Imbalance:
    move: Move
    gap: float
    reason: Reason
    marginal: Marginal  # What the move is held to.
    ignored: np.ndarray  # What it does not read and another draw replaces.

    def cause(self) -> Cause:
        return Cause(self.reason, (self.described(), self.move.names(self.ignored)))

    def described(self) -> str:
        """Words that go on from "is wrong": in which variable, how, and at which point."""
        move, coordinate, how = self.move, None, _HOW.get(self.gap, "")
        flat, point = move.target.flat, move.run.point
        if self.reason is Reason.READS_REPLACED:
            how = f"it reads what was computed from the old {move.names(_replaced_reads(move))}"
        elif self.reason is Reason.ACCEPTANCE:
            how = "its chance to accept does not fit the model and its proposal"
        elif not how and not _reads_itself(move, 3):
            with move.target.limited(CONTRAST_SECONDS), suppress(Untraceable):
                coordinate, how = contrast(move, self.marginal)
        name = move.names(move.moved) if coordinate is None else flat.name(coordinate)
        size = f"a gap of {abs(self.gap):.2g}" if np.isfinite(self.gap) else "an infinite gap"
        at = np.flatnonzero(move.moved)[:8]
        to = ", ".join(f"{flat.name(k)} = {flat.shown(k, move.new[k])}" for k in at)
        params = show(flat.value(point.params, move.old), DIGITS)
        return (
            f"in {name}, by {size}{how and ': '}{how}. This shows in its move to {to} from "
            f"params = {params}, with data = {show(point.data, DIGITS)}"
        )


_HOW = {
    np.inf: "its move cannot be undone, as it could never draw the value that it starts from",
    -np.inf: "it gives a value that the model cannot",
}


def remeasured(move: Move, marginal: Marginal) -> Gap:
    """The gap with new probes, and again from a start that differs in its last digits, where all
    rounding differs too."""
    run, gaps = move.run, [gap(move, marginal, True)]
    if gaps[0].is_nil:
        return gaps[0]
    for _ in range(2 if marginal.draws else 1):
        noise = (
            1e-12 * move.target.rng.normal(size=len(run.start)) * move.target.continuous(run.start)
        )
        nudged = replace(move, run=run.again(run.trace.inputs, run.start * (1 + noise)))
        gaps.append(gap(nudged, marginal, True))
    values, error = np.array([each.value for each in gaps]), max(each.error for each in gaps)
    if np.isinf(values).all():
        return gaps[0]
    if np.isnan(values).any() or (error < SMALL and abs(values).max() < 100 * error):
        raise WithinRounding
    if not np.ptp(values) < AGREEMENT * abs(values).min():
        raise WithinRounding if abs(values).max() < SMALL else LostInRounding
    if abs(values).min() < 100 * error:
        raise LostInRounding
    if abs(values).min() < LEAST_GAP:
        raise Untraceable(Reason.SLIGHT, abs(values[0]))
    return gaps[0]


def imbalance(move: Move, replaced: np.ndarray, marginals: Sequence[Marginal]) -> Imbalance | None:
    """None if the move has no gap after all. `replaced` is what the kernel's other draws write.

    The move may be meant to integrate out those of them that it does not read. So it is held to
    the first of the `marginals` in which none that is left bears on its conditional.
    """
    move.run.call().program.serial, move = True, replace(move)  # Nothing measured so far is kept.
    none, full = np.zeros_like(move.own), Marginal()
    if (found := remeasured(move, full)).is_nil:
        return None
    if differs(move.run.start, move.old).any() and not move.has_density(move.old, move.new):
        return Imbalance(move, found.value, Reason.READS_REPLACED, full, none)
    unread = _unread(move, replaced & ~move.own) if found.value < np.inf else none
    for marginal in marginals:
        without = marginal.without(none)
        if not (without & ~unread).any() and not _bears_on(move, marginal, unread & ~without):
            break
    else:
        return Imbalance(move, found.value, Reason.IGNORES, full, unread)
    if marginal.draws and (found := remeasured(move, marginal)).is_nil:
        raise Untraceable(Reason.USES_STALE, move.names(without))
    if _reads_itself(move, OTHER_STATES):
        accepts = np.isfinite(found.value) and _is_metropolis(move)
        reason = Reason.ACCEPTANCE if accepts else Reason.NOT_REVERSIBLE
    else:
        rest = move.run.step.changes & ~move.before & ~move.own
        is_error = _is_an_update(move) and error_lasts(move, marginal, found.value, rest)
        reason = Reason.NOT_CONDITIONAL if is_error else Reason.PART_OF_AN_UPDATE
    return Imbalance(move, found.value, reason, marginal, without)


def _is_metropolis(move: Move) -> bool:
    """Whether the move or its way back can be rejected. One of them is accepted for certain."""
    if len(move.blocks) > 1:  # The choice of an atom would look like a rejection.
        return any(block.accept for block in move.blocks)
    if any(_can_reject(move.run, block) for block in move.blocks):
        return True
    with suppress(Untraceable):
        back = move.run.again(move.density(move.new, move.old).inputs, move.new)
        blocks = structure_of(back.call(), back.trace).blocks
        return any(_can_reject(back, block) for block in blocks if move.own[block.outputs].any())
    return False


def _can_reject(run: StepRun, block: DrawBlock) -> bool:
    """If the proposal is not random, the block is one threshold between staying and moving."""
    if not len(block.slots) == len(block.switches) == 1:
        return bool(block.accept)
    ends = (run.call().with_(run.trace.inputs, block.slots, z).outputs for z in (-UTMOST, UTMOST))
    outcomes = {x[block.outputs].tobytes() for x in ends}
    return outcomes == {x[block.outputs].tobytes() for x in (run.start, run.trace.outputs)}


def _is_an_update(move: Move) -> bool:
    """Whether the state after the move is surely one that the step means to be valid.

    In a step of several moves, a threshold's dependence on other draws can be overlooked, and the
    choice of an atom looks like a rejection. Labels may be renumbered at any time, and one
    branch of a random scan may make up for another.
    """
    step, target = move.run.step, move.target
    written = (target.flat.leaves[k].name for k in target.flat.owners[step.changes])
    if len(move.run.held) or any(name in target.model.labels for name in written):
        return False
    if not (step.changes & ~move.own).any():
        return True
    blocks = structure_of(move.run.call(), move.run.trace).blocks
    return not (
        any(block.compound for block in blocks if move.before[block.outputs].any())
        or any(block.switches for block in move.blocks)
        or (target.mixed & step.changes).any()
    )


def _reads_itself(move: Move, states: int) -> bool:
    """Whether the move's density depends on the values that it replaces."""
    from_its_end = np.where(move.own, move.new, move.run.start)
    return not move.has_density(from_its_end, move.new) or move.reads(move.own, states)


def _replaced_reads(move: Move) -> np.ndarray:
    """The variables whose old values the move reads, after earlier moves have replaced them."""
    owners, start = move.target.flat.owners, move.run.start
    masks = (move.before & (owners == k) for k in np.unique(owners[move.before]))
    read = [m for m in masks if not move.has_density(np.where(m, move.old, start), move.new)]
    return np.any(read, axis=0) if read else move.before


def _unread(move: Move, mask: np.ndarray) -> np.ndarray:
    """Those of these coordinates that do not affect the move's density."""
    unread, owners = np.zeros_like(mask), move.target.flat.owners
    for leaf in np.unique(owners[mask]):
        if not move.reads(part := mask & (owners == leaf), 6):
            unread |= part
        elif part.sum() > 1:
            for k in np.flatnonzero(part):
                unread[k] = not move.reads(one := np.arange(len(mask)) == k, _enough(move, one))
    return unread


def _enough(move: Move, mask: np.ndarray) -> int:
    """How many other values of these coordinates to try. Discrete ones often have equal effects."""
    return 3 if (move.target.continuous(move.old) & ~move.target.mixed)[mask].all() else 12


def _bears_on(move: Move, marginal: Marginal, mask: np.ndarray) -> bool:
    """Whether the model's conditional for the move depends on these coordinates, or may."""
    if not mask.any():
        return False
    old, continuous = move.old, move.target.continuous(move.old)
    # Where other variables fix signs and zeros, only the sizes can be changed.
    scaled = np.where(continuous, old * move.target.rng.uniform(0.9, 1.1, (3, len(old))), old)
    candidates = [move.others(mask, _enough(move, mask)), list(scaled)]
    for others in candidates[: 1 + continuous[mask].any()]:
        ratios = []
        for other in [old, *others]:
            with suppress(Untraceable):  # The model may rule such a state out.
                states = [np.where(mask, other, x) for x in (old, move.new)]
                ratios.append(marginal.ratio(move.run, states)[0].log)
            if ratios and not abs(ratios[-1] - ratios[0]) < TOLERANCE:
                return True
        if len(ratios) > max(len(others) / 2, 1):
            return False
    return True
