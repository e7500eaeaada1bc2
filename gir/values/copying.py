"""Copies for the user's functions, which may then work in place or reuse a buffer."""

import copy as copying
import weakref
from collections import deque
from collections.abc import Iterable, MutableMapping, Sequence
from typing import Any

import numpy as np

from .kinds import SCALARS, attributes, is_object, is_own_address, is_sparse, is_table
from .tagged import TaggedArray
from .walking import fingerprint, require_depth, walk

_IMMUTABLE = SCALARS | {str, type(None)}
_ARRAY, _FLOAT = np.ndarray, np.dtype(float)
# An object that comes back is compared with its earlier self this many times.
SIGHTINGS = 20


def copy(value: Any, shared: Sequence[Any] = ()) -> Any:
    """A deep copy, but for the objects in `shared` and those that cannot be copied."""
    kind = type(value)
    if kind is dict:  # The usual state is copied here, with no further call: see the benchmarks.
        new = value.copy()
        for key, item in value.items():
            if type(item) is _ARRAY and (item.dtype is _FLOAT or not item.dtype.hasobject):
                new[key] = item.__copy__()
            elif type(item) is TaggedArray:
                new[key] = item.copy()
            elif type(item) not in _IMMUTABLE:
                return _Copier(shared).whole(value)
        return new
    return value if kind in _IMMUTABLE else _Copier(shared).whole(value)


class _Copier:
    """Unlike deepcopy it does not recurse along links, and passes on a lock or an open file."""

    def __init__(self, shared: Sequence[Any]) -> None:
        self.made = {id(item): item for item in shared}
        self.unfilled: deque[tuple[Any, Any, int]] = deque()

    def whole(self, value: Any) -> Any:
        new = self.shell(value, 0)
        while self.unfilled:
            self.fill(*self.unfilled.popleft())
        return new

    def shell(self, value: Any, depth: int) -> Any:
        """The copy of `value`. A mutable container gets its copied content later."""
        kind = type(value)
        if kind in _IMMUTABLE:
            return value
        if id(value) in self.made:
            return self.made[id(value)]
        require_depth(depth)
        if isinstance(value, tuple | frozenset):
            items = [self.shell(item, depth + 1) for item in value]
            new = kind(*items) if hasattr(value, "_fields") else kind(items)
        elif isinstance(value, np.ndarray) or is_table(value) or is_sparse(value):
            new = value.copy()
            if kind is _ARRAY and value.dtype == object:
                self.unfilled.append((value, new, depth + 1))
        elif isinstance(value, list | deque | set | MutableMapping) or _is_copied(value):
            try:
                new = copying.copy(value)
            except Exception:  # A class can refuse in any way.
                new = value
            if new is not value:
                self.unfilled.append((value, new, depth + 1))
        else:
            mutable = hasattr(kind, "__array__") or kind is bytearray
            new = copying.deepcopy(value) if mutable else value
        self.made[id(value)] = new
        return new

    def fill(self, old: Any, new: Any, depth: int) -> None:
        def each(items: Iterable[Any]) -> list[Any]:
            return [x if type(x) in _IMMUTABLE else self.shell(x, depth) for x in items]

        if isinstance(old, np.ndarray):
            new.flat[:] = np.fromiter(each(old.flat), object, old.size)
        elif isinstance(old, list | deque | set):
            new.clear()
            (new.update if isinstance(old, set) else new.extend)(each(old))
        elif isinstance(old, dict):
            new.clear()
            for key, item in zip(each(old), each(old.values()), strict=True):
                new[key] = item
        else:
            for name, item in attributes(old).items():
                object.__setattr__(new, name, self.shell(item, depth))


def _is_copied(value: Any) -> bool:
    """Not if it has a destructor, which a copy would run again, or is known by its address."""
    if not is_object(value) or hasattr(value, "__del__") or weakref.getweakrefcount(value):
        return False
    inside = attributes(value).values()
    return bool(inside) and not any(is_own_address(value, item) for item in inside)


def is_plain(value: Any) -> bool:
    """Whether it is a number, text or an array, or a dict of those: quick to copy and to read."""
    items = value.values() if type(value) is dict else [value]
    arrays = _ARRAY, TaggedArray
    return all(
        type(x) in _IMMUTABLE or (type(x) in arrays and not x.dtype.hasobject) for x in items
    )


def holds_objects(value: Any) -> bool:
    return any(is_object(item) for _, item, _ in walk(value))


def shared_objects(draws: Iterable[Any]) -> tuple[Any, ...]:
    """The objects that several independent draws hold, unchanged: constants of the model.

    They are never copied, so that `is` works on them, and a large one costs nothing.
    """
    met: dict[int, Any] = {}
    prints: dict[int, list[int]] = {}
    for draw in draws:
        settled = [met[key] for key, seen in prints.items() if seen == seen[:1] * SIGHTINGS]
        for key, item in {id(x): x for _, x, _ in walk(draw, settled) if is_object(x)}.items():
            if key in met and len(prints.setdefault(key, [])) < SIGHTINGS:
                prints[key].append(fingerprint(item))
            met[key] = item
    return tuple(met[key] for key, seen in prints.items() if len(set(seen)) == 1)
