"""Stacked values as the numbers and texts of a message, and back. See docs/protocol.md."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import UsageError
from ...values import foreign
from ...values.foreign import Look, Place, dressed, looks_of, plain_look
from ...values.kinds import numbers, opened
from ...values.many import Many, column, part, stack
from ...values.walking import require_depth, show
from .representations import ScriptNotation

_TYPES = {foreign.INTEGER: np.int64, foreign.LOGICAL: np.bool_}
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
        looks = looks_of(stacked)
        if stacked is None:
            self._head(Look(foreign.NULL))
        elif isinstance(looks, np.ndarray):
            groups = self._groups(looks.tolist())
            for look, chains in groups.items():
                self.column(dressed(part(stacked, chains), look), len(chains), depth + 1)
        elif isinstance(stacked, dict):
            look = plain_look(stacked)
            fits = looks and math.prod(looks.dims) == len(stacked)
            self._head(look := looks if looks and fits else look)
            self.texts += map(str, stacked) if look.kind == foreign.RECORD else []
            for item in stacked.values():
                self.column(item, size, depth + 1)
        elif (array := np.asarray(stacked)).dtype.kind in "biufU":
            look = plain_look(array, 1)
            fits = looks and looks.shape == look.dims
            self._head(look := looks if looks and fits else look)
            flat = array.transpose(0, *range(array.ndim - 1, 0, -1)).ravel()
            self.texts += flat.tolist() if look.kind == foreign.TEXT else []
            self.numbers += [] if look.kind == foreign.TEXT else [flat]
        else:
            self._rows([_native(row) for row in Many(None, stacked, size).rows], depth)

    def _rows(self, rows: Sequence[Any], depth: int) -> None:
        for chains in self._groups([_likeness(row) for row in rows]).values():
            first, alike = rows[chains[0]], [rows[k] for k in chains]
            if first is None or isinstance(first, Look):
                self._head(first or Look(foreign.NULL))
                continue
            if isinstance(first, dict):
                whole = {key: _objects([row[key] for row in alike]) for key in first}
            else:
                whole = np.array(alike)  # type: ignore[assignment]
            self.column(dressed(whole, looks_of(first)), len(alike), depth + 1)

    def _groups(self, keys: Sequence[Any]) -> dict[Any, np.ndarray]:
        """The chains that have each key. If there are several keys, the column is mixed."""
        numbered: dict[Any, int] = {}
        groups = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
        if len(numbered) > 1:
            self._head(Look(foreign.MIXED, (len(numbered),)))
            self.numbers.append(groups + 1)
        return dict(zip(numbered, _members(groups), strict=True))

    def _head(self, look: Look) -> None:
        self.numbers.append((look.kind, len(look.dims), *look.dims))
        self.texts.append(look.dress)


def _native(value: Any) -> Any:
    """None, a look, a dict or an array: what came from a script is one already."""
    if value is None or isinstance(value, Look | dict | foreign.Foreign):
        return value
    if (inside := opened(value) if (array := numbers(value)) is None else array) is None:
        raise UsageError(f"{show(value)} cannot be sent to a script; use numbers, text and dicts")
    return inside


def _likeness(row: Any) -> Any:
    if row is None or isinstance(row, Look):
        return row
    return looks_of(row), tuple(row) if isinstance(row, dict) else plain_look(row)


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

    def column(self, size: int, dress_all: bool = False, depth: int = 0) -> Any:
        """Unless `dress_all`, an array that says all there is to say of its look is plain."""
        require_depth(depth // 2)  # Each level may be mixed.
        kind = self.count()
        look = Look(kind, tuple(self.count() for _ in range(self.count())), self.texts(1)[0])
        if kind in (foreign.NULL, foreign.OPAQUE):
            return _objects([look if kind == foreign.OPAQUE else None] * size)
        if kind == foreign.MIXED:
            rows: list[Any] = [None] * size
            for chains in _members(self.numbers(size).astype(int) - 1):
                group = Many(None, self.column(len(chains), True, depth + 1), len(chains))
                for k, row in zip(chains.tolist(), group.rows, strict=True):
                    rows[k] = row
            return stack(rows) if isinstance(rows[0], dict) else column(rows)
        count = math.prod(look.dims)
        if kind in (foreign.RECORD, foreign.LIST):
            places = (Place(k, self._notation.place(k, look)) for k in range(1, count + 1))
            keys = self.texts(count) if kind == foreign.RECORD else places
            record = {key: self.column(size, dress_all, depth + 1) for key in keys}
            return record if look == plain_look(record) else dressed(record, look)
        if kind == foreign.TEXT:
            flat = np.array(self.texts(size * count), str)
        else:
            flat = _typed(self.numbers(size * count), kind)
        array = flat.reshape(size, *look.shape[::-1]).transpose(0, *range(len(look.shape), 0, -1))
        array = np.ascontiguousarray(array)
        return dressed(array, look if dress_all or look != plain_look(array, 1) else None)


def _typed(flat: np.ndarray, kind: int) -> np.ndarray:
    if (missing := np.isnan(flat)).any():
        return (flat.view(np.uint64) | missing * _QUIET).view(float)
    return flat.astype(_TYPES[kind]) if kind in _TYPES and (abs(flat) <= _EXACT).all() else flat
