"""The density of outputs that are smooth functions of continuous draws.

Newton's method finds the draws, and the Jacobian turns their density into that of the outputs.
Draws that are left over are integrated out: in closed form if the map is linear in normal noise,
and otherwise by quadrature.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .dependence import NUDGE, REACH
from .families import LOG_ROOT_2PI
from .program import differs
from .quadrature import nodes
from .reasons import Reason, Untraceable
from .search import Goal, Preimage, Search, changed, matches
from .thresholds import Key, edge

STEP, ROUGH_STEP = 1e-4, 1e-6  # Of central differences for a volume, and of Newton's forward ones.
CONVERGED, MOST_ITERATIONS, RANK = 1e-10, 30, 1e-6
EPSILON = 2.0**-52


def step_of(rng: np.random.Generator, thorough: bool) -> float:
    """Thorough measurements differ in their step, so that its error shows."""
    return STEP * (rng.uniform(0.3, 1.5) if thorough else 1)


def newton(goal: Goal, inputs: np.ndarray, at: list[int]) -> Search[np.ndarray | None]:
    """Inputs that give the target. Only those `at` these positions are changed."""

    def scaled(outputs: np.ndarray) -> np.ndarray:
        return np.where(logs, np.log(outputs), outputs)

    outputs = yield from goal.look(inputs)
    logs = goal.logs & (outputs > 0)
    target, inverse = scaled(goal.target), None
    for _ in range(MOST_ITERATIONS):
        miss = target - (here := scaled(outputs))
        if (abs(outputs - goal.target) <= 2 * EPSILON * abs(goal.target)).all():
            return inputs
        if not np.isfinite(miss).all():
            return None
        if fresh := inverse is None:
            slopes = np.empty((len(miss), len(at)))
            for j, k in enumerate(at):
                moved = yield from goal.look(changed(inputs, k, inputs[k] + ROUGH_STEP))
                slopes[:, j] = (scaled(moved) - here) / ROUGH_STEP
            sizes = np.sqrt((slopes**2).sum(axis=1))
            if not np.isfinite(sizes).all() or not sizes.any():
                break
            weights = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
            inverse = np.linalg.pinv(slopes * weights[:, None], 10 * RANK) * weights
        step, before = inverse @ miss, np.linalg.norm(weights * miss)
        if abs(step).max() < CONVERGED:
            inputs = changed(inputs, at, inputs[at] + step)
            outputs = yield from goal.look(inputs)
            return inputs if _is_near(goal, outputs, sizes) else None
        first = min(1, 3 / abs(step).max())
        for share in (1, first / 2, first / 6, first / 30) if fresh else (1,):
            trial = changed(inputs, at, inputs[at] + share * step)
            found = yield from goal.look(trial)
            if (after := np.linalg.norm(weights * (target - scaled(found)))) < before:
                inputs, outputs = trial, found
                break
        else:
            if fresh:
                return inputs if _is_near(goal, outputs, sizes) else None
        inverse = inverse if after < before / 1000 else None  # A linear map needs no new slopes.
    return inputs if goal.is_met(outputs) else None


def _is_near(goal: Goal, outputs: np.ndarray, slopes: np.ndarray) -> bool:
    near = abs(outputs - goal.target) <= 10 * CONVERGED * slopes * ~goal.logs
    return bool((near | matches(outputs, goal.target)).all())


def slopes_at(goal: Goal, inputs: np.ndarray, at: list[int]) -> Search[np.ndarray]:
    step, slopes = step_of(goal.rng, goal.thorough), np.empty((len(goal.outputs), len(at)))
    for j, k in enumerate(at):
        up = yield from goal.look(changed(inputs, k, inputs[k] + step))
        down = yield from goal.look(changed(inputs, k, inputs[k] - step))
        slopes[:, j] = np.where(differs(up, down), (up - down) / (2 * step), 0 * up * down)
    if not np.isfinite(slopes).all():
        raise Untraceable(Reason.ROUNDING)
    return slopes


def independent(rows: np.ndarray) -> list[int]:
    """The first rows that add to the rank."""
    basis, chosen = np.empty((0, rows.shape[1])), list[int]()
    for k, row in enumerate(rows):
        if len(chosen) < len(row) and (size := np.linalg.norm(row / (top := abs(row).max()))) > 0:
            rest = row / top / size
            for _ in range(2):
                rest = rest - rest @ basis.T @ basis
            if (size := np.linalg.norm(rest)) > RANK:
                basis, chosen = np.vstack([basis, rest / size]), [*chosen, k]
    return chosen


def preimages(goal: Goal, inputs: np.ndarray, find_all: bool) -> Search[list[Preimage]]:
    """Each solution, with the density of its smooth inputs. With `find_all`, more are sought."""
    block, found = goal.block, list[Preimage]()
    every = goal.measure and (block.turns or find_all)
    for start in _starts(goal, inputs):
        solution = yield from newton(goal, start, block.smooth)
        if solution is None or any(is_same(way, solution) for way in found):
            continue
        if not goal.measure:
            return [Preimage(0.0, solution, solution)]
        way = yield from _measured(goal, solution)
        if not every or way.error > RANK or not np.array_equal(way.inputs, way.other):
            return [way]
        found.append(way)
    if len(found) == len(block.smooth) == 1:
        found += yield from _across_a_fold(goal, found[0])
    logs = sorted(way.log for way in found)
    folded = len(found) == 2 and len(found[0].live) == 1
    if len(found) > 1 and not folded and logs[-2] > logs[-1] - 25:
        raise Untraceable(Reason.MANY_TO_ONE)
    return found


def _across_a_fold(goal: Goal, known: Preimage) -> Search[list[Preimage]]:
    """Other solutions for a single input, by bisection: Newton's method can leap over a fold."""
    (at,), found = goal.block.smooth, []

    def is_above(z: float) -> Search[Key]:
        outputs = yield from goal.look(changed(known.inputs, at, z))
        return [float(outputs[0] > goal.target[0])]

    centre = 0 if goal.block.noise[at] else known.inputs[at]
    for side in (-1, 1):
        near, far = known.inputs[at] + side * NUDGE, centre + side * REACH
        if (above := (yield from is_above(near))) == (yield from is_above(far)):
            continue
        start = (yield from edge(is_above, above, near, far, [])) + side * NUDGE  # Clear of a jump.
        solution = yield from newton(goal, changed(known.inputs, at, start), [at])
        if solution is not None and not is_same(known, solution):
            found.append((yield from _measured(goal, solution)))
    return found


