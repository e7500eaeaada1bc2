"""Whether a wrong Gibbs draw of s stays wrong after other variables t are drawn again.

It need not. A draw whose slope on t has the wrong sign can leave s with its right marginal, and a
fresh t then mends the state. The marginal of s is surely wrong if the error is the same for all t:

- in the values of s. The draw's density is then f(s) π(s | t) / Z(t). A right marginal would need
  E[1 / Z(t) | s] = 1 / f(s), which by Jensen's inequality holds only for a constant f;
- or in the random numbers of a continuous draw, as when an sd is off by a factor. It is then
  shifted or stretched in the same way for each t, and so is the marginal.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .detailed_balance import TOLERANCE, Marginal, Move
from .reasons import Untraceable
from .search import changed

OTHER_VALUES = 12  # Of t. At half of them, at least, the gap has to be computed.
Ends = tuple[np.ndarray, np.ndarray]


def error_lasts(move: Move, marginal: Marginal, gap: float, redrawn: np.ndarray) -> bool:
    """`redrawn` is the mask of t."""
    if not redrawn.any():
        return True
    if not np.isfinite(gap):
        return False
    starts = [np.where(redrawn, x, move.old) for x in move.others(redrawn, OTHER_VALUES)]

    def same_values(start: np.ndarray) -> Ends:
        return start, np.where(move.own, move.new, start)

    def same_numbers(start: np.ndarray) -> Ends:
        a, b = (move.run.again(inputs, start).trace.outputs for inputs in _both_inputs(move))
        drawn = move.before | move.own
        return np.where(drawn, a, start), np.where(drawn, b, start)

    if _is_constant(move, marginal, gap, starts, same_values):
        return True
    is_smooth = all(len(block.smooth) == len(block.slots) for block in move.blocks)
    return is_smooth and _is_constant(move, marginal, gap, starts, same_numbers)


def _both_inputs(move: Move) -> Ends:
    """The random numbers with which the move draws its old value, and its new one."""
    new = move.run.call().program.padded(move.run.trace.inputs)
    slots = np.concatenate([np.empty(0, int), *(block.slots for block in move.blocks)])
    return changed(new, slots, move.density(move.run.start, move.old).inputs[slots]), new


def _is_constant(
    move: Move,
    marginal: Marginal,
    gap: float,
    starts: list[np.ndarray],
    ends: Callable[[np.ndarray], Ends],
) -> bool:
    agreeing = 0
    for start in starts:
        with suppress(Untraceable):  # The model may rule such a state out.
            old, new = ends(start)
            there, back = (move.density(start, end).log for end in (new, old))
            other = marginal.ratio(move.run, (old, new))[0].log + back - there
            if not abs(other - gap) < TOLERANCE / 10 + 1e-4 * abs(gap):
                return False
            if (new - old) @ (move.new - move.old) <= 0:  # Opposite errors can cancel.
                return False
            agreeing += 1
    return 2 * agreeing >= len(starts) > 0
