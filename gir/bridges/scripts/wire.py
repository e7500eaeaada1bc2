"""The encoding of a batch of values as the numbers and texts of docs/protocol.md, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import UsageError
from ...values.batch import ValueBatch, column, part, stack
from ...values.kinds import numbers, opened
from ...values.tagged import ListIndex, Tagged, tagged, tags_of
from ...values.walking import require_depth, show
from . import headers
from .headers import Header, plain_header
from .representations import ScriptNotation

_TYPES = {headers.INTEGER: np.int64, headers.LOGICAL: np.bool_}
_QUIET = np.uint64(1 << 51)  # R's NA is a signalling NaN, at which numpy would warn.
_EXACT = 2.0**53


class Writer:
    def __init__(self) -> None:
        self.numbers: list[Any] = []
        self.texts: list[str] = []

    def message(self) -> bytes:
        texts = "".join(f"{text}\0" for text in self.texts).encode(errors="surrogateescape")
        counts = [sum(map(len, self.numbers)), len(self.texts), len(texts)]
        return np.concatenate([counts, *self.numbers], dtype=float).tobytes() + texts

    def column(self, stacked: Any, size: int, depth: int = 0) -> None:
        require_depth(depth)
        tags = tags_of(stacked)
        if stacked is None:
            self._head(Header(headers.NULL))
        elif isinstance(tags, np.ndarray):
            groups = self._groups([tag or plain_header(stacked, 1) for tag in tags.tolist()])
            for header, chains in groups.items():
                self.column(tagged(part(stacked, chains), header), len(chains), depth + 1)
        elif isinstance(stacked, dict):
            header = plain_header(stacked)
            fits = tags and math.prod(tags.dims) == len(stacked)
            self._head(header := tags if tags and fits else header)
            self.texts += map(str, stacked) if header.kind == headers.RECORD else []
            for item in stacked.values():
                self.column(item, size, depth + 1)
        elif (array := np.asarray(stacked)).dtype.kind in "biufU":
            header = plain_header(array, 1)
            fits = tags and tags.shape == header.dims
            self._head(header := tags if tags and fits else header)
            flat = array.transpose(0, *range(array.ndim - 1, 0, -1)).ravel()
            self.texts += flat.tolist() if header.kind == headers.TEXT else []
            self.numbers += [] if header.kind == headers.TEXT else [flat]
        else:
            self._rows([_native(row) for row in ValueBatch(None, stacked, size).rows], depth)

    def _rows(self, rows: Sequence[Any], depth: int) -> None:
        for chains in self._groups([_likeness(row) for row in rows]).values():
            first, alike = rows[chains[0]], [rows[k] for k in chains]
            if first is None or isinstance(first, Header):
                self._head(first or Header(headers.NULL))
                continue
            if isinstance(first, dict):
                whole = {key: _objects([row[key] for row in alike]) for key in first}
            else:
                whole = np.array(alike)  # type: ignore[assignment]
            self.column(tagged(whole, tags_of(first)), len(alike), depth + 1)

    def _groups(self, keys: Sequence[Any]) -> dict[Any, np.ndarray]:
        """The chains that have each key. If there are several keys, the column is mixed."""
        numbered: dict[Any, int] = {}
        groups = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
        if len(numbered) > 1:
            self._head(Header(headers.MIXED, (len(numbered),)))
            self.numbers.append(groups + 1)
        return dict(zip(numbered, _members(groups), strict=True))

    def _head(self, header: Header) -> None:
        self.numbers.append((header.kind, len(header.dims), *header.dims))
        self.texts.append(header.attributes)


def _native(value: Any) -> Any:
    """None, a header, a dict or an array: what came from a script is one already."""
    if value is None or isinstance(value, Header | dict | Tagged):
        return value
    if (inside := opened(value) if (array := numbers(value)) is None else array) is None:
        raise UsageError(f"{show(value)} cannot be sent to a script; use numbers, text and dicts")
    return inside


def _likeness(row: Any) -> Any:
    if row is None or isinstance(row, Header):
        return row
    return tags_of(row), tuple(row) if isinstance(row, dict) else plain_header(row)


def _objects(rows: Sequence[Any]) -> np.ndarray:
    return np.fromiter(rows, object, len(rows))


def _members(groups: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1])


class Reader:
    def __init__(self, numbers: np.ndarray, texts: list[str], notation: ScriptNotation) -> None:
        self._numbers, self._texts, self._notation = numbers, texts, notation
        self._at = self._text_at = 0

    def numbers(self, count: int) -> np.ndarray:
        self._at += count
        return self._numbers[self._at - count : self._at]

    def count(self) -> int:
        self._at += 1
        return int(self._numbers[self._at - 1])

    def texts(self, count: int) -> list[str]:
        self._text_at += count
        return self._texts[self._text_at - count : self._text_at]

    def column(self, size: int, tag_all: bool = False, depth: int = 0) -> Any:
        """Unless `tag_all`, an array that tells its whole header by itself gets no tag."""
        require_depth(depth // 2)  # Each level may be mixed.
        kind = self.count()
        header = Header(kind, tuple(self.count() for _ in range(self.count())), self.texts(1)[0])
        if kind in (headers.NULL, headers.OPAQUE):
            return _objects([header if kind == headers.OPAQUE else None] * size)
        if kind == headers.MIXED:
            rows: list[Any] = [None] * size
            for chains in _members(self.numbers(size).astype(int) - 1):
                group = ValueBatch(None, self.column(len(chains), True, depth + 1), len(chains))
                for k, row in zip(chains.tolist(), group.rows, strict=True):
                    rows[k] = row
            return stack(rows) if isinstance(rows[0], dict) else column(rows)
        count = math.prod(header.dims)
        if kind in (headers.RECORD, headers.LIST):
            places = (ListIndex(k, self._notation.place(k, header)) for k in range(1, count + 1))
            keys = self.texts(count) if kind == headers.RECORD else places
            record = {key: self.column(size, tag_all, depth + 1) for key in keys}
            return record if header == plain_header(record) else tagged(record, header)
        if kind == headers.TEXT:
            flat = np.array(self.texts(size * count), str)
        else:
            flat = _typed(self.numbers(size * count), kind)
        array = flat.reshape(size, *header.shape[::-1]).transpose(
            0, *range(len(header.shape), 0, -1)
        )
        array = np.ascontiguousarray(array)
        return tagged(array, header if tag_all or header != plain_header(array, 1) else None)


def _typed(flat: np.ndarray, kind: int) -> np.ndarray:
    if (missing := np.isnan(flat)).any():
        return (flat.view(np.uint64) | missing * _QUIET).view(float)
    return flat.astype(_TYPES[kind]) if kind in _TYPES and (abs(flat) <= _EXACT).all() else flat