def is_same(way: Preimage, inputs: np.ndarray) -> bool:
    return np.allclose(inputs[list(way.live)], way.inputs[list(way.live)], 0, 1e-6)


def _starts(goal: Goal, inputs: np.ndarray) -> Iterator[np.ndarray]:
    at = goal.block.smooth
    yield inputs
    centre = np.where(goal.block.noise[at], 0, inputs[at])
    others = [-inputs[at], *(centre + z for z in (0.05, 2.5, -2.5, 6, -6))]
    others += [centre + goal.rng.normal(0, 1.5, len(at)) for _ in range(2 * goal.thorough)]
    yield from (changed(inputs, at, values) for values in others)


def _measured(goal: Goal, inputs: np.ndarray) -> Search[Preimage]:
    block = goal.block
    slopes = yield from slopes_at(goal, inputs, block.smooth)
    live = np.count_nonzero(slopes, axis=0) > 0
    at, slopes = [k for k, on in zip(block.smooth, live, strict=True) if on], slopes[:, live]
    if not live.all():
        yield from _require_idle(goal, inputs, at, [k for k in block.smooth if k not in at])
    rows = independent(slopes) if at else []
    free = tuple(goal.outputs[rows].tolist())
    sizes = abs(slopes[rows]).max(axis=1, initial=0)
    error = 10 * EPSILON * float((abs(goal.target[rows]) / sizes).sum()) / STEP
    if len(rows) > 1:
        error += 1e-10 / np.linalg.svd(slopes[rows] / sizes[:, None], compute_uv=False)[-1]
    latent = len(at) - len(rows) + len(block.hidden)
    if not latent:
        trace = yield inputs
        log = trace.log_densities(block.slots[at + block.whole]).sum() - _volume(slopes[rows])
        return Preimage(float(log), inputs, inputs, free, error, tuple(at))
    if block.accept or block.switches:
        raise Untraceable(Reason.LATENT)
    way = None
    if block.noise[at].all() and not block.hidden:
        way = yield from _gaussian(goal, inputs, at, slopes, rows)
    if way is None and latent == 1:
        way = yield from _integrated(goal, inputs, at, slopes, rows)
    if way is None:
        raise Untraceable(Reason.LATENT)
    return replace(way, free=free, error=error)


