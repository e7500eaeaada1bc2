"""How large an error is: in the user's units if it is one of a mean or a spread."""

import math

import numpy as np

from ..comparison.statistics import Statistics
from ..test_functions.catalogue import Factor, FunctionBlock
from ..test_functions.quantity import finite
from ..test_functions.scorer import arithmetic
from ..values.variable import rows_of
from .sentences import is_of_proportions

DRAWS = 1000
FEW_CHAINS, FEW_DATA_SETS = 100, 20  # A size from fewer is called a guess.
# An effect above this is read from the draws, since the scores are cut off. A smaller one is read
# from the scores, which have the whole run in them.
GROSS = 0.7
CLEAR = 0.25  # The same for a correlation, which a mean product is only while spreads are right.
# Units are given if coordinates, and draws, agree on them within this factor.
ALIKE = 2.5
STEP = 0.01  # Of a variable's spread, for the slope of its residual.
HEAVY = 2  # Tails are heavy if the sd is this many times what the quantiles suggest.


def size_of(statistics: Statistics, index: int) -> str:
    """The end of a finding's sentence. A run that stopped very early cannot have measured it."""
    size, count = _size(statistics, index), statistics.chains
    unit, enough = (
        ("data sets", FEW_DATA_SETS) if "fit" in statistics.sides else ("chains", FEW_CHAINS)
    )
    if count >= enough or not math.isfinite(statistics.effects[index]):
        return size
    guess = f"a rough guess, from only {count} {unit}"
    return f"{size[:-1]}: {guess})" if size.endswith(")") else f"{size} ({guess})"


def _size(statistics: Statistics, index: int) -> str:
    scorer, effect = statistics.scorer, float(statistics.effects[index])
    if not math.isfinite(effect):
        return " (it is constant under the prior)"
    function, plain = scorer.function(index), f" (by {abs(effect):.2g} sd)"
    first, second = (
        float(scorer.unscaled(index, x[index]))
        for x in (statistics.scores.mcs, statistics.scores.scs)
    )
    quantities = [f.quantity for f in function.factors]
    unordered = is_of_proportions(function) or any(q.is_text for q in quantities)
    if (second > first) != statistics.too_high[index] or unordered:
        return plain
    # The correlation of two residuals is no figure that the user knows; even its sign may differ.
    if function.shapes == ("level", "level") and all(
        q.source.role == "params" and q.kind != "residual" for q in quantities
    ):
        if abs(effect) > CLEAR:
            first, second = (
                _correlation(statistics, function, x) for x in (statistics.mcs, statistics.scs)
            )
        if not 0 < (second - first) / effect < math.inf:
            return plain
        digits = max(2, -math.floor(math.log10(abs(second - first))))
        return (
            f": their correlation is about {second:z.{digits}f}, and should be {first:z.{digits}f}"
        )
    if function.shapes[0] in ("low", "high", "extreme") and first > 0:
        return f": about {_times(second / first)} times as often"
    if function.shapes in (("level",), ("spread",), ("size",)):
        with arithmetic():
            return _in_units(statistics, function, first, second, effect) or plain
    return plain


def _correlation(statistics: Statistics, function: FunctionBlock, draws: np.ndarray) -> float:
    with arithmetic():
        normal = statistics.scorer.normal(draws[:, -min(DRAWS, statistics.scorer.chunk) :])
        pair = np.broadcast_arrays(*(normal[f.quantity][f.rows] for f in function.factors))
        return float(np.corrcoef([z.ravel() for z in pair])[0, 1])


def _in_units(
    statistics: Statistics, function: FunctionBlock, first: float, second: float, effect: float
) -> str:
    (factor,), scorer = function.factors, statistics.scorer
    q, count = factor.quantity, min(DRAWS, scorer.chunk)
    mcs, scs = (scorer.quantities(x[:, -count:]) for x in (statistics.mcs, statistics.scs))
    a, b = (finite(table[q][factor.rows]) for table in (mcs, scs))
    tame = np.median(a.std(axis=1) / _quantile_sd(a)) < HEAVY or bool((a == a.round()).all())
    middle, sd = (np.mean, a.std(axis=1)) if tame else (np.median, _quantile_sd(a))
    unit = _unit(statistics, factor, statistics.mcs[:, -count:], sd)
    a, b = ((x - middle(a, axis=1, keepdims=True)) / sd[:, None] for x in (a, b))
    log = f"log {q.source.name}" if q.source.log_of and q.kind != "summary" else ""
    if function.shapes == ("level",):
        spread = float(mcs.normal[q][factor.rows].std())
        shift = float(middle(b)) if abs(effect) > GROSS else (second - first) / spread
        if not unit or not 0 < shift / effect < math.inf:
            return ""
        return (
            f": by about {_figure(abs(shift) * unit)}{log and f' in {log}'}, or {abs(shift):.2g} sd"
        )
    if abs(effect) > GROSS:
        ratio = math.sqrt(middle(b * b) / middle(a * a))
    elif function.shapes == ("size",):
        ratio = (second + 0.8) / (first + 0.8)
    else:
        ratio = math.sqrt(second / first)
    if not 0 < (ratio - 1) / effect < math.inf:
        return ""
    if not unit:
        return f": its sd is about {_times(ratio)} times what it should be"
    what = f"the sd of {log}" if log else "its sd"
    return f": {what} should be about {_figure(unit)}, and is {_times(ratio)} times that"


def _unit(statistics: Statistics, factor: Factor, draws: np.ndarray, sd: np.ndarray) -> float:
    """The quantity's sd in its variable's units; or 0 if no one figure would be true."""
    q, scorer = factor.quantity, statistics.scorer
    rows = rows_of(scorer.variables)[q.source]
    if q.kind == "residual" and scorer.whole[rows].any():
        return 0.0
    units = []
    for j in {0, factor.count // 2, factor.count - 1}:
        slopes = np.ones(1)
        if q.kind == "residual":
            k, moved = factor.first + j, draws.copy()
            at = slice(rows.start + k, rows.start + k + 1) if q.shape == q.source.shape else rows
            step = STEP * np.median(_quantile_sd(finite(draws[at])))
            moved[at] += step
            slopes = (scorer.quantities(moved)[q][k] - scorer.quantities(draws)[q][k]) / step
        units += list(sd[j] / np.quantile(np.nan_to_num(slopes), [0.25, 0.5, 0.75]))
    return float(np.median(units)) if 0 < max(units) < ALIKE * min(units) else 0.0


def _quantile_sd(rows: np.ndarray) -> np.ndarray:
    return np.diff(np.quantile(rows, [0.159, 0.841], axis=1), axis=0)[0] / 2


def _figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def _times(ratio: float) -> str:
    if not 0.1 < ratio < 2:
        return _figure(ratio)
    return f"{ratio:.2f}" if abs(ratio - 1) > 0.01 else f"{ratio:.4g}"
