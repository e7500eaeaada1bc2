"""A reader of an R value's attributes, from the text that R's `serialize` writes.

The format is in "R Internals", section 1.8. They are read here so that an input can be shown after
R has crashed on it.
"""

import codecs
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import headers
from .headers import Header

_SYMBOL, _PAIR, _CHARACTERS, _S4, _NIL, _REFERENCE = 1, 2, 9, 25, 254, 255
_VECTORS = {10: "logical", 13: "integer", 14: "double", 16: "character", 19: "list"}
_HAS_ATTRIBUTES, _HAS_TAG, _HEADER_LINES = 1 << 9, 1 << 10, 4
_TYPES = {headers.INTEGER: "integer", headers.LOGICAL: "logical", headers.TEXT: "character"}


@dataclass(frozen=True)
class RObject:
    """Among the `items` of a vector, None is NA."""

    type: str = "NULL"
    items: Sequence[Any] = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> Sequence[Any]:
        return self.attributes[name].items if name in self.attributes else ()


@functools.lru_cache(maxsize=1000)
def r_object_of(header: Header) -> RObject:
    """The type and the attributes of values with this header."""
    listed = header.kind in (headers.RECORD, headers.LIST)
    type_, attributes = "list" if listed else _TYPES.get(header.kind, "double"), {}
    if not listed and len(header.dims) > 1:
        attributes = {"dim": RObject("integer", header.dims)}
    try:
        parsed = _read(iter(header.attributes.split("\n")[_HEADER_LINES:]), [])
    except (KeyError, StopIteration):  # There is none, or it holds a function or the like.
        return RObject(type_, (), attributes)
    if not listed:
        type_, parsed = parsed.items[0].items[0], parsed.items[1]
    if type_ == "S4":
        return RObject("Matrix", (), attributes | {"dimnames": parsed.attributes["Dimnames"]})
    return RObject(type_, (), dict(zip(parsed.attribute("names"), parsed.items, strict=False)))


def _read(lines: Iterator[str], symbols: list[str]) -> Any:
    flags = int(next(lines))
    kind = flags & 0xFF
    if kind == _NIL:
        return RObject()
    if kind == _REFERENCE:
        return symbols[(flags >> 8) - 1]
    if kind == _SYMBOL:
        symbols.append(_read(lines, symbols))
        return symbols[-1]
    if kind == _CHARACTERS:
        if next(lines) == "-1":
            return None
        text = codecs.decode(next(lines).replace("\\?", "?").encode(), "unicode_escape")
        return text.encode("latin1").decode(errors="replace")
    if kind == _PAIR and flags & _HAS_TAG:
        name, value = _read(lines, symbols), _read(lines, symbols)
        return RObject("pairlist", (), {name: value} | _read(lines, symbols).attributes)
    type_ = "S4" if kind == _S4 else _VECTORS[kind]
    items = [
        _read(lines, symbols) if type_ in ("character", "list") else _number(next(lines), type_)
        for _ in range(0 if kind == _S4 else int(next(lines)))
    ]
    return RObject(
        type_, items, _read(lines, symbols).attributes if flags & _HAS_ATTRIBUTES else {}
    )


def _number(text: str, type_: str) -> float | None:
    if text in ("NA", "NaN"):
        return None if text == "NA" else math.nan
    return float.fromhex(text) if type_ == "double" else int(text)
