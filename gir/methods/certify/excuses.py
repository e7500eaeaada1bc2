"""The ways in which a move that is out of balance may still belong to a right kernel."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .balance import TOLERANCE, Gap, Marginal, Move, gap
from .probing import FAR
from .program import differs
from .search import changed
from .structure import structure_of
from .trouble import Impossible, Untraceable

FAITHFUL_RUNS, SOME_POINTS = 12, 40


def is_balanced_alone(move: Move) -> bool:
    with suppress(Untraceable):
        return gap(move.alone(), Marginal()).is_nil
    return False


def is_discrete(move: Move) -> bool:
    return not move.forward.free.any()


def has_its_density(move: Move, start: np.ndarray, end: np.ndarray) -> bool:
    with suppress(Untraceable):
        return abs(move.density(start, end).log - move.forward.log) < TOLERANCE
    return False


def depends_on_later_draws(move: Move) -> bool:
    """An effect on a threshold may have gone unseen, and the draws be in the wrong order."""
    run, rng = move.run, move.target.rng
    if not any(block.switches or block.accept for block in move.blocks):
        return False
    blocks = structure_of(run.call(), run.trace).blocks
    later = [b.slots[b.noise] for b in blocks if not (move.before | move.own)[b.outputs].any()]
    slots = np.concatenate([np.empty(0, int), *later])
    for signs in (-1, 1, *rng.choice([-1, 1], (2, len(slots)))) if len(slots) else ():
        held = changed(run.call().program.padded(run.held), slots, FAR * signs)
        with suppress(Untraceable):
            other = replace(move, run=replace(run, held=held)).density(run.start, move.new)
            if abs(other.log - move.forward.log) > 10 * TOLERANCE:
                return True
    return False


def has_atoms(move: Move) -> bool:
    """Whether its step changes a coordinate that has a density in some states and not in others.

    Its choices then look like rejections, so the cut into moves cannot be relied on.
    """
    kinds = np.array([move.target.continuous(p.x) for p in move.target.points[:SOME_POINTS]])
    return bool((kinds.any(axis=0) & ~kinds.all(axis=0) & move.run.step.changes).any())


def ends_possibly(move: Move) -> bool:
    """Whether the model can give the state at which the whole step ends, or may."""
    try:
        move.target.ratio(move.run.point, move.run.start, move.run.trace.outputs, False)
    except Untraceable as doubt:
        return not isinstance(doubt, Impossible)
    return True


def may_renumber(move: Move) -> bool:
    """Then the states between a scan's draws are not what its result makes them seem."""
    step, written = move.run.step, structure_of(move.run.call(), move.run.trace).written
    if not is_discrete(move) or not step.reads(written, 30):
        return False
    for run in step.ordered[0][:FAITHFUL_RUNS]:
        blocks, before = structure_of(run.call(), run.trace).blocks, np.zeros(len(run.start), bool)
        for _, group in itertools.groupby(blocks, lambda block: block.place):
            move = Move.of(run, before, list(group))
            past = differs(run.start, move.old).any() and not any(b.accept for b in move.blocks)
            if past and not has_its_density(move, move.old, move.new):
                return True
            before = before | move.own
    return False


def is_simple(move: Move, found: Gap) -> bool:
    """A single continuous draw; or a choice between two values, where balance is necessary."""
    if len(move.blocks) != 1 or found.narrow or len(move.blocks[0].slots) > 1:
        return False
    block, values = move.blocks[0], np.unique(move.target.matrix[:, move.own])
    return len(block.outputs) == 1 and (bool(block.smooth) or len(values) == 2)


def is_read_later(move: Move, later: np.ndarray) -> bool:
    """Then the state after the move is not all that the rest of the step knows."""
    if not later.any():
        return False
    run, start = move.run, np.where(move.moved, move.new, move.run.start)
    solution = move.density(start, move.new).inputs
    inputs, own = run.call().program.padded(run.trace.inputs), move.forward.inputs
    kept = np.flatnonzero(own == inputs[: len(own)])  # The others were drawn anew.
    inputs[kept] = solution[kept]
    a, b, rest = run.trace, run.again(inputs, start).trace, np.setdiff1d(run.trace.used, kept)
    same = np.allclose(a.outputs[later], b.outputs[later], 1e-7, 0)
    return not (same and np.allclose(a.log_densities(rest), b.log_densities(rest), 0, 1e-7))


def unread_of(move: Move, mask: np.ndarray) -> np.ndarray:
    """Those of these coordinates that do not affect the move's density."""
    unread, owners = np.zeros_like(mask), move.target.flat.owners
    for leaf in np.unique(owners[mask]):
        if not move.reads(part := mask & (owners == leaf), 6):
            unread |= part
        elif part.sum() > 1:
            for k in np.flatnonzero(part):
                unread[k] = not move.reads(np.arange(len(mask)) == k, 3)
    return unread


def matters(move: Move, marginal: Marginal, mask: np.ndarray) -> bool:
    """Whether the model's conditional for the move depends on these coordinates, or may."""
    if not mask.any():
        return False
    target, run = move.target, move.run
    try:
        usual = marginal.ratio(run, (move.old, move.new))[0].log
    except Untraceable:
        return True
    derived, smooth = target.derived(run.point, move.old), target.continuous(move.old)

    def changes(at: np.ndarray, others: Sequence[np.ndarray]) -> bool | None:
        """None if most of the other values are impossible."""
        same = 0
        for other in others:
            with suppress(Untraceable):
                states = (np.where(at, other, x) for x in (move.old, move.new))
                states = (target.completed(run.point, x, derived) for x in states)
                if not abs(marginal.ratio(run, list(states))[0].log - usual) < TOLERANCE:
                    return True
                same += 1
        return None if 2 * same < len(others) else False

    found = changes(mask, move.others(mask, 3 if smooth[mask].all() else 12))
    if found is None and all(
        target.flat.leaves[k].dtype.kind == "f" for k in target.flat.owners[mask]
    ):
        # Signs and zeros that other variables fix are kept.
        found = changes(mask & smooth, move.old * target.rng.uniform(0.9, 1.1, (3, len(mask))))
    return found is not False


def may_transform(move: Move, marginal: Marginal, found: Gap, read: np.ndarray) -> bool:
    """A step in other coordinates, as in interweaving, is right if what it leaves stale is redrawn.

    Its gap depends on that variable, and it does not read just what its conditional depends on.
    """
    if not matters(move, marginal, read):
        return False
    target, run = move.target, move.run
    gaps = []
    for other in move.others(read, 3):
        trace = replace(run.trace, outputs=np.where(read, other, move.new))
        start = np.where(read, other, move.old)
        with suppress(Untraceable):
            gaps.append(
                gap(replace(move, run=replace(run, start=start, trace=trace)), marginal).value
            )
    if gaps and np.allclose(gaps, found.value, 0, TOLERANCE):
        return False
    owners = target.flat.owners
    for mask in ((owners == k) & ~move.own & ~marginal.without(read) for k in np.unique(owners)):
        if mask.any() and move.reads(mask, 3) != matters(move, marginal, mask):
            return True
    elsewhere = replace(
        move, run=replace(run, point=target.with_data(run.point, target.points[-1]))
    )
    try:
        ratios = [marginal.ratio(m.run, (m.old, m.new))[0].log for m in (move, elsewhere)]
    except Untraceable:
        return True
    reads = True
    with suppress(Untraceable):
        reads = abs(elsewhere.forward.log - move.forward.log) > TOLERANCE
    return reads != (abs(ratios[0] - ratios[1]) > TOLERANCE)
