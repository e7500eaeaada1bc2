"""Pairing each coordinate of mcs with the same one in scs, and accounting for all that is left.

A coordinate that varies in mcs and cannot be tested rules out a pass. One that is constant, or that
only scs has, gets a note.
"""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import UsageError
from ...files.axes import SETTING_RATIO
from ...files.column_names import Index, is_positional
from ...files.column_types import is_text
from ...files.saved_draws import FEWEST_DRAWS, SavedDraws, first_few
from ...files.text import number
from ...values.variable import Variable, bracketed, matrix
from .options import CompareOptions

MOST_CATEGORIES = 100


@dataclass(frozen=True)
class PairedDraws:
    """One side's draws of the variables that both sides have, as numbers, chain after chain."""

    variables: Sequence[Variable]
    arrays: dict[str, np.ndarray]
    lengths: np.ndarray

    def __len__(self) -> int:
        return int(self.lengths.sum())

    def __getitem__(self, draws: slice | np.ndarray) -> np.ndarray:
        """Some draws, with the shape (coordinate, draw)."""
        return matrix(self.variables, {name: array[draws] for name, array in self.arrays.items()})

    def series(self) -> list[np.ndarray]:
        """Each coordinate's draws, without a copy."""
        return [row for array in self.arrays.values() for row in array.reshape(len(self), -1).T]


@dataclass
class Remarks:
    """Sentences for the result. A note only informs, and an obstacle rules out a pass."""

    notes: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SavedVariable:
    """A variable on one side: a whole array, or the columns that have its name."""

    sample: SavedDraws
    shape: Index
    indices: list[Index]
    names: list[str]  # In the sample, for each coordinate.
    rows: Any  # The draws of each coordinate.
    columns: bool


def pair_variables(
    mcs: SavedDraws, scs: SavedDraws, options: CompareOptions
) -> tuple[PairedDraws, PairedDraws, Remarks]:
    """Both sides with the variables that can be tested, and remarks on all the others.

    The arguments are emptied, so that their columns are freed as they are copied.
    """
    remarks, first, second = (
        Remarks([*mcs.notes, *scs.notes]),
        _saved_variables(mcs),
        _saved_variables(scs),
    )
    _require_shared(mcs, scs, first, second, options)
    untested = _misfits(mcs, scs, second)  # What varies in mcs and is not tested, and why.
    constant, lacking = list[str](), list[str]()
    extra = [name for name in second if name not in first]
    extra += [name for name in scs.unreadable if name not in scs.arrays and name not in first]
    variables, arrays = [], (dict[str, np.ndarray](), dict[str, np.ndarray]())
    mcs.arrays.clear()
    scs.arrays.clear()
    for name in list(first):
        a, b = first.pop(name), second.pop(name, None)
        places, kept = _common_coordinates(name, a, b, remarks.notes, options) if b else {}, {}
        # Columns have the user's own indices.
        indices = list(map(bracketed, (b if b and b.columns and not a.columns else a).indices))
        for j, index in enumerate(indices):
            if options.ignores(label := name + index):
                continue
            cause = (
                _why_untestable(a, j, b, places[j])
                if b and j in places
                else _why_absent(name, label, scs)
            )
            if (
                name not in mcs.variables
                and a.names[j] not in mcs.unreadable
                and _is_all_missing(a.rows[j])
            ):
                untested[label if b else name] = "it has no value (NA) in any draw"
            elif j in places and not cause:
                kept[j] = places[j]
            elif a.names[j] in mcs.unreadable or _varies(a.rows[j]):
                untested[label if b else name] = cause or "scs lacks it"
                lacking += [] if cause else [label if b else name]
            else:
                constant.append(label if b else name)
        if b:
            matched = set(places.values())
            extra += [name + bracketed(i) for j, i in enumerate(b.indices) if j not in matched]
        if b and kept:
            variable, arrays[0][name], arrays[1][name] = _variable(name, a, b, kept, indices)
            variables.append(variable)
    if not variables:
        causes = [f"{name}: {cause}" for name, cause in untested.items()] or ["none is left"]
        raise UsageError(f"no variable can be tested; {first_few(causes, 3)}")
    remarks.obstacles += _obstacles(untested, lacking, extra, options)
    if constant:
        names = first_few(list(dict.fromkeys(constant)))
        remarks.notes.append(f"Constant or a label in mcs, and so not tested: {names}.")
    if extra:
        remarks.notes.append(
            f"Only in scs, and so not tested: {first_few(list(dict.fromkeys(extra)))}. If that "
            f"includes weights of the draws, use {options.to_weight('NAME')}."
        )
    x, y = (
        PairedDraws(variables, arrays[k], np.array(s.lengths)) for k, s in enumerate((mcs, scs))
    )
    return x, y, remarks


