"""The attributes that a library's step method can reach, and snapshots that restore them."""

import contextlib
import copy
import inspect
import random
from collections import deque
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_SEQUENCES = (list, tuple, set, deque)
# Their objects hold no state of a chain, and lead on to whole graphs or the whole process.
_CLOSED = ("pytensor", "pymc.model", "jax", "numba", "numpy.", "logging", "threading", "rich")
_LIBRARIES = ("pymc", "numpyro", "gir", "scipy", "numpy", "pytensor", "jax", "abc", "builtins")


class Absent:
    """The value of an attribute that is not set. The class itself is used, which pickles."""


def _is_open(value: Any) -> bool:
    special = inspect.isclass(value) or inspect.ismodule(value) or inspect.isroutine(value)
    closed = any(str(kind.__module__).startswith(_CLOSED) for kind in type(value).__mro__)
    return hasattr(value, "__dict__") and not (special or closed or isinstance(value, GENERATORS))


def _entries(holder: Any) -> dict[Any, Any]:
    return holder if isinstance(holder, dict) else vars(holder)


def _inside(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, _SEQUENCES):
        return list(enumerate(value))
    return list(_entries(value).items()) if isinstance(value, dict) or _is_open(value) else []


def _used_by(value: Any) -> list[Any]:
    """What the user's code refers to, apart from attributes."""
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value) or inspect.isbuiltin(value):
        return [value.__self__, getattr(value, "__func__", None)]
    code = value if inspect.isfunction(value) or inspect.isclass(value) else type(value)
    if str(code.__module__).split(".")[0] in _LIBRARIES:
        return []
    if inspect.isfunction(value):
        with contextlib.suppress(ValueError):  # A cell may be empty.
            used = inspect.getclosurevars(value)
            return [*used.nonlocals.values(), *used.globals.values(), value.__defaults__]
    if inspect.isclass(value):
        return [*value.__bases__, *(v for k, v in vars(value).items() if k != "__annotations__")]
    return [code] if _is_open(value) else []


def reached(root: Any, code: bool = False) -> list[tuple[str, Any]]:
    """Each object, with its path. With `code`, also through closures, globals and classes."""
    found, waiting = dict[int, tuple[str, Any]](), deque([("", root)])
    while waiting:
        path, value = waiting.popleft()
        if id(value) not in found:
            found[id(value)] = path, value
            waiting += ((f"{path}.{key}".lstrip("."), x) for key, x in _inside(value))
            waiting += ((path, x) for x in (_used_by(value) if code else ()))
    return list(found.values())


class Slot(NamedTuple):
    """An attribute of the step method, or of something that it holds."""

    path: str
    holder: Any
    key: Any

    def get(self) -> Any:
        return _entries(self.holder).get(self.key, Absent)

    def set(self, value: Any) -> None:
        _entries(self.holder)[self.key] = copied(value)
        if value is Absent:
            del _entries(self.holder)[self.key]


def copied(value: Any) -> Any:
    return copy.copy(value) if isinstance(value, (np.ndarray, dict, *_SEQUENCES)) else value


def is_blank(value: Any) -> bool:
    """Whether a step method has left this to be filled in when it first runs."""
    nan = isinstance(value, float) and value != value
    return value is None or value is Absent or nan or (isinstance(value, dict) and not value)


def contents(value: Any, depth: int = 4) -> Hashable:
    """Equal for equal numbers, however they are nested. Generators and compiled code have none."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tobytes()
    if isinstance(value, int | float | str | bytes):
        return repr(value)
    if is_blank(value):
        return ""
    return tuple(contents(x, depth - 1) for _, x in _inside(value)) if depth else ()


class Snapshot:
    """All that an object holds. It is put back in place, so that what was shared stays shared."""

    def __init__(self, root: Any) -> None:
        found = reached(root)
        self.holders = [
            (path, x, dict(_entries(x)))
            for path, x in found
            if isinstance(x, dict) or (_is_open(x) and not isinstance(x, _SEQUENCES))
        ]
        self.arrays = [
            (x, x.copy()) for _, x in found if isinstance(x, np.ndarray) and x.flags.writeable
        ]
        self.lists = [(x, list(x)) for _, x in found if isinstance(x, list | set | deque)]

    def restore(self) -> None:
        for _, holder, saved in self.holders:
            (entries := _entries(holder)).clear()
            entries.update(saved)
        for array, values in self.arrays:
            array[...] = values
        for sequence, items in self.lists:
            sequence.clear()
            (sequence.update if isinstance(sequence, set) else sequence.extend)(items)

    def slots(self) -> Iterator[tuple[Slot, Any]]:
        """Each slot that is set now, with the value that it had. Holders count by their parts."""
        parts = {id(x) for _, x, saved in self.holders if saved}
        for path, holder, saved in self.holders:
            for key, value in _entries(holder).items() if saved else ():
                if id(value) not in parts:
                    yield Slot(f"{path}.{key}".lstrip("."), holder, key), saved.get(key, Absent)
