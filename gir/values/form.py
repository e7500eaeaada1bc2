"""The structure of the params or the data, as the pilot sample shows it.

A *form* is a tree of records, such as dicts and dataclasses. At each of its ends is a *part*: an
array of one shape, or an irregular value such as text or a list whose length varies.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError
from .batch import ValueBatch
from .irregular import Irregular
from .kinds import OWN, SEQUENCES, like, numbers, opened, rebuilt
from .precision import fits_single, to_single
from .tagged import Tagged
from .variable import NUMPY, Notation, Variable
from .walking import Path, dotted, is_recursive

_PREFIXES = {"params": "params", "data": "data", "test function": "g"}
ODDITIES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "nan": np.isnan,
    "inf": np.isposinf,
    "-inf": np.isneginf,
}


@dataclass(frozen=True)
class Fixed:
    """A number, or an array of numbers of one shape."""

    name: str
    path: Path
    role: str
    shape: tuple[int, ...]
    dtype: np.dtype
    notation: Notation = NUMPY

    @property
    def variables(self) -> list[Variable]:
        return [Variable(self.name, self.shape, self.role)] if math.prod(self.shape) else []

    def array(self, draws: ValueBatch) -> np.ndarray:
        """A draw with a shape that the pilot never met is missing."""
        array = draws.column()
        if array.dtype != object and array.shape[1:] == self.shape:
            return array
        missing, rows = np.full(self.shape, np.nan), map(numbers, draws.rows)
        return np.array([missing if x is None or x.shape != self.shape else x for x in rows])

    def numbers(self, draw: Any) -> Iterator[np.ndarray]:
        if (array := numbers(draw)) is not None:
            yield array


Part = Fixed | Irregular
# A record, by key; a part; or None for what the model says to ignore.
Node = dict[Any, "Node"] | Part | None


class Form:
    def __init__(
        self,
        role: str,
        pilot: ValueBatch,
        shared: Sequence[Any] = (),
        ignore: Collection[str] = (),
        labelled: bool = False,
        taken: Collection[str] = (),
        notation: Notation = NUMPY,
    ) -> None:
        """A name that is `taken`, as by the params, gets the role before it."""
        self.role, self.shared, self.parts = role, shared, list[Part]()
        self.notation = notation
        self.names: set[str] = set()  # All that `ignore` could name.
        self._ignore, self._labelled, self._taken = ignore, labelled, taken
        self.root = self._fit(pilot, ())
        self._mapping = isinstance(self.root, dict) and isinstance(pilot.rows[0], Mapping)

    def _fit(self, draws: ValueBatch, path: Path) -> Node:
        name = self._name(path)
        while name in self.names and path and str(path[0]) not in (self.role, OWN):
            name += "'"  # Such as the key "a.b" beside the key "b" within "a".
        self.names.add(name)
        if name in self._ignore:
            return None
        first = draws.rows[0]
        inside = None if any(first is item for item in self.shared) else opened(first)
        if isinstance(inside, dict) and self._is_record(draws, inside, path):
            return {k: self._fit(v, (*path, k)) for k, v in draws.opened(list(inside)).items()}
        plain = isinstance(inside, np.ndarray) or isinstance(first, SEQUENCES)
        array = draws.column() if plain else None
        part: Part
        if array is not None and array.dtype != object:
            part = Fixed(name, path, self.role, array.shape[1:], array.dtype, self.notation)
        else:
            options = self.shared, self._ignore, self._labelled, self.notation
            part = Irregular(name, path, self.role, draws.rows, *options)
            self.names |= part.names | (set() if path else part.fields)
        self.parts.append(part)
        return part

    def _is_record(self, draws: ValueBatch, inside: dict[Any, Any], path: Path) -> bool:
        first, top = draws.rows[0], not path and isinstance(draws.rows[0], Mapping)
        if not top and (not inside or not all(isinstance(key, str) for key in inside)):
            return False
        for other in map(opened, draws.rows):
            if not isinstance(other, dict) or other.keys() != inside.keys():
                if top and self.role == "params":
                    then = list(other) if isinstance(other, dict) else "a bare value"
                    raise UsageError(
                        f"the prior must give the same variables every time, but gave "
                        f"{list(inside)} and then {then}; hold those that vary under one name"
                    )
                return False
        if isinstance(first, tuple) and not hasattr(first, "_fields") and not path:
            return True
        return (top and self.role != "data") or not is_recursive(first, self.shared)

    def _name(self, path: Path) -> str:
        bare = not path or path[0] == OWN or str(path[0]).startswith("[")
        name = dotted(self.role, path) if bare else dotted(str(path[0]), path[1:])
        return f"{_PREFIXES[self.role]}.{name}" if name in self._taken else name

    def top(self, draws: ValueBatch) -> dict[str, ValueBatch]:
        """The values under each key of a mapping, or else the one bare value."""
        if not self._mapping:
            return {self._name(()): draws}
        assert isinstance(self.root, dict)
        return {self._name((key,)): x for key, x in draws.opened(list(self.root)).items()}

    def read(self, draws: ValueBatch) -> dict[str, Any]:
        """Each variable's array, or `Ragged`, with a leading axis of draws."""
        if draws.read is None:
            draws.read = {}
            for part, values in self.split(draws):
                if isinstance(part, Fixed):
                    draws.read[part.name] = part.array(values)
                else:
                    draws.read |= part.read(values.rows)
        return draws.read

    def split(self, draws: ValueBatch, node: Node = None) -> Iterator[tuple[Part, ValueBatch]]:
        node = node or self.root
        if isinstance(node, dict):
            for key, values in draws.opened(list(node)).items():
                if node[key]:
                    yield from self.split(values, node[key])
        elif node:
            yield node, draws

    def oddities(self, draws: ValueBatch) -> set[tuple[str, str]]:
        """Each part that holds a NaN or an infinity, with which of them."""
        return {
            (part.name, kind)
            for part, values in self.split(draws)
            for draw in ([values.column()] if isinstance(part, Fixed) else values.rows)
            for kind in oddities(part, draw)
        }

    def precisions(
        self, before: ValueBatch, after: ValueBatch, known: Collection[str]
    ) -> dict[Fixed, bool]:
        """For each part that a kernel moved: whether float32 holds all that it returned."""
        old, new, found = self.read(before), self.read(after), dict[Fixed, bool]()
        for part in self.parts:
            if isinstance(part, Fixed) and part.dtype == np.float64 and part.name not in known:
                moved = new[part.name][
                    (old[part.name] != new[part.name]) & np.isfinite(new[part.name])
                ]
                found |= {part: fits_single(moved)} if moved.size else {}
        return found

    def rounded(self, draws: ValueBatch, parts: Sequence[Fixed]) -> ValueBatch:
        """With these parts rounded to float32."""
        for part in parts:
            draws = with_part(draws, part, to_single(self.read(draws)[part.name]))
        return draws


