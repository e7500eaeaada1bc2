"""Weighted draws: which column holds the weights, and unweighted draws that stand for them.

Whole weights count how long a Metropolis chain stayed at a point, so each row is repeated that
often. Importance weights get systematic resampling, in the order of the rows. Copies of a draw are
then neighbours, and the long-run variance of the asymptotic test allows for them.

A column that might hold weights is never just left out: the user is asked what it is.
"""

from dataclasses import replace

import numpy as np

from ...errors import UsageError, unknown
from ...files.column_names import caseless, is_log_weight_name, is_positional, is_weight_name
from ...files.column_types import is_whole
from ...files.saved_draws import FEWEST_DRAWS, SavedDraws
from ...files.source import require_value_limit
from .options import CompareOptions

# Weights with a heavier Pareto tail have no variance, and their averages no normal limit.
HEAVIEST_TAIL = 0.5


def apply_weights(
    mcs: SavedDraws, scs: SavedDraws, options: CompareOptions
) -> tuple[SavedDraws, SavedDraws]:
    """Both sides without their columns of weights, and with rows repeated in proportion."""
    known = [*_names(mcs), *_names(scs)]
    if options.weights is not None and caseless(options.weights) not in map(caseless, known):
        raise unknown("column of weights", options.weights, list(dict.fromkeys(known))[:40])
    _require_header(mcs, scs, options)
    mcs, scs = (
        _resampled(side, name) if (name := _weight_column(side, options)) else side
        for side in (mcs, scs)
    )
    for side, other in ((scs, mcs), (mcs, scs)):
        for name in _names(side):
            if name not in options.pair and _could_be_weights(name, side, other):
                reference = name if name in other.arrays else "NAME"
                pair = options.to_pair(*((name, reference) if side is mcs else (reference, name)))
                raise UsageError(
                    f"{side.source}: {name} may hold the weights of the draws. If it does, use "
                    f"{options.to_weight(name)}. If it is a variable, use "
                    f"{options.to_ignore([name])} to leave it out, or {pair} to test it"
                )
    return mcs, scs


def _names(side: SavedDraws) -> list[str]:
    return [*side.arrays, *side.unreadable, *side.other_arrays]


def _weight_column(side: SavedDraws, options: CompareOptions) -> str | None:
    """The one that the user named, or that the format reserves for weights."""
    names = _names(side)
    if options.weights in names:
        return options.weights
    for name in names:
        if options.weights is not None and caseless(name) == caseless(options.weights):
            return name
    if ".log_weight" in names:  # R's posterior package.
        return ".log_weight"
    return "weight" if {"weight", "minuslogpost"} <= set(names) else None  # cobaya.


def _could_be_weights(name: str, side: SavedDraws, other: SavedDraws) -> bool:
    """What varies on both sides is tested as a variable, so its weighting cannot go unseen."""
    if not is_weight_name(name) or name in side.variables:
        return False
    if name in side.other_arrays:
        x = side.other_arrays[name]
        enough = x.size >= FEWEST_DRAWS or x.size == len(side.lengths)
        return enough and not np.array_equal(x, other.other_arrays.get(name, ()))
    if _varies(other.arrays.get(name)):
        return False
    if name in side.unreadable:
        return True
    x = side.arrays[name]
    if x.size > len(x) or x.dtype.kind not in "biuf" or not _varies(x):
        return False
    return is_log_weight_name(name) or "weight" in name.lower() or not (x < 0).any()


def _varies(x: np.ndarray | None) -> bool:
    return x is not None and bool((x != x[0]).any())


def _require_header(mcs: SavedDraws, scs: SavedDraws, options: CompareOptions) -> None:
    """GetDist and MontePython write weights first, with no header. They would pass for draws."""
    if not all(map(is_positional, [*mcs.arrays, *scs.arrays])) or not (mcs.arrays and scs.arrays):
        return
    x, first = (next(iter(side.arrays.values())) for side in (mcs, scs))
    if options.weights is not None:
        raise UsageError(f"{scs.source} has no header; add one to each side, to name the weights")
    if len(scs.arrays) <= len(mcs.arrays) or {x.dtype.kind, first.dtype.kind} != {"f"}:
        return
    if not (first < 0).any() and ((x < 0).any() or (is_whole(first) and not is_whole(x))):
        raise UsageError(
            f"{scs.source} has more columns than {mcs.source}, and its first may hold the weights "
            f"of the draws; add a header to each, and if it does, use {options.to_weight('NAME')}"
        )


def _resampled(side: SavedDraws, name: str) -> SavedDraws:
    weights, side = _weights(side, name), side.renamed({name: None})
    if is_whole(weights) and not is_log_weight_name(name):
        require_value_limit(side.source, weights.sum() * side.coordinates())
        counts, how = weights.astype(int), f"Each row was repeated as often as its {name} says"
    else:
        _require_light_tail(side, name, weights)
        edges = np.floor(len(weights) * weights.cumsum() / weights.sum() + 0.5)
        counts = np.diff(edges, prepend=0).astype(int)
        scale = f"exp({name})" if is_log_weight_name(name) else name
        how = f"The rows were resampled in proportion to {scale}"
    if (counts == 1).all():
        return side
    lengths = np.add.reduceat(counts, np.cumsum([0, *side.lengths[:-1]]))
    side = side.rows(np.arange(len(counts)).repeat(counts), lengths[lengths > 0].tolist())
    return replace(side, weighted=True).noted(f"{how}, in {side.source}.")


def _weights(side: SavedDraws, name: str) -> np.ndarray:
    """Finite, not negative and not all zero."""
    if cause := side.unreadable.get(name) or side.empty_cells.get(name):
        raise UsageError(f"cannot read the weights {name}: {cause}")
    saved = side.arrays[name] if name in side.arrays else side.other_arrays[name]
    if name not in side.arrays or saved.size != len(side) or saved.dtype.kind not in "biuf":
        raise UsageError(
            f"{side.source}: the weights {name} must be one number for each of {len(side):,} "
            f"draws, laid out as the draws are, but have the shape {saved.shape} and type "
            f"{saved.dtype}"
        )
    saved, logs = saved.ravel().astype(float), is_log_weight_name(name)
    for row in np.flatnonzero(~((saved < np.inf) & (logs | (saved >= 0))))[:1]:
        expected = "a finite number or -inf" if logs else "finite and at least 0"
        advice = "; if these are logarithms, name them log_weight" * bool(saved[row] < 0)
        raise UsageError(
            f"{side.source}: {name} is {saved[row]:g} in draw {row + 1:,}, but must be "
            f"{expected}{advice}"
        )
    if saved.max() == (-np.inf if logs else 0):
        raise UsageError(f"{side.source}: {name} gives every draw the weight 0")
    return np.exp(saved - saved.max()) if logs else saved


def _require_light_tail(side: SavedDraws, name: str, weights: np.ndarray) -> None:
    """By Hill's estimator of the Pareto shape, from the largest weights."""
    logs = np.sort(np.log(weights[weights > 0]))
    count = int(min(len(logs) / 5, 3 * len(logs) ** 0.5))
    if count and (shape := logs[-count:].mean() - logs[-count - 1]) > HEAVIEST_TAIL:
        raise UsageError(
            f"{side.source}: the weights {name} are too uneven for a test to keep its level: "
            f"their tail has the Pareto shape {shape:.2f}, and the limit is {HEAVIEST_TAIL}; "
            "draw from a wider proposal, or from one nearer to the target"
        )
