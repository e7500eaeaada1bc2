"""Choosing the axes of each side so that the two agree, and giving their variables the same names.

A file can often be read in several ways, such as four chains of a scalar or one chain of a vector.
The pair of interpretations that shares the most variables is taken; one that leaves the draws' axis
open is refused. The user's `ignore` and `pair` are applied here.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import UsageError, unknown
from ...files.axes import SETTING_RATIO
from ...files.column_names import UNNAMED, caseless, is_positional, split_index, with_brackets
from ...files.saved_draws import SavedDraws
from ...values.variable import bracketed
from .options import CompareOptions


def match_sides(
    first: Sequence[SavedDraws], second: Sequence[SavedDraws], options: CompareOptions
) -> tuple[SavedDraws, SavedDraws]:
    """The readings that share most variables, with equal sizes; and of those the likeliest."""
    _require_known(first, second, options)
    pairs = [_named_alike(a, b, options) for a, b in itertools.product(first, second)]
    places = itertools.product(range(len(first)), range(len(second)))
    # Sizes that agree only in the unlikely reading of both sides are more probably a mistake.
    fitting = [
        (a, b)
        for (a, b), (i, j) in zip(pairs, places, strict=True)
        if len(pairs) > 1 and _agree(a, b) and not (i and j and len(a.lengths) > 1)
    ]
    if not fitting:
        return pairs[0]
    scores = [_shared(a, b) for a, b in fitting]
    mcs, scs = fitting[scores.index(max(scores))]
    for (a, b), score in zip(fitting, scores, strict=True):
        tied = (
            score == max(scores)
            and (mcs.ambiguous_axes or scs.ambiguous_axes)
            and len(a) != len(mcs)
        )
        if len(a.lengths) == 1 and (tied or len(a) > SETTING_RATIO * len(mcs)):
            raise UsageError(_ambiguous(mcs, a, options))
        if score == max(scores) and len(b.lengths) != len(scs.lengths) and not scs.format:
            scs = scs.noted(
                f"The scs arrays were read as {len(scs.lengths):,} chain(s) of {scs.lengths[0]:,} "
                "draws. To be certain, give both sides the shape (chain, draw, ...), mcs as one "
                "chain."
            )
    return mcs, scs


def _ambiguous(one: SavedDraws, other: SavedDraws, options: CompareOptions) -> str:
    name = max(one.arrays, key=lambda name: one.arrays[name].size)
    how = "give both sides the shape (chain, draw, ...), mcs as one chain"
    if options.flags:
        how = "add --mcs-axes draw if each row is a draw, or --mcs-axes ...,draw if each column is"
    return (
        f"the axes of {name} in {one.source} are ambiguous: it could hold {one.lengths[0]:,} draws "
        f"or {len(other):,}; {how}"
    )


def _names(sample: SavedDraws) -> dict[str, None]:
    own = [*sample.arrays, *sample.unreadable, *sample.other_arrays, *sample.unread]
    owners = (owner for variable in sample.variables.values() for owner in variable.owners)
    return dict.fromkeys([*(sample.split_index(name)[0] for name in own), *own, *owners])


def _require_known(
    first: Sequence[SavedDraws], second: Sequence[SavedDraws], options: CompareOptions
) -> None:
    mcs, scs = ({name: None for s in side for name in _names(s)} for side in (first, second))
    for what, names, known in (
        ("variable", options.ignore, mcs | scs),
        ("variable of mcs", options.pair, mcs),
        ("variable of scs", options.pair.values(), scs),
    ):
        for name in names:
            if name not in known and split_index(name)[0] not in known:
                raise unknown(what, name, list(known)[:40])


def _named_alike(
    mcs: SavedDraws, scs: SavedDraws, options: CompareOptions
) -> tuple[SavedDraws, SavedDraws]:
    """Without what is ignored, and with scs under the names of mcs."""
    if options.ignore:
        mcs, scs = _without(mcs, options), _without(scs, options)
    mcs, scs = _in_columns(mcs, options.pair), _in_columns(scs, options.pair.values())
    a, b = ({side.split_index(name)[0] for name in side.arrays} for side in (mcs, scs))
    pair = {with_brackets(new): with_brackets(old) for new, old in options.pair.items()}
    nameless = all(is_positional(name) for name in a | b)
    if nameless and not pair and len(a) <= len(b):  # A counter on one side shifts no column.
        pair = dict(zip(mcs.arrays, scs.arrays, strict=False))
    left, right = sorted(a - b - set(pair)), sorted(b - a - set(pair.values()))
    counts = Counter(caseless(name) for name in left + right)
    lower = {caseless(name): name for name in left}
    for name in right:
        if counts[caseless(name)] == 2 and (own := lower.get(caseless(name))):
            pair[own] = name
            scs = scs.noted(f"{name} in scs was taken for {own} in mcs.")
    if pair:
        return mcs, _renamed(scs, {old: new for new, old in pair.items()})
    if not a & b and (x := _matrix(mcs)) and (y := _matrix(scs)):
        name = max(x[0], y[0], key=lambda name: name != UNNAMED)
        mcs, scs = replace(mcs, arrays={name: x[1]}), replace(scs, arrays={name: y[1]})
        scs = scs.noted("Each side is one matrix, so their columns were matched by position.")
    return mcs, scs


def _in_columns(sample: SavedDraws, names: Iterable[str]) -> SavedDraws:
    """With a column for each coordinate of the arrays that have a coordinate among the names."""
    stems = {stem for stem, index in map(split_index, names) if index}
    arrays = {}
    for name, x in sample.arrays.items():
        if name not in stems or name in sample.unreadable or name in sample.variables:
            arrays[name] = x
            continue
        for index in np.ndindex(x.shape[1:]):
            arrays[name + bracketed(tuple(k + sample.first_index for k in index))] = x[:, *index]
    return replace(sample, arrays=arrays) if stems else sample


def _without(sample: SavedDraws, options: CompareOptions) -> SavedDraws:
    def ignored(name: str) -> bool:
        owners = sample.variables[name].owners if name in sample.variables else ()
        return options.ignores(name, sample.split_index(name)[0], *owners)

    sample = sample.renamed(dict.fromkeys(filter(ignored, _names(sample))))
    return replace(sample, unread=[name for name in sample.unread if not ignored(name)])


def _renamed(scs: SavedDraws, new: Mapping[str, str]) -> SavedDraws:
    """What scs already has under one of the new names gives way."""
    names: dict[str, str | None] = {}
    for name in _names(scs):
        stem, index = scs.split_index(name)
        if name in new or stem in new:
            names[name] = new.get(name) or new[stem] + bracketed(index)
        elif name in new.values() or stem in new.values():
            names[name] = f"the other {name}"
    return scs.renamed(names)


def _matrix(sample: SavedDraws) -> tuple[str, np.ndarray] | None:
    """Its name and values, if the sample is a single matrix, or a table without a header."""
    names, arrays = list(sample.arrays), list(sample.arrays.values())
    if sample.unreadable or sample.empty_cells or not sample.format:
        return None
    if len(names) > 1 and all(is_positional(name) for name in names):
        return UNNAMED, np.column_stack(arrays)
    return (names[0], arrays[0]) if len(names) == 1 and arrays[0].ndim == 2 else None


def _sizes(sample: SavedDraws) -> dict[str, tuple[int, bool]]:
    """Each variable's number of coordinates, and whether they are columns with indices."""
    sizes: dict[str, tuple[int, bool]] = {}
    for name, shape in sample.shapes().items():
        stem, index = sample.split_index(name)
        sizes[stem] = sizes.get(stem, (0,))[0] + math.prod(shape), bool(index)
    return sizes


def _agree(mcs: SavedDraws, scs: SavedDraws) -> bool:
    a, b = _sizes(mcs), _sizes(scs)
    shared = a.keys() & b.keys()
    return bool(shared) and all(a[k][0] == b[k][0] or (a[k][1] and b[k][1]) for k in shared)


def _shared(mcs: SavedDraws, scs: SavedDraws) -> int:
    """How many variables both have. What is the same on both sides is a setting."""
    same = (k in scs.arrays and np.array_equal(x, scs.arrays[k]) for k, x in mcs.arrays.items())
    return len(_sizes(mcs).keys() & _sizes(scs).keys()) - sum(same)
