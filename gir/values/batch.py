"""The params or the data of a batch of chains.

A plain function takes one chain's value, and a batched one a value whose arrays have a leading axis
of chains. This module converts between the two, and joins and indexes either.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import UsageError
from .kinds import is_table, numbers, opened, rebuilt
from .tagged import Tagged, TaggedArray, TaggedRecord, tagged, tags_of, with_tags
from .walking import Path, dotted, is_recursive, require_depth


class ValueBatch:
    """Plain functions take `rows` and batched ones `stacked`. Each is made when first needed."""

    def __init__(self, rows: Sequence[Any] | None, stacked: Any = None, size: int = 0) -> None:
        self._rows, self._stacked, self.batched = rows, stacked, rows is None
        self.size = size if rows is None else len(rows)
        self.read: dict[str, Any] | None = None  # Kept by `Form.read`.

    @property
    def rows(self) -> Sequence[Any]:
        if self._rows is None:
            self._rows = [part(self._stacked, k) for k in range(self.size)]
        return self._rows

    @property
    def stacked(self) -> Any:
        if self._stacked is None and not self.batched:
            self._stacked = stack(self.rows)
        return self._stacked

    def take(self, chains: np.ndarray) -> "ValueBatch":
        if self.batched:
            return ValueBatch(None, part(self._stacked, chains), len(chains))
        return ValueBatch([self.rows[k] for k in chains])

    def opened(self, keys: Sequence[Any]) -> dict[Any, "ValueBatch"]:
        """The values at these keys. A key that a draw lacks has None there."""
        if self.batched and (inside := _record(self._stacked)) is not None:
            return {key: ValueBatch(None, inside.get(key), self.size) for key in keys}
        rows = [row if type(row) is dict else _by_key(row) for row in self.rows]
        return {key: ValueBatch([row.get(key) for row in rows]) for key in keys}

    def column(self) -> np.ndarray:
        """One array: of numbers if they make one, and otherwise of objects."""
        array = numbers(self._stacked) if self.batched else None
        return np.asarray(column(self.rows)) if array is None else array


def joined(pieces: Sequence[Any], size: int | None = None) -> ValueBatch:
    """Several `ValueBatch` as one; or several stacked values, if each has `size` chains."""
    if size is None and not all(piece.batched for piece in pieces):
        return ValueBatch([row for piece in pieces for row in piece.rows])
    sizes = [size or piece.size for piece in pieces]
    return ValueBatch(
        None, _concatenated(pieces if size else [p.stacked for p in pieces], sizes), sum(sizes)
    )


def _concatenated(values: Sequence[Any], sizes: Sequence[int]) -> Any:
    if (keys := _common_keys(values)) is not None:
        fields = ValueBatch(values).opened(keys)
        whole = rebuilt(values[0], {key: _concatenated(x.rows, sizes) for key, x in fields.items()})
        return with_tags(whole, values, sizes)
    if all(value is None for value in values):
        return None
    if set(map(type, values)) <= {np.ndarray, TaggedArray}:
        # Numbers beside objects would become Python's, and lose their tags.
        with suppress(ValueError):  # Their lengths differ.
            if len({value.dtype.kind in "biuf" or value.dtype.kind for value in values}) == 1:
                return with_tags(np.concatenate(values), values, sizes)
    return column([part(x, k) for x, size in zip(values, sizes, strict=True) for k in range(size)])


def _common_keys(values: Sequence[Any]) -> list[Any] | None:
    """If all are records with the same fields."""
    if (first := _record(values[0])) is None:
        return None
    alike = all(x is not None and x.keys() == first.keys() for x in map(_record, values))
    return list(first) if alike else None


def column(rows: Sequence[Any]) -> np.ndarray:
    masked = isinstance(rows[0], np.ma.MaskedArray)
    array = numbers([numbers(row) for row in rows] if masked else rows)
    return np.fromiter(rows, object, len(rows)) if array is None else with_tags(array, rows)


def stack(rows: Sequence[Any]) -> Any:
    """Records are stacked field by field. What makes no array of numbers stays objects."""
    first = rows[0]
    if isinstance(first, Mapping | tuple) or dataclasses.is_dataclass(first):
        keys = _common_keys(rows)
        if keys is not None and not is_recursive(first):
            fields = ValueBatch(rows).opened(keys)
            return with_tags(rebuilt(first, {k: stack(x.rows) for k, x in fields.items()}), rows)
    return column(rows)


def part(stacked: Any, chains: Any) -> Any:
    """One chain's values, or those of an array of chains."""

    def take(leaf: Any) -> Any:
        if is_table(leaf):
            return leaf.iloc[chains]
        return (column(leaf) if isinstance(leaf, list | tuple) and np.ndim(chains) else leaf)[
            chains
        ]

    return _each(take, stacked, chains)


def on_one_chain(function: Callable[..., Any]) -> Callable[..., Any]:
    """A batched step or simulator as a plain one."""

    def call(rng: np.random.Generator, *values: Any) -> Any:
        returned = function(rng, *(stack([value]) for value in values))
        return _each(lambda leaf: part(leaf, 0) if _length(leaf) else leaf, returned, 0)

    return call


def size_of(stacked: Any) -> int:
    """How many chains a stacked value has."""
    for _, leaf in _leaves(stacked, ()):
        if size := _length(leaf):
            return size
    raise UsageError("the params need a value with a leading axis of chains")


def require_axis(stacked: Any, size: int, who: str) -> None:
    if type(stacked) is dict:  # The usual value needs no walk: see the benchmarks.
        for leaf in stacked.values():
            if type(leaf) is not np.ndarray or leaf.shape[:1] != (size,):
                break
        else:
            return
    for path, leaf in _leaves(stacked, ()):
        if _length(leaf) != size:
            raise UsageError(
                f"{who} is batched, so {dotted('', path) or 'a value'} needs a leading axis of "
                f"{size} chains, but it has shape {getattr(leaf, 'shape', (_length(leaf),))}"
            )


def _length(leaf: Any) -> int | None:
    shape = getattr(leaf, "shape", (len(leaf),) if isinstance(leaf, list | tuple) else ())
    return shape[0] if shape else None


def _by_key(value: Any) -> dict[Any, Any]:
    return inside if isinstance(inside := opened(value), dict) else {}


def _record(value: Any) -> dict[Any, Any] | None:
    if type(value) in (dict, TaggedRecord):
        return value
    if isinstance(value, np.ndarray | list) or is_table(value):
        return None
    return _by_key(value) or None


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    require_depth(len(path))
    if (inside := _record(value)) is not None:
        for key, item in inside.items():
            yield from _leaves(item, (*path, key))
    elif value is not None:
        yield path, value


def _each(take: Callable[[Any], Any], value: Any, chains: Any) -> Any:
    """`take` gives the values of these `chains` at each leaf."""
    if (inside := _record(value)) is None:
        new = None if value is None else take(value)
    else:
        new = rebuilt(value, {key: _each(take, item, chains) for key, item in inside.items()})
    return tagged(new, tags_of(value, chains)) if isinstance(value, Tagged) else new
