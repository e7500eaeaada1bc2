"""How a Gibbs draw differs from the model's conditional, in its mean, sd or probabilities.

This only words a finding, for one coordinate. No verdict rests on it.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from scipy.special import expit, logit, softmax

from .detailed_balance import Marginal, Move
from .quadrature import nodes
from .reasons import Reason, Untraceable
from .search import changed

MOST_CANDIDATES, MOST_VALUES = 6, 12
ALIKE, ROUGH = 2e-6, 2e-3  # The quadrature's error in sds, for a smooth density and at a kink.
Curve = Callable[[float], float]


def contrast(move: Move, marginal: Marginal) -> tuple[int | None, str]:
    """The coordinate that is furthest off, and how; or nothing, where that cannot be told."""
    target, point = move.target, move.run.point
    derived = target.derived(point, move.old)
    if (derived & ~move.own).any() and (marginal.draws or "prior" in target.problems):
        derived &= move.own

    def curves(k: int) -> tuple[Curve, Curve]:
        def state(value: float) -> np.ndarray:
            return target.completed(point, changed(move.new, k, value), derived)

        return (
            _or_nothing(lambda v: marginal.ratio(move.run, (move.old, state(v)))[0].log),
            _or_nothing(lambda v: move.density(move.run.start, state(v)).log),
        )

    def discord(k: int) -> float:
        right, own = (curve(move.new[k]) - curve(move.old[k]) for curve in curves(k))
        return 0 if math.isnan(right - own) else abs(right - own)

    candidates = np.flatnonzero(move.moved & ~derived)[:MOST_CANDIDATES].tolist()
    # Between an atom and a density, one coordinate has no conditional to be compared.
    if not candidates or (target.continuous(move.old) != target.continuous(move.new)).any():
        return None, ""
    k = max(candidates, key=discord) if len(candidates) > 1 else candidates[0]
    try:
        how = (_moments if target.continuous(move.new)[k] else _chances)(move, k, *curves(k))
    except Untraceable:
        return k, ""
    if not how and (move.moved & ~derived).sum() > 1:  # The error lies in another of its draws.
        return None, ""
    return k, "given its other draws, " * bool(how and (move.own & ~derived).sum() > 1) + how


def _or_nothing(curve: Curve) -> Curve:
    def safe(value: float) -> float:
        try:
            return curve(value)
        except Untraceable:
            return -math.inf

    return safe


def _chances(move: Move, k: int, right: Curve, own: Curve) -> str:
    values = np.unique(move.target.matrix[:, k])
    if len(values) > MOST_VALUES:
        return ""
    should, does = (softmax([curve(value) for value in values]) for curve in (right, own))
    j = int(np.argmax(abs(should - does)))
    if not abs(should[j] - does[j]) > ALIKE:
        return ""
    a, b = _apart(should[j], does[j])
    return f"its chance to be {move.target.flat.shown(k, values[j])} should be {a} and is {b}"


def _moments(move: Move, k: int, right: Curve, own: Curve) -> str:
    column = move.target.matrix[:, k]
    mean, sd = _mean_and_sd(right, move.old[k], column)
    its_mean, its_sd = _mean_and_sd(own, move.new[k], column)
    gaps = np.array([right(x) - own(x) for x in mean + sd * np.array([-0.7, 0.1, 0.4, 1.3])])
    spread = np.ptp(gaps) if np.isfinite(gaps).all() else np.inf
    # Beside a large difference in shape, a slight one in a moment may be the quadrature's own.
    parts, ratio, least = [], max(sd / its_sd, its_sd / sd), np.clip(spread / 100, ALIKE, ROUGH)
    if abs(mean - its_mean) > least * sd:
        parts.append("its mean should be {} and is {}".format(*_apart(mean, its_mean)))
    if ratio > 1 + least:
        digits = max(2 if ratio < 10 else 0, 1 - math.floor(math.log10(ratio - 1)))
        parts.append(
            f"its sd is {ratio:.{digits}f} times too {'large' if its_sd > sd else 'small'}"
        )
    if parts:
        return ", and ".join(parts)
    return "" if spread < ALIKE else "its mean and sd are right, but its shape is not"


def _mean_and_sd(curve: Curve, typical: float, column: np.ndarray) -> tuple[float, float]:
    """By quadrature, on a scale with no bounds."""
    back: Any
    if column.min() > 0 and column.max() < 1 and 0 < typical < 1:
        centre, back, slope = logit(typical), expit, lambda x: x * (1 - x)
    elif column.min() > 0 and typical > 0:
        centre, back, slope = np.log(typical), np.exp, lambda x: x
    else:
        centre, back, slope = typical, np.positive, lambda x: 1.0

    def log_f(t: float) -> Generator[None, None, float]:
        yield
        return curve(float(x := back(t))) + float(np.log(slope(x)))

    width = min(1.0, float(np.std(column))) if back is np.positive else 1.0
    search = nodes(log_f, float(centre), width)
    try:
        while True:
            next(search)
    except StopIteration as stop:
        x, weights = back(stop.value[0]), softmax(stop.value[1])
    squares = weights * (x - weights @ x) ** 2
    if not squares[[x.argmin(), x.argmax()]].sum() < 1e-4 * squares.sum():
        raise Untraceable(Reason.ROUNDING)  # Its tails are too heavy for an sd.
    return float(weights @ x), math.sqrt(squares.sum())


def _apart(a: float, b: float) -> tuple[str, str]:
    """With digits enough to show how they differ."""
    digits = 2 + max(0, math.floor(math.log10(max(abs(a), abs(b)) / abs(a - b)) + 0.5))
    floor = abs(a - b) * 1e-5
    return tuple(f"{float(f'{x * (abs(x) > floor):.{digits}g}'):z.15g}" for x in (a, b))  # type: ignore[return-value]