def _variable(
    name: str, a: SavedVariable, b: SavedVariable, kept: Mapping[int, int], indices: Sequence[str]
) -> tuple[Variable, np.ndarray, np.ndarray]:
    """With its values on each side, in which text has become codes."""
    shape = a.shape if len(kept) == len(indices) else (len(kept),)
    x, y = _taken(a, list(kept)), _taken(b, list(kept.values()))
    variable = a.sample.variables.get(name) or b.sample.variables.get(name) or Variable(name, shape)
    if is_text(x):
        categories = np.unique(_composed(x))
        x, y = (np.searchsorted(categories, _composed(each)) for each in (x, y))
        variable = replace(variable, categories=tuple(categories.tolist()))
    own = variable.indices or indices
    variable = replace(variable, shape=shape, indices=tuple(own[j] for j in kept))
    return variable, x.reshape(-1, *shape), y.reshape(-1, *shape)


def _saved_variables(sample: SavedDraws) -> dict[str, SavedVariable]:
    """Columns are gathered into variables, whatever their order."""
    columns: dict[str, dict[Index, str]] = {}
    for name in sample.arrays:
        stem, index = sample.split_index(name)
        columns.setdefault(stem, {})[index] = name
    groups = {}
    for stem, own in columns.items():
        if () not in own and len(set(map(len, own))) == 1:
            names = [own[index] for index in sorted(own)]
            extents = tuple(len(set(axis)) for axis in zip(*own, strict=True))
            shape = extents if math.prod(extents) == len(own) else (len(own),)
            draws = [sample.arrays[name] for name in names]
            groups[stem] = SavedVariable(sample, shape, sorted(own), names, draws, True)
            continue
        for name in own.values():  # One array; or such as sigma beside sigma.2.
            x = sample.arrays[name]
            indices = [tuple(k + sample.first_index for k in i) for i in np.ndindex(x.shape[1:])]
            rows = x.reshape(len(x), -1).T
            groups[name] = SavedVariable(
                sample, x.shape[1:], indices, [name] * len(rows), rows, False
            )
    return groups


def _require_shared(
    mcs: SavedDraws,
    scs: SavedDraws,
    first: Mapping[str, SavedVariable],
    second: Mapping[str, SavedVariable],
    how: CompareOptions,
) -> None:
    if not first.keys() & second.keys():
        a, b = (list(groups) or ["none"] for groups in (first, second))
        causes = [
            f"{name}: {cause}" for name, cause in {**mcs.unreadable, **scs.unreadable}.items()
        ]
        for side, others in ((scs, first), (mcs, second)):
            if names := [name for name in side.other_arrays if name in others]:
                causes.append(f"choose the draws, as in {side.source}:{','.join(names[:8])}")
        nameless = [all(is_positional(k) for k in names) for names in (a, b)]
        if nameless[0] != nameless[1]:
            causes.append(
                f"add a header line to {(mcs if nameless[0] else scs).source}, since columns are "
                "matched in order only if neither side has one"
            )
        causes.append(f"pair two names as in {how.to_pair(*_example_pair(first, second))}")
        raise UsageError(
            f"the two sides share no column: mcs has {first_few(a)}, and scs has {first_few(b)}; "
            f"{causes[0]}"
        )
    widths = [sum(is_positional(k) for k in groups) for groups in (first, second)]
    if widths[0] > widths[1] > 0:
        raise UsageError(
            f"{mcs.source} has {widths[0]} columns and {scs.source} has {widths[1]}, with no names "
            "to match them by; add a header to each"
        )


def _example_pair(
    first: Mapping[str, SavedVariable], second: Mapping[str, SavedVariable]
) -> list[str]:
    """A name from each side, as an example: of a coordinate, if their sizes differ."""
    heads = [head for groups in (first, second) for head in list(groups.items())[:1]]
    if len(heads) < 2:
        return ["mu", "mean"]
    whole = len({len(group.indices) for _, group in heads}) == 1
    return [name + bracketed(() if whole else group.indices[0]) for name, group in heads]


def _misfits(
    mcs: SavedDraws, scs: SavedDraws, second: Mapping[str, SavedVariable]
) -> dict[str, str]:
    """A long array that is not one value a draw, and not the same on both sides, may be draws."""
    found = {name: cause for name, cause in mcs.unreadable.items() if name not in mcs.arrays}
    for name, x in mcs.other_arrays.items():
        thinned = name in scs.other_arrays and max(x.shape) >= FEWEST_DRAWS
        long = max(x.shape) * SETTING_RATIO > mcs.lengths[0] or name in second or thinned
        if long and not np.array_equal(x, scs.other_arrays.get(name, ())):
            found[name] = f"its size in mcs, {x.shape}, does not fit {len(mcs):,} draws"
    return found


def _why_absent(name: str, label: str, scs: SavedDraws) -> str:
    """Why scs has no draws of this coordinate, if it has anything of that name."""
    if cause := scs.unreadable.get(label) or scs.unreadable.get(name):
        return cause
    if name in scs.other_arrays:
        return f"its size in scs, {scs.other_arrays[name].shape}, does not fit {len(scs):,} draws"
    return ""


