"""The gap of a move from x to x′: log π(x′) K(x′, x) − log π(x) K(x, x′), which must be 0.

A move is some blocks of a step. It starts from the state that the blocks before it have left.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .density import Density, Request, density
from .program import differs
from .runs import Run
from .search import changed
from .structure import Block
from .target import Ratio, Target
from .trouble import Impossible, Untraceable

TOLERANCE = 1e-6
UNEQUAL = Untraceable("it moves between spaces of different dimensions")


@dataclass(frozen=True)
class Gap:
    value: float
    error: float = 0.0
    narrow: bool = False  # Whether the move has fewer dimensions than it writes.

    @property
    def is_nil(self) -> bool:
        return abs(self.value) < TOLERANCE


@dataclass(frozen=True, eq=False)
class Move:
    run: Run
    before: np.ndarray  # These are masks of coordinates.
    own: np.ndarray
    blocks: Sequence[Block]

    @classmethod
    def of(cls, run: Run, before: np.ndarray, blocks: Sequence[Block]) -> "Move":
        own = np.zeros_like(before)
        own[np.concatenate([block.outputs for block in blocks])] = True
        return cls(run, before, own, blocks)

    @property
    def target(self) -> Target:
        return self.run.step.target

    @functools.cached_property
    def old(self) -> np.ndarray:
        return np.where(self.before, self.run.trace.outputs, self.run.start)

    @functools.cached_property
    def new(self) -> np.ndarray:
        return np.where(self.own, self.run.trace.outputs, self.old)

    @functools.cached_property
    def moved(self) -> np.ndarray:
        return differs(self.old, self.new)

    @functools.cached_property
    def forward(self) -> Density:
        return self.density(self.run.start, self.new)

    def density(self, start: np.ndarray, end: np.ndarray, thorough: bool = False) -> Density:
        """Of the move's coordinates in `end`, given the earlier ones there."""
        call, guess = self.run.call(start), self.run.trace.inputs
        return density(
            Request(call, end, self.own, self.before, guess, self.target.order, thorough)
        )

    def alone(self) -> "Move":
        """As if the blocks before it had changed nothing."""
        if not self.before.any():
            return self
        return replace(self, run=self.run.again(self.density(self.old, self.new).inputs, self.old))

    def others(self, mask: np.ndarray, count: int) -> list[np.ndarray]:
        """States of other points that differ within `mask`, from this one and from each other."""
        found = {self.old[mask].tobytes(): self.old}
        for k in self.target.rng.permutation(len(self.target.points))[: 20 * count]:
            found.setdefault((x := self.target.points[k].x)[mask].tobytes(), x)
            if len(found) > count:
                break
        return list(found.values())[1:]

    def reads(self, mask: np.ndarray, count: int = 1) -> bool:
        """Whether its density depends on these values at the start of the step."""
        for other in self.others(mask, count):
            start, end = np.where(mask, other, self.run.start), self.new
            if (mask & self.before).any():
                start, end = (
                    np.where(mask, other, self.old),
                    np.where(mask & self.before, other, end),
                )
            try:
                if not abs(self.density(start, end).log - self.forward.log) < TOLERANCE / 10:
                    return True
                # One of the two directions is accepted for certain, whatever the step reads.
                if self.blocks and self.blocks[0].accept and not (mask & self.own).any():
                    a, b = np.where(self.own, self.old, end), np.where(self.own, self.new, start)
                    usual = self.density(np.where(self.own, self.new, self.run.start), self.old)
                    if not abs(self.density(b, a).log - usual.log) < TOLERANCE / 10:
                        return True
            except Untraceable:
                return True
        return False


@dataclass(frozen=True)
class Marginal:
    """The model with some variables integrated out, by Chib's identity.

    π(x) = π(x, s) / π(s | x) for any s, and an exact Gibbs draw of s has the density π(s | x).
    """

    draws: tuple[Move, ...] = ()  # Examples of such draws. Each may ignore those before it.

    def without(self, like: np.ndarray) -> np.ndarray:
        return np.any([np.zeros(len(like), bool), *(draw.own for draw in self.draws)], axis=0)

    def ratio(
        self, run: Run, states: Sequence[np.ndarray], thorough: bool = False
    ) -> tuple[Ratio, np.ndarray]:
        """And the second state, with new values for what is integrated out."""
        states, log, error = list(states), 0.0, 0.0
        for k, sign in enumerate((1, -1)):
            for draw in reversed(self.draws):
                fresh = replace(draw.run, point=run.point).again(np.empty(0), states[k])
                if fresh.trace.error:
                    raise Untraceable("what it integrates out could not be drawn")
                move = replace(draw, run=fresh)
                found, states[k] = move.density(move.old, move.new, thorough), move.new
                log, error = log + sign * found.log, error + found.error
        ratio = run.step.target.ratio(run.point, states[0], states[1], thorough)
        return replace(ratio, log=ratio.log + log, error=ratio.error + error), states[1]


def gap(move: Move, marginal: Marginal, thorough: bool = False, same_past: bool = False) -> Gap:
    """It is ∞ if the move cannot be undone, and −∞ if it leaves the model's support.

    The way back starts as if the blocks before had changed nothing, and from other values of what
    is integrated out. So a move that reads either has a gap, unless it has the `same_past`.
    """
    forward = move.density(move.run.start, move.new, True) if thorough else move.forward
    try:
        ratio, there = marginal.ratio(move.run, (move.old, move.new), thorough)
    except Impossible:
        return Gap(-np.inf)
    start = np.where(move.before, move.run.start, there) if same_past else there
    try:
        back = move.density(start, np.where(move.own, move.old, there), thorough)
    except Impossible:
        return Gap(np.inf)
    value, error = ratio.log + back.log - forward.log, ratio.error + forward.error + back.error
    first, second = ratio.free
    lacking = [
        own & move.moved & ~kernel.free for own, kernel in ((first, back), (second, forward))
    ]
    elsewhere = (first != second) & ~move.own & ~marginal.without(move.own)
    if (elsewhere | back.free & ~first | forward.free & ~second | lacking[0] ^ lacking[1]).any():
        if error > TOLERANCE:  # Rounding may have hidden a dimension.
            return Gap(np.nan)
        raise UNEQUAL
    if narrow := bool(lacking[0].any()):
        value += _log_stretch(move, lacking[0], forward)
    return Gap(value, error, narrow)


def _log_stretch(move: Move, carried: np.ndarray, forward: Density) -> float:
    """The Jacobian of the coordinates that a move carries along with those that it draws."""
    target, slopes = np.where(move.own & ~forward.free, np.nan, move.new), []
    if (move.target.derived(move.run.point, move.old) & move.moved).any():
        raise Untraceable("it moves in fewer dimensions than it writes")
    for k in np.flatnonzero(carried):
        step, ends = 1e-5 * min(abs(move.old[k]), np.std(move.target.matrix[:, k])), []
        for side in (step, -step):
            call = move.run.call(changed(move.run.start, k, move.old[k] + side))
            given, none = move.before | forward.free, np.zeros(len(target), bool)
            inputs = forward.inputs
            if given.any():
                inputs = density(
                    Request(call, target, none, given, inputs, move.target.order)
                ).inputs
            ends.append(call(inputs).outputs[carried])
        slopes.append((ends[0] - ends[1]) / (2 * step))
    if not np.isfinite(log := np.linalg.slogdet(slopes)[1]):
        raise Untraceable("it moves in fewer dimensions than it writes")
    return float(log)
