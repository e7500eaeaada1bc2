"""A variable: a named array of one shape, which is all that test functions see of a state.

The variables' coordinates are the rows of one matrix, with a column for each draw.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError
from .pandas_order import label_orders
from .representation import Representation
from .walking import Path, Written, show

MOST_COORDINATES = 100_000
# From this many coordinates a model is wide: its draws lie in memory one after another, and it
# gets cheaper test functions.
WIDE = 500


@dataclass(frozen=True)
class Notation:
    """How a language writes an index, and a value."""

    first: int = 0
    brackets: str = "[{}]"
    every: str = ":"

    def index(self, places: Sequence[Any]) -> str:
        """The places count from 0, and None is all of an axis."""
        texts = [self.every if place is None else str(place + self.first) for place in places]
        return self.brackets.format(",".join(texts)) if texts else ""

    def show(self, value: Any) -> Written:
        return Written(show(value))

    def record(self, key: str) -> str:
        """What a kernel returns in order to update one variable."""
        return f"{{{key!r}: new_value}}"

    def representations(self, value: Any, stacked: bool) -> Iterator[tuple[Path, Representation]]:
        """Those of the values within that could have been represented in another way."""
        return iter(()) if stacked else label_orders(value)

    def advice_on_order(self, name: str, what: str, wanted: str) -> str:
        """For a variable whose labels, which are `what`, are not in the `wanted` order."""
        return f"it means different things by name and by position; put its {what} in that order"


NUMPY = Notation()


@dataclass(frozen=True)
class Variable:
    key: str
    shape: tuple[int, ...]
    role: str = "params"  # or "data", or "test function"
    log_of: str | None = None
    indices: tuple[str, ...] | None = None  # As the user writes them; by default, by notation.
    categories: tuple[str, ...] = ()  # What its codes stand for, if it is text.
    parts: tuple[str, ...] = ()  # What it was read or computed from, if not the part `key`.
    summary: str = ""  # Such as "length" or "mean", if it stands in for values of no fixed shape.
    notation: Notation = NUMPY

    @property
    def name(self) -> str:
        """What findings call it: ranks are the same for a quantity and its logarithm."""
        return self.log_of or self.key

    @property
    def owners(self) -> tuple[str, ...]:
        return self.parts or (self.key,)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def index(self, coordinate: int) -> str:
        if self.indices:
            return self.indices[coordinate]
        return self.notation.index(np.unravel_index(coordinate, self.shape))

    def entry(self, coordinate: int | None) -> str:
        """Such as B[2,3]. A field of a list's records has its index within: g[2].mu."""
        index = "" if coordinate is None else self.index(coordinate)
        is_path = self.indices and index.startswith(f" at {self.owners[0]}") and not self.log_of
        return index.removeprefix(" at ") if is_path else self.name + index

    def label(self, coordinate: int | None) -> str:
        """What the values of one coordinate, or of all, are."""
        return f"{'log ' if self.log_of else ''}{self.entry(coordinate)}"


def bracketed(index: Sequence[object]) -> str:
    return f"[{','.join(map(str, index))}]" if index else ""


def require_size(coordinates: int) -> None:
    if coordinates > MOST_COORDINATES:
        raise UsageError(
            f"a draw has {coordinates:,} coordinates, and the limit is {MOST_COORDINATES:,}; "
            "check a smaller instance of the model, where errors also show sooner"
        )


def rows_of(variables: Sequence[Variable]) -> dict[Variable, slice]:
    """Where each variable lies in the matrix."""
    ends = np.cumsum([variable.size for variable in variables]).tolist()
    return {v: slice(end - v.size, end) for v, end in zip(variables, ends, strict=True)}


def coordinates_of(variables: Sequence[Variable]) -> list[tuple[Variable, int]]:
    """What each row of the matrix is."""
    return [(variable, j) for variable in variables for j in range(variable.size)]


def blank(rows: int, draws: int, wide: bool, kind: type = float) -> np.ndarray:
    """numpy is fastest along the longer axis, so that one is laid out in a run."""
    return np.empty((rows, draws), kind, order="F" if wide else "C")


def matrix(variables: Sequence[Variable], *groups: Mapping[str, np.ndarray]) -> np.ndarray:
    """Groups of draws, one after another, with the shape (coordinate, draw)."""
    rows = rows_of(variables)
    counts = [len(arrays[variables[0].key]) for arrays in groups]
    size = rows[variables[-1]].stop
    out, start = blank(size, sum(counts), size >= WIDE), 0
    for arrays, count in zip(groups, counts, strict=True):
        for variable, at in rows.items():
            out[at, start : start + count] = arrays[variable.key].reshape(count, -1).T
        start += count
    return out