def oddities(part: Part, value: Any) -> list[str]:
    arrays = [array for array in part.numbers(value) if not np.isfinite(array).all()]
    return [kind for kind, test in ODDITIES.items() if any(test(array).any() for array in arrays)]


def get(value: Any, path: Path) -> Any:
    for key in path:
        inside = opened(value)
        value = inside.get(key) if isinstance(inside, dict) else None
    return value


def put(value: Any, path: Path, item: Any) -> Any:
    """A shallow copy of `value` with `item` at `path`."""
    if not path:
        return item
    return rebuilt(value, {path[0]: put(get(value, path[:1]), path[1:], item)})


def with_part(draws: ValueBatch, part: Part, source: ValueBatch | np.ndarray) -> ValueBatch:
    """The draws, with one part taken from other draws, or from an array of its values."""
    if isinstance(source, ValueBatch) and not (draws.batched and source.batched):
        items = [get(row, part.path) for row in source.rows]
    elif draws.batched:
        whole = get(source.stacked, part.path) if isinstance(source, ValueBatch) else source
        if whole is source and isinstance(old := get(draws.stacked, part.path), Tagged):
            whole = like(old, np.asarray(whole))
        return ValueBatch(None, put(draws.stacked, part.path, whole), draws.size)
    else:
        assert isinstance(source, np.ndarray)
        items = [like(get(row, part.path), source[k, ...]) for k, row in enumerate(draws.rows)]
    return ValueBatch(
        [put(row, part.path, item) for row, item in zip(draws.rows, items, strict=True)]
    )