def _common_coordinates(
    name: str, a: SavedVariable, b: SavedVariable, notes: list[str], options: CompareOptions
) -> dict[int, int]:
    """From the positions in mcs of the coordinates that both sides have, to those in scs."""
    if a.columns and b.columns:
        x, y = a.indices, b.indices
        shift = np.subtract(y, x) if np.shape(x) == np.shape(y) else np.zeros(1)
        if np.ptp(shift) or abs(shift.flat[0]) != 1 or min(np.min(x), np.min(y)):
            where = {index: k for k, index in enumerate(y)}
            return {j: where[index] for j, index in enumerate(x) if index in where}
        notes.append(f"{name} counts from 0 on one side and from 1 on the other; matched in order.")
    if [n for n in a.shape if n > 1] != [n for n in b.shape if n > 1]:
        cause = f"a draw of {name} has the shape {a.shape} in mcs, but {b.shape} in scs"
        advice = "; if an axis is the chains, say so as in --mcs-axes draw,...,chain or --scs-axes"
        raise UsageError(cause + advice * (options.flags and not (a.columns and b.columns)))
    return {j: j for j in range(len(a.indices))}


def _why_untestable(first: SavedVariable, j: int, second: SavedVariable, k: int) -> str:
    """Why a coordinate that both sides have cannot be tested, if so."""
    mcs, a, x = first.sample, first.names[j], first.rows[j]
    scs, b, y = second.sample, second.names[k], second.rows[k]
    if cause := mcs.unreadable.get(a) or scs.unreadable.get(b):
        return cause
    if is_text(x) and is_text(y):
        known, new = (set(_composed(each).tolist()) for each in (x, y))
        if len(known) > MOST_CATEGORIES or not _varies(x):
            return f"it is text, with {len(known):,} different values"
        return f"scs has the text {min(new - known)[:40]!r}, and mcs never" if new - known else ""
    for side, values in (("mcs", x), ("scs", y)):
        if values.dtype.kind not in "biuf":
            word = next((str(w) for w in values if number(str(w)) is None), str(values[0]))
            return f"in {side} it holds {word[:40]!r}, which is no real number"
    # An empty cell is NaN, as pandas writes it, only if the other side has such values too.
    for blank, other in ((mcs.empty_cells.get(a), y), (scs.empty_cells.get(b), x)):
        if blank and not np.isnan(other).any():
            return blank
    return ""


def _composed(words: np.ndarray) -> np.ndarray:
    """As text in which each accent is part of its letter, however the system saved it."""
    distinct, at = np.unique(words.astype(str), return_inverse=True)
    composed = np.array([unicodedata.normalize("NFC", word) for word in distinct])
    return composed[at.reshape(words.shape)]


def _is_all_missing(series: np.ndarray) -> bool:
    if is_text(series):
        return all(str(word) in ("", "NA") for word in series)
    return all((x != x).all() for x in (series[:1], series))


def _varies(series: np.ndarray) -> bool:
    """Text that is in order, such as draw1, draw2 or the time of day, only labels the rows."""
    if is_text(series):
        words = [(len(word), word) for word in map(str, series)]
        return words != sorted(words)
    return len(np.unique(series)) > 1


def _taken(group: SavedVariable, places: list[int]) -> np.ndarray:
    """With the shape (draw, coordinate)."""
    if len(places) == 1:
        return group.rows[places[0]][:, None]
    whole = not group.columns and len(places) == len(group.rows)
    return (group.rows if whole else _stacked([group.rows[j] for j in places])).T


def _stacked(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Without a copy if they lie evenly in one array, as a table's columns do: half the memory."""
    first, steps = rows[0], np.diff([row.ctypes.data for row in rows])
    alike = all((row.dtype, row.strides) == (first.dtype, first.strides) for row in rows)
    shared = first.base is not None and all(row.base is first.base for row in rows)
    if not (alike and shared) or np.ptp(steps) or is_text(first):
        return np.array(rows)
    shape, strides = (len(rows), len(first)), (steps[0], *first.strides)
    return np.lib.stride_tricks.as_strided(first, shape, strides, writeable=False)


def _obstacles(
    untested: Mapping[str, str],
    lacking: Sequence[str],
    extra: Sequence[str],
    options: CompareOptions,
) -> list[str]:
    causes: dict[str, list[str]] = {}
    for name, cause in untested.items():
        causes.setdefault(cause, []).append(name)
    found = [
        f"{first_few(names)} in mcs went untested: {c}." for c, names in list(causes.items())[:5]
    ]
    if lacking and extra:
        pair = options.to_pair(lacking[0], extra[0])
        found.append(f"Only scs has {first_few(extra)}; if two names are one variable, use {pair}.")
    if untested:
        found.append(f"To leave a variable out, use {options.to_ignore(list(untested)[:3])}.")
    return found