def _volume(slopes: np.ndarray) -> float:
    return float(np.linalg.slogdet(slopes)[1]) if slopes.size else 0.0


def _require_idle(goal: Goal, inputs: np.ndarray, at: list[int], idle: list[int]) -> Search[None]:
    """An input with no effect here must have none for other values, as a second try would."""
    for shift in (0, -5, 5) if at else (0,):
        base = changed(inputs, at, inputs[at] + shift)
        first = yield from goal.look(base)
        for z in (-REACH, -1.0, 1.0, REACH):
            if differs(first, (yield from goal.look(changed(base, idle, z)))).any():
                raise Untraceable(Reason.SECOND_TRY if at else Reason.CLIPPED)


def _gaussian(
    goal: Goal, inputs: np.ndarray, at: list[int], slopes: np.ndarray, rows: list[int]
) -> Search[Preimage | None]:
    """If the outputs are linear in the noise, they are normal."""
    move, sizes = goal.rng.normal(0, 2, len(at)), abs(slopes).sum(axis=1)
    trace = yield changed(inputs, at, inputs[at] + move)
    miss = trace.outputs[goal.outputs] - goal.target - slopes @ move
    if not (abs(miss) <= 1e-7 * sizes).all():
        return None
    _, scales, axes = np.linalg.svd(slopes[rows] / sizes[rows, None], full_matrices=False)
    z, trace = axes @ inputs[at], (yield inputs)
    log = -z @ z / 2 - len(z) * LOG_ROOT_2PI - np.log(scales * sizes[rows]).sum()
    log += trace.log_densities(goal.block.slots[goal.block.whole]).sum()
    along = changed(inputs, at, inputs[at] + move - axes.T @ (axes @ move))
    other = yield from newton(goal, along, at)
    return None if other is None else Preimage(float(log), inputs, other)


def _integrated(
    goal: Goal, inputs: np.ndarray, at: list[int], slopes: np.ndarray, rows: list[int]
) -> Search[Preimage | None]:
    """Over one latent input, with the others solved for at each of its values."""
    block, tangent = goal.block, np.zeros(len(inputs))
    if block.hidden:
        tangent[latent := block.hidden[0]] = 1
    else:
        tangent[at] = np.linalg.svd(slopes[rows] / abs(slopes[rows]).max(axis=1)[:, None])[2][-1]
        latent = max(at, key=lambda k: (abs(tangent[k]) > 1e-4, not block.noise[k], -k))
    tangent, rest = tangent / tangent[latent], [k for k in at if k != latent]
    volume = _volume(slopes[rows][:, [at.index(k) for k in rest]])
    slots, solved = block.slots[[*rest, latent, *block.whole]], {float(inputs[latent]): inputs}
    # Normalised gammas lie on a straight line in their logarithms, which saves all the solving.
    far = inputs + 2 * tangent
    straight = np.allclose((yield from goal.look(far)), goal.target, 1e-6, 0)
    straight = (
        straight and abs(_volume((yield from slopes_at(goal, far, rest))[rows]) - volume) < 1e-7
    )

    def log_f(t: float) -> Search[float]:
        near = sorted(solved, key=lambda own: abs(own - t))[:2]
        slope = (
            tangent if len(near) < 2 else (solved[near[0]] - solved[near[1]]) / (near[0] - near[1])
        )
        point, own = solved[near[0]] + (t - near[0]) * slope, volume
        if not straight:
            if (found := (yield from newton(goal, point, rest))) is None:
                return -math.inf
            point = solved[t] = found
            own = _volume((yield from slopes_at(goal, point, rest))[rows])
        trace = yield point
        return -math.inf if trace.error else float(trace.log_densities(slots).sum()) - own

    _, logs = yield from nodes(log_f, float(inputs[latent]) + 0.1 * goal.rng.random())
    other = yield from newton(goal, inputs + 0.3 * tangent, rest)
    return None if other is None else Preimage(float(np.logaddexp.reduce(logs)), inputs, other)
