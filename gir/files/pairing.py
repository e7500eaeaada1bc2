"""Matching the variables of the two sides."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import UsageError
from ..values.kinds import is_single
from ..values.variable import Variable, bracketed, matrix
from .sample import Sample

GRID = 1e-4  # Of a test function's spread: far above what rounding its arguments does to it.


@dataclass(frozen=True)
class Side:
    variables: Sequence[Variable]
    arrays: Mapping[str, np.ndarray]
    lengths: np.ndarray

    def __len__(self) -> int:
        return int(self.lengths.sum())

    def __getitem__(self, draws: slice | np.ndarray) -> np.ndarray:
        """Some draws, with the shape (coordinate, draw)."""
        return matrix(self.variables, {name: array[draws] for name, array in self.arrays.items()})

    def series(self) -> list[np.ndarray]:
        """Each coordinate's draws, without a copy."""
        return [row for array in self.arrays.values() for row in array.reshape(len(self), -1).T]


def paired(first: Sequence[Sample], second: Sequence[Sample]) -> tuple[Side, Side, list[str]]:
    """The likeliest readings of mcs and scs in which the shared variables have equal sizes."""
    pairs = list(itertools.product(first, second))
    agree = [
        (a, b) for a, b in pairs if all(a.size(k) == b.size(k) for k in a.arrays if k in b.arrays)
    ]
    # Sizes that agree only in the unlikely reading of both sides are more probably a mistake.
    likely = [(a, b) for a, b in agree if a is first[0] or b is second[0] or len(a.lengths) == 1]
    mcs, scs = (likely or pairs)[0]
    notes = [*mcs.notes, *scs.notes]
    if len(agree) > 1 and len({len(b.lengths) for _, b in agree}) > 1:
        notes.append(
            f"The scs arrays were read as {len(scs.lengths):,} chain(s) of {scs.lengths[0]:,} "
            "draws. To be certain, give both sides the shape (chain, draw, ...), mcs as one chain."
        )
    variables, arrays, tested = (
        [],
        list[dict[str, np.ndarray]]([{}, {}]),
        list[set[str]]([set(), set()]),
    )
    for name in (name for name in mcs.arrays if name in scs.arrays):
        places = _places(name, mcs, scs, notes)
        if not places[0]:
            continue
        whole = len(places[0]) == mcs.size(name)
        shape = mcs.arrays[name].shape[1:] if whole else (len(places[0]),)
        labels = None
        for k, (side, at) in enumerate(zip((mcs, scs), places, strict=True)):
            flat = side.arrays[name].reshape(len(side.arrays[name]), -1)
            arrays[k][name] = (flat if len(at) == flat.shape[1] else flat[:, at]).reshape(
                -1, *shape
            )
            own = [bracketed(side.indices[name][j]) for j in at] if name in side.indices else None
            tested[k] |= {name + index for index in own or [""]}
            labels = labels or (own and tuple(own))
        known = mcs.variables.get(name) or scs.variables.get(name) or Variable(name, shape)
        variables.append(
            replace(known, shape=shape, indices=labels or (known.indices if whole else None))
        )
    _round_alike(variables, arrays)
    left = [_listed(side.columns() - done) for side, done in zip((mcs, scs), tested, strict=True)]
    if not variables:
        raise UsageError(f"the two sides share no column: mcs has {left[0]}, and scs has {left[1]}")
    notes += [
        f"Only in {side}, and so not tested: {names}."
        for side, names in zip(("mcs", "scs"), left, strict=True)
        if names
    ]
    sides = (
        Side(variables, a, np.array(s.lengths)) for a, s in zip(arrays, (mcs, scs), strict=True)
    )
    return next(sides), next(sides), notes


def _round_alike(variables: Sequence[Variable], sides: Sequence[dict[str, np.ndarray]]) -> None:
    """Where one side is float32, 1 − 1e-9 is 1; and the user's test functions have seen that."""
    narrow = [v for v in variables if any(is_single(side[v.key]) for side in sides)]
    for variable in variables if narrow else ():
        key = variable.key
        known = (
            sides[0][key][np.isfinite(sides[0][key])]
            if variable.role == "test function"
            else np.empty(0)
        )
        step = GRID * np.ptp(np.quantile(known * 1.0, [0.1, 0.9])) if len(known) else 0
        for side in sides:
            with np.errstate(over="ignore"):
                side[key] = np.round(side[key] / step) * step if step else side[key]
                side[key] = (
                    side[key].astype(np.float32, copy=False) if variable in narrow else side[key]
                )


def _places(name: str, mcs: Sample, scs: Sample, notes: list[str]) -> list[list[int]]:
    """The positions, on each side, of the coordinates that both have."""
    a, b = mcs.indices.get(name), scs.indices.get(name)
    if a and b:
        shift = np.subtract(b, a) if np.shape(a) == np.shape(b) else np.zeros(1)
        if np.ptp(shift) or abs(shift.flat[0]) != 1 or min(np.min(a), np.min(b)):
            shared = set(a) & set(b)
            return [[j for j, index in enumerate(side) if index in shared] for side in (a, b)]
        notes.append(f"{name} counts from 0 on one side and from 1 on the other; matched in order.")
    shapes = [[n for n in side.arrays[name].shape[1:] if n > 1] for side in (mcs, scs)]
    if shapes[0] != shapes[1]:
        raise UsageError(
            f"a draw of {name} has the shape {mcs.arrays[name].shape[1:]} in mcs, but "
            f"{scs.arrays[name].shape[1:]} in scs"
        )
    return [list(range(mcs.size(name)))] * 2


def _listed(names: set[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(sorted(names)[:12]) + more
