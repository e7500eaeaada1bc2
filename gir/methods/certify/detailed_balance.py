"""The log ratio of detailed balance, or *gap*: log π(x′) K(x′, x) − log π(x) K(x, x′).

It is 0 for every move from x to x′ of a kernel K that is reversible under the model's density π.
A scan of several updates is not reversible, so a step is cut into *moves*, each some blocks of it.
A move starts from the state that the blocks before it have left.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import listed
from .density import Density, Request, density
from .joint_density import JointDensity, Ratio
from .program import differs
from .reasons import Impossible, LostInRounding, Reason, Untraceable
from .search import changed
from .steps import StepRun
from .structure import DrawBlock

TOLERANCE = 1e-6  # A smaller gap counts as 0.


@dataclass(frozen=True)
class Gap:
    value: float
    error: float = 0.0

    @property
    def is_nil(self) -> bool:
        return abs(self.value) < TOLERANCE


@dataclass(frozen=True, eq=False)
class Move:
    run: StepRun
    before: np.ndarray  # These are masks of coordinates.
    own: np.ndarray
    blocks: Sequence[DrawBlock]

    @classmethod
    def of(cls, run: StepRun, before: np.ndarray, blocks: Sequence[DrawBlock]) -> "Move":
        own = np.zeros_like(before)
        own[np.concatenate([block.outputs for block in blocks])] = True
        return cls(run, before, own, blocks)

    @property
    def target(self) -> JointDensity:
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

    def names(self, mask: np.ndarray) -> str:
        return listed(self.target.names(mask) or ["nothing"])

    def has_density(self, start: np.ndarray, end: np.ndarray) -> bool:
        """Whether a move between these states has the same density as this one."""
        with suppress(Untraceable):
            return abs(self.density(start, end).log - self.forward.log) < TOLERANCE / 10
        return False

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
            if not self.has_density(start, end):
                return True
            try:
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
        self, run: StepRun, states: Sequence[np.ndarray], thorough: bool = False
    ) -> tuple[Ratio, np.ndarray]:
        """And the second state, with new values for what is integrated out."""
        states, log, error = list(states), 0.0, 0.0
        for k, sign in enumerate((1, -1)):
            for draw in reversed(self.draws):
                fresh = replace(draw.run, point=run.point).again(np.empty(0), states[k])
                if fresh.trace.error:
                    raise Untraceable(Reason.MARGINAL_UNKNOWN)
                move = replace(draw, run=fresh)
                found, states[k] = move.density(move.old, move.new, thorough), move.new
                log, error = log + sign * found.log, error + found.error
        ratio = run.step.target.ratio(run.point, states[0], states[1], thorough)
        return replace(ratio, log=ratio.log + log, error=ratio.error + error), states[1]


def gap(move: Move, marginal: Marginal, thorough: bool = False) -> Gap:
    """It is ∞ if the move cannot be undone, and −∞ if it leaves the model's support.

    The way back starts as if the blocks before had changed nothing, and from other values of what
    is integrated out. So a move that reads either has a gap.
    """
    forward = move.density(move.run.start, move.new, True) if thorough else move.forward
    try:
        ratio, there = marginal.ratio(move.run, (move.old, move.new), thorough)
    except Impossible:
        return Gap(-np.inf)
    try:
        back = move.density(there, np.where(move.own, move.old, there), thorough)
    except Impossible:
        return Gap(np.inf)
    except Untraceable as failure:
        if failure.cause.reason is Reason.NOT_SOLVED:
            raise Untraceable(Reason.NO_WAY_BACK, move.names(move.moved)) from None
        raise
    value, error = ratio.log + back.log - forward.log, ratio.error + forward.error + back.error
    first, second = ratio.free
    lacking = [
        own & move.moved & ~kernel.free for own, kernel in ((first, back), (second, forward))
    ]
    elsewhere = (first != second) & ~move.own & ~marginal.without(move.own)
    if (elsewhere | back.free & ~first | forward.free & ~second | lacking[0] ^ lacking[1]).any():
        if error > TOLERANCE:  # Rounding may have hidden a dimension.
            return Gap(np.nan)
        dimensions = int(forward.free.sum()), int((second & move.own).sum())
        if dimensions[0] == dimensions[1]:
            raise LostInRounding
        raise Untraceable(Reason.DIMENSIONS, move.names(move.own), *dimensions)
    if lacking[0].any():
        value += _log_stretch(move, lacking[0], forward)
    return Gap(value, error)


def _log_stretch(move: Move, carried: np.ndarray, forward: Density) -> float:
    """The Jacobian of the coordinates that a move carries along with those that it draws."""
    target, slopes = np.where(move.own & ~forward.free, np.nan, move.new), []
    if (move.target.derived(move.run.point, move.old) & move.moved).any():
        raise Untraceable(Reason.SUBSPACE)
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
        raise Untraceable(Reason.SUBSPACE)
    return float(log)
