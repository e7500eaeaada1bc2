"""The probability of a discrete result that continuous noise gives, as in `rng.random() < p`.

Bisection finds where the result changes, and the probability is the noise's mass between those
edges. An argmax over Gumbel or exponential noise is measured in the same way.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from .dependence import REACH, UTMOST
from .reasons import Impossible, LostInRounding, Reason, Untraceable
from .search import Goal, Preimage, Search, changed

FINEST = 1e-11  # The precision of an edge.
REMEMBERED = 4  # Edges of each input, since thresholds often stay where they were.
MOST_CELLS = 40  # Results of one input.
RESOLUTION = 2e-15  # Of a uniform near 1, and the mass beyond REACH.
GRID = [-REACH, -1.1, 0.0, 1.1, REACH]
Key = list[float]
Look = Callable[[float], Search[Key]]


def along(goal: Goal, inputs: np.ndarray, at: int) -> Look:
    def look(z: float) -> Search[Key]:
        trace = yield changed(inputs, at, z)
        return trace.outputs[goal.outputs].tolist()

    return look


def edge(look: Look, key: Key, inside: float, outside: float, known: list[float]) -> Search[float]:
    """Where the result stops being `key`, by bisection. The `known` edges are tried first."""
    guesses = [z + side * 0.6 * FINEST for z in known for side in (-1, 1)]
    while abs(inside - outside) > 1.3 * FINEST:
        guesses = [z for z in guesses if (z - inside) * (z - outside) < 0]
        z = guesses.pop() if guesses else (inside + outside) / 2
        if (yield from look(z)) == key:
            inside = z
        else:
            outside = z
    found = (inside + outside) / 2
    known[:] = [*(z for z in known if abs(z - found) > FINEST), found][-REMEMBERED:]
    return found


def _known(goal: Goal, at: int) -> list[float]:
    return goal.call.program.edges.setdefault(int(goal.block.slots[at]), [])


def mass(low: float, high: float) -> float:
    return float(ndtr(high) - ndtr(low) if low + high < 0 else ndtr(-low) - ndtr(-high))


def stretches(
    goal: Goal, inputs: np.ndarray, at: int, key: Key
) -> Search[list[tuple[float, float]]]:
    """The intervals of one input that give `key`."""
    look, grid = along(goal, inputs, at), [*GRID, float(np.clip(inputs[at], -REACH, REACH))]
    grid += goal.rng.normal(0, 1.5, 12).clip(-REACH, REACH).tolist() if goal.thorough else []
    keys = {}
    for z in grid:
        keys[z] = yield from look(z)
    if key not in keys.values():
        if (inside := (yield from _find(goal, at, look, keys, key))) is None:
            return []
        keys[inside] = key
    grid, found, low = sorted(keys), [], -math.inf
    for a, b in pairwise(grid):
        if keys[a] != key == keys[b]:
            low = yield from edge(look, key, b, a, _known(goal, at))
        elif keys[a] == key != keys[b]:
            found.append((low, (yield from edge(look, key, a, b, _known(goal, at)))))
    return found + [(low, math.inf)] * (keys[grid[-1]] == key)


def _find(
    goal: Goal, at: int, look: Look, keys: dict[float, Key], key: Key
) -> Search[float | None]:
    """Results are mostly in order. If not, all are visited."""
    grid = sorted(keys)
    for a, b in pairwise(grid):
        low, high = (a, b) if keys[a] < keys[b] else (b, a)
        while keys[low] < key < keys[high] and abs(high - low) > FINEST:
            middle = (low + high) / 2
            keys[middle] = yield from look(middle)
            if keys[middle] == key:
                return middle
            low, high = (middle, high) if keys[middle] < key else (low, middle)
    return next((z for z, own in (yield from cells(goal, at, look)) if own == key), None)


def cells(goal: Goal, at: int, look: Look) -> Search[list[tuple[float, Key]]]:
    """A point in each interval that has a result of its own."""
    z, found = -REACH, list[tuple[float, Key]]()
    key = yield from look(low := z)
    for z in GRID[1:]:
        end = yield from look(z)
        while key != end:
            if len(found) > MOST_CELLS or math.isnan(sum(key) + sum(end)):
                raise Untraceable(Reason.MANY_CHOICES)
            high = yield from edge(look, key, low + 2 * FINEST, z, _known(goal, at))
            found.append(((low + high) / 2 if found else -REACH, key))
            key = yield from look((low := high) + 2 * FINEST)
    return [*found, (REACH, key)]


def within(goal: Goal, low: float, high: float) -> float:
    low, high = max(low, min(high - 1, -3)), min(high, max(low + 1, 3))
    return low + (high - low) * goal.rng.uniform(0.05, 0.95)


def pick(goal: Goal, inputs: np.ndarray, at: int = 0) -> Search[Preimage]:
    """One input alone decides, as in `rng.random() < p`."""
    found = yield from stretches(goal, inputs, at, goal.target.tolist())
    if not found:
        raise Impossible if len(goal.block.outputs) == 1 else Untraceable(Reason.NOT_SOLVED)
    total = sum(mass(*each) for each in found)
    if total < RESOLUTION:
        raise LostInRounding
    here, there = (changed(inputs, at, within(goal, *found[k])) for k in (0, -1))
    narrowest = min(high - low for low, high in found)
    return Preimage(math.log(total), here, there, error=RESOLUTION / total + FINEST / narrowest)


def acceptance(goal: Goal, inputs: np.ndarray) -> Search[float]:
    """The probability that the proposal in `inputs` is accepted."""
    assert goal.block.accept
    at, end = goal.block.accept
    look, far = along(goal, inputs, at), -math.copysign(REACH, end)
    key = yield from look(end)
    if (yield from look(far)) == key:
        return 1.0
    z = yield from edge(look, key, end, far, _known(goal, at))
    return float(ndtr(z if end < 0 else -z))


def race(goal: Goal, inputs: np.ndarray) -> Search[Preimage]:
    """The largest of some weights plus Gumbel noise wins, or the least of some exponentials.

    With all the noise at one level, each rival's handicap is how far it has to rise to win.
    """
    count, key = len(inputs), goal.target.tolist()
    for sign in (1, -1):

        def lifted(k: int, level: float, sign: int = sign) -> Look:
            return along(goal, np.full(count, sign * _noise_at(level)), k)

        leader, winners, rises = (yield from lifted(0, 0)(sign * _noise_at(0))), [], []
        for k in range(count):
            winners.append((yield from lifted(k, 0)(sign * UTMOST)))
            z = math.nan
            if winners[k] != leader:
                ends = sign * _noise_at(0), sign * UTMOST
                z = yield from edge(lifted(k, 0), leader, *ends, _known(goal, k))
            rises.append(float(-np.log(-log_ndtr(sign * z))))
        # The leader loses by falling. One that cannot win at all has no weight.
        first = [k for k in range(count) if winners[k] == leader]
        sound = bool(first)
        for k in (k for k in range(count) if rises[k] < 12):
            for nudge, expected in ((-1e-7, leader), (1e-7, winners[k])):
                z = sign * _noise_at(rises[k] + 1.5 + nudge)
                sound &= (yield from lifted(k, 1.5)(z)) == expected
        if len(first) > 1:
            holds = []
            for k in first:
                holds.append((yield from lifted(k, 0)(-sign * UTMOST)) != leader)
            first = [k for k, falls in zip(first, holds, strict=True) if falls] or first[:1]
        if sound and len(first) == 1:
            break
    else:
        raise Untraceable(Reason.SEVERAL_CHOICES)
    weights = np.nan_to_num(np.exp(-np.array(rises)))
    weights[first] = 1
    mine = [k for k in range(count) if winners[k] == key and weights[k]]
    if not mine:
        raise Impossible if len(goal.block.outputs) == 1 else LostInRounding
    share = float(weights[mine].sum() / weights.sum())
    here, there = (
        changed(np.full(count, sign * _noise_at(g)), mine[0], sign * UTMOST) for g in (0, -1)
    )
    return Preimage(math.log(share), here, there, error=RESOLUTION / share)


def _noise_at(gumbel: float) -> float:
    return float(ndtri_exp(-math.exp(-gumbel)))
