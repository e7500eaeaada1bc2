"""Whether a gap shows that a move is wrong. Many right kernels have one, so each way in which a
move could be right in spite of it is ruled out first."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import listed
from ...values.walking import show
from . import excuses
from .balance import TOLERANCE, Gap, Marginal, Move, gap
from .contrast import contrast
from .program import differs
from .trouble import SPLIT, Blurred, Untraceable

LEAST_GAP, CONTRAST_SECONDS, DIGITS = 1e-5, 3.0, 4
LEAST_ATOM = -12.0  # In logs. Smaller atoms are those of rounding.
AGREEMENT, SMALL = 0.01, 0.01  # Of two measurements of a gap; and a gap that rounding can make.
REVERSIBLE = "Write it as Gibbs draws, or as one proposal that is accepted or rejected"


class Coarse(Exception):
    """The gap is within what rounding can do at this point, which so shows nothing."""


class Slight(Untraceable):
    def __init__(self, value: float) -> None:
        super().__init__(f"it has a gap of {abs(value):.1e}, too small to tell from rounding")


@dataclass(frozen=True)
class Fault:
    gap: float
    moved: np.ndarray
    describe: Callable[[], str]  # It goes on from "is wrong".


def settled(move: Move, marginal: Marginal, same_past: bool = False) -> Gap:
    """Measured anew, and again from a start that differs in its last digits, where all rounding
    differs too."""
    run, gaps = move.run, [gap(move, marginal, True, same_past)]
    if gaps[0].is_nil:
        return gaps[0]
    for _ in range(2 if marginal.draws else 1):
        noise = (
            1e-12 * move.target.rng.normal(size=len(run.start)) * move.target.continuous(run.start)
        )
        nudged = replace(move, run=run.again(run.trace.inputs, run.start * (1 + noise)))
        gaps.append(gap(nudged, marginal, True, same_past))
    values, error = np.array([each.value for each in gaps]), max(each.error for each in gaps)
    if np.isinf(values).all():
        return gaps[0]
    if np.isnan(values).any() or (error < SMALL and abs(values).max() < 100 * error):
        raise Coarse
    if not np.ptp(values) < AGREEMENT * abs(values).min():
        if abs(values).max() < SMALL:
            raise Coarse
        raise Untraceable("its density at one point is not the same twice")
    if abs(values).min() < 100 * error:
        raise Blurred
    if abs(values).min() < LEAST_GAP:
        raise Slight(values[0])
    return gaps[0]


def fault(
    move: Move, later: np.ndarray, mendable: np.ndarray, marginals: Sequence[Marginal]
) -> Fault | None:
    """None if it is in balance after all. `later` are the step's coordinates that come after the
    move, and `mendable` those that something redraws."""
    move.run.call().program.serial, move = True, replace(move)  # Nothing measured so far is kept.
    flat, labels = move.target.flat, move.target.model.labels
    if any(flat.leaves[k].name in labels for k in flat.owners[move.run.step.changes]):
        raise Untraceable("it is out of balance, but may only number its groups otherwise")
    if (later.any() or move.before.any()) and excuses.has_atoms(move):
        if settled(move, Marginal()).is_nil:
            return None
        raise Untraceable("it scans variables that have atoms, as in spike and slab", SPLIT)
    chooses = len(move.blocks) == 1 and bool(move.blocks[0].smooth) and move.blocks[0].compound
    drawn = move.moved if chooses else move.own  # A random scan keeps what it does not choose.
    target, gibbs = move.target, not move.reads(drawn, 3)
    if gibbs and (singular := _singular(move)):
        return singular
    if (found := settled(move, marginal := Marginal())).is_nil:
        return None
    off = f"it is out of balance in {_names(move, move.moved)}, by {abs(found.value):.2g}"
    if found.value == -np.inf and later.any() and excuses.ends_possibly(move):
        raise Untraceable("it passes through a state that the model cannot give", SPLIT)
    if excuses.depends_on_later_draws(move):
        raise Untraceable("the order of its draws is unclear", "Make each draw where it is used")
    accepts = len(move.blocks) == 1 and move.blocks[0].accept is not None
    past = move.before.any() and differs(move.run.start, move.old).any()
    if past and excuses.is_balanced_alone(move):
        # A discrete draw must have ignored the new values, or it may have only renumbered them.
        unchanged = np.where(move.before, move.run.start, move.new)
        if excuses.is_discrete(move) and not excuses.has_its_density(
            move, move.run.start, unchanged
        ):
            gibbs = accepts = False
        if not (gibbs or accepts) or settled(move, marginal, same_past=True).is_nil:
            raise Untraceable(f"{off}, and reads values that it has replaced", REVERSIBLE)
        how = f"it reads what was computed from the old {_names(move, _stale(move))}"
        return Fault(found.value, move.moved, lambda: _described(move, found, None, how))
    if past and not np.isclose(gap(move.alone(), marginal).value, found.value, 0, TOLERANCE):
        raise Untraceable(f"{off}, and reads values that it has replaced", REVERSIBLE)
    if not gibbs and not (np.isfinite(found.value) and (accepts or excuses.is_simple(move, found))):
        raise Untraceable(f"{off}, but may be right without being reversible", REVERSIBLE)
    if not accepts and excuses.is_read_later(move, later):
        raise Untraceable(f"{off}, but its later draws read the old value and may mend that")
    if (later.any() or move.before.any()) and excuses.may_renumber(move):
        raise Untraceable(f"{off}, but may renumber its values", "Renumber in a step of its own")
    mendable = (mendable | later) & ~drawn
    unread = excuses.unread_of(move, mendable) if found.value < np.inf else np.zeros_like(mendable)
    for marginal in marginals:
        without = marginal.without(unread)
        if not (without & ~unread).any() and not excuses.matters(move, marginal, unread & ~without):
            break
    else:
        raise Untraceable(
            f"{off}; it does not read {_names(move, unread)}, and may integrate that out",
            "Draw what it integrates out in a Gibbs step that is exact",
        )
    if marginal.draws and (found := settled(move, marginal)).is_nil:
        raise Untraceable(f"it integrates out {_names(move, without)} only at some points")
    if not gibbs and excuses.may_transform(move, marginal, found, mendable & ~unread):
        raise Untraceable(
            f"{off}; it may hold a transform of another variable fixed, and leave that stale",
            "Return that variable too",
        )

    def describe() -> str:
        k, how = None, ""
        with target.limited(CONTRAST_SECONDS), suppress(Untraceable):
            k, how = contrast(move, marginal) if gibbs and np.isfinite(found.value) else (k, how)
        usual = _ACCEPTS if accepts and not gibbs else ""
        return _described(move, found, k, how or _HOW.get(found.value, usual))

    return Fault(found.value, move.moved, describe)


_ACCEPTS = "its chance to accept does not fit the model and its proposal"
_HOW = {
    np.inf: "it could never draw the value that it starts from",
    -np.inf: "it gives a value that the model cannot",
}


def _described(move: Move, found: Gap, coordinate: int | None, how: str) -> str:
    flat, point = move.target.flat, move.run.point
    name = _names(move, move.moved) if coordinate is None else flat.name(coordinate)
    size = (
        f"by a gap of {abs(found.value):.2g}" if np.isfinite(found.value) else "by an infinite gap"
    )
    at = np.flatnonzero(move.moved)[:8]
    to = ", ".join(f"{flat.name(k)} = {flat.shown(k, move.new[k])}" for k in at)
    params = show(flat.value(point.params, move.old), DIGITS)
    return (
        f"in {name}, {size}{how and ': '}{how}. This shows in its move to {to} from "
        f"params = {params}, with data = {show(point.data, DIGITS)}"
    )


def _names(move: Move, mask: np.ndarray) -> str:
    return listed(move.target.names(mask) or ["nothing"])


def _stale(move: Move) -> np.ndarray:
    """The variables whose replaced values the move reads."""
    owners, start = move.target.flat.owners, move.run.start
    masks = (move.before & (owners == k) for k in np.unique(owners[move.before]))
    read = [
        mask
        for mask in masks
        if not excuses.has_its_density(move, np.where(mask, move.old, start), move.new)
    ]
    return np.any(read, axis=0) if read else move.before


def _singular(move: Move) -> Fault | None:
    """A Gibbs draw needs as many continuous inputs as the model has dimensions for it."""
    target, point, forward = (
        move.target,
        move.run.point,
        move.density(move.run.start, move.new, True),
    )
    inputs = sum(len(block.smooth) * (not block.flat) for block in move.blocks)
    is_rounding = forward.error > TOLERANCE or (not inputs and forward.log < LEAST_ATOM)
    if "prior" in target.problems or forward.free.sum() < inputs or is_rounding:
        return None
    with suppress(Untraceable):
        free = target.ratio(point, move.old, move.new, False).free[1] & move.moved
        derived = target.derived(point, move.old) & ~move.own
        if free.sum() > forward.free.sum() and not (derived.any() and move.reads(derived, 3)):
            how = "it has an atom there, where the model has a density"
            if forward.free.any():
                how = f"of its {free.sum()} values, only {forward.free.sum()} can vary freely there"
            return Fault(np.inf, move.moved, lambda: _described(move, Gap(np.inf), None, how))
    return None
