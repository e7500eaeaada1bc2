"""Values of another language: arrays and dicts that remember what they looked like there.

A column and a row, or a factor and its labels, are scored alike and must still go back as they
came. So a value carries its look, and a stacked value one look for all chains or one for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# The kinds of value, as docs/protocol.md numbers them.
NULL, REAL, INTEGER, LOGICAL, TEXT, RECORD, LIST, OPAQUE, MIXED = range(9)
_KINDS = {"f": REAL, "i": INTEGER, "u": INTEGER, "b": LOGICAL, "U": TEXT}


@dataclass(frozen=True)
class Look:
    """The `dress` is the other language's own. A look alone stands for an opaque value."""

    kind: int
    dims: tuple[int, ...] = ()
    dress: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows, columns and vectors have one shape, as do all empty arrays."""
        long = tuple(length for length in self.dims if length != 1)
        return (0,) if 0 in long else long if len(long) < 2 else self.dims

    def __repr__(self) -> str:
        return "<object>" if self.kind == OPAQUE else f"Look{self.kind, self.dims, self.dress}"


class Place(int):
    """The key of an item in a list, which prints as its language writes it: [[2]], or {2}."""

    text: str

    def __new__(cls, number: int, text: str = "") -> "Place":
        place = super().__new__(cls, number)
        place.text = text
        return place


class Foreign:
    looks: Look | np.ndarray | None = None


class DressedRecord(Foreign, dict[Any, Any]):
    pass


class Dressed(Foreign, np.ndarray):
    """What is computed from it is a plain array again."""

    def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False) -> Any:
        return array[()] if scalar else np.asarray(array)

    def copy(self, order: Any = "C") -> Any:
        return dressed(np.array(self, order=order), self.looks)

    def __reduce__(self) -> Any:
        return dressed, (np.asarray(self), self.looks)

    def __repr__(self) -> str:
        return repr(np.asarray(self)[()])


def dressed(value: Any, looks: Look | np.ndarray | None) -> Any:
    """A dict, an array or a number with these looks; or as it is, with none."""
    if looks is None:
        return value
    new = DressedRecord(value) if isinstance(value, dict) else np.asarray(value).view(Dressed)
    new.looks = looks
    return new


def looks_of(value: Any, chains: Any = slice(None)) -> Look | np.ndarray | None:
    looks = value.looks if isinstance(value, Foreign) else None
    return looks[chains] if isinstance(looks, np.ndarray) else looks


def plain_look(value: Any, axes: int = 0) -> Look:
    """That of an array or a dict that has none of its own. Leading `axes` are of chains."""
    if isinstance(value, dict):
        listed = value and not any(isinstance(key, str) for key in value)
        return Look(LIST if listed else RECORD, (len(value),))
    array = np.asarray(value)
    return Look(_KINDS.get(array.dtype.kind, OPAQUE), array.shape[axes:])


def look_of(value: Any) -> Look:
    """That of one chain's value."""
    return look if isinstance(look := looks_of(value), Look) else plain_look(value)


def with_looks(whole: Any, pieces: Sequence[Any], sizes: Sequence[int] | None = None) -> Any:
    """What was stacked from `pieces`, or joined from stacks of these `sizes`, with their looks."""
    if not any(issubclass(kind, Foreign) for kind in set(map(type, pieces))):
        return whole
    looks: list[Look] = []
    for k, piece in enumerate(pieces):
        own = looks_of(piece)
        if isinstance(own, np.ndarray):
            looks += own.tolist()
        else:
            looks += [own or plain_look(piece, bool(sizes))] * (sizes[k] if sizes else 1)
    return dressed(whole, looks[0] if len(set(looks)) == 1 else np.array(looks, object))
