"""The type of a value in R or Octave, as the head of a column in docs/protocol.md states it.

A row and a column, or a factor and its labels, are scored alike and must still go back to the
script as they came. So each value is tagged with its header.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...values.tagged import Opaque, tags_of

# The kinds of value, as docs/protocol.md numbers them.
NULL, REAL, INTEGER, LOGICAL, TEXT, RECORD, LIST, OPAQUE, MIXED = range(9)
_KINDS = {"f": REAL, "i": INTEGER, "u": INTEGER, "b": LOGICAL, "U": TEXT}


@dataclass(frozen=True)
class Header(Opaque):
    """`attributes` is text that only the language reads. Alone, it stands for an opaque value."""

    kind: int
    dims: tuple[int, ...] = ()
    attributes: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows, columns and vectors have one shape, as do all empty arrays."""
        long = tuple(length for length in self.dims if length != 1)
        return (0,) if 0 in long else long if len(long) < 2 else self.dims

    def __repr__(self) -> str:
        return (
            "<object>" if self.kind == OPAQUE else f"Header{self.kind, self.dims, self.attributes}"
        )


def plain_header(value: Any, axes: int = 0) -> Header:
    """That of an array or a dict that has none of its own. Leading `axes` are of chains."""
    if isinstance(value, dict):
        listed = value and not any(isinstance(key, str) for key in value)
        return Header(LIST if listed else RECORD, (len(value),))
    array = np.asarray(value)
    return Header(_KINDS.get(array.dtype.kind, OPAQUE), array.shape[axes:])


def header_of(value: Any) -> Header:
    """That of one chain's value."""
    return header if isinstance(header := tags_of(value), Header) else plain_header(value)
