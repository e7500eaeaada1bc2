"""Walking a value down to its leaves, breadth first, so that a cycle ends the walk."""

import pickle
import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import UsageError
from .kinds import OWN, SCALARS, is_object, opened
from .tagged import ListIndex

MOST_DEPTH = 100
MOST_SHOWN = 3000  # Characters of a value in a message.
Path = tuple[Any, ...]


class Link(NamedTuple):
    """Stands for a container that the walk has met already, such as a node's parent."""

    path: Path


class Written(str):
    """A value as its own language writes it, which a message shows as it is."""


def require_depth(depth: int) -> None:
    if depth > MOST_DEPTH:
        raise UsageError(
            f"a value of the params or data is nested more than {MOST_DEPTH} levels deep; hold it "
            "in a flatter form, such as a list of nodes or an array of parents"
        )


def walk(value: Any, shared: Sequence[Any] = ()) -> Iterator[tuple[Path, Any, Any]]:
    """Each path, the value there, and what that opens as, or a `Link`. None is left out.

    An object in `shared` is a category, named by its place there.
    """
    places = {id(item): k for k, item in enumerate(shared)}
    # The value is held with its path, or its id could be given to another.
    seen: dict[int, tuple[Path, Any]] = {}
    waiting: deque[tuple[Path, Any]] = deque([((), value)])
    while waiting:
        path, item = waiting.popleft()
        item = item() if type(item) is weakref.ref else item
        if item is None:
            continue
        if id(item) in places:
            yield path, item, np.asarray(f"{type(item).__name__} {places[id(item)]}")
        elif id(item) in seen:
            yield path, item, Link(seen[id(item)][0])
        else:
            inside = opened(item)
            yield path, item, inside
            if isinstance(inside, dict):
                require_depth(len(path) + 1)
                if not isinstance(item, tuple):  # Equal tuples may or may not be one object.
                    seen[id(item)] = path, item
                waiting += (((*path, key), inside[key]) for key in _in_order(inside))


def _in_order(inside: dict[Any, Any]) -> list[Any]:
    """A mapping does not change with the order in which it was filled."""
    try:
        return sorted(inside)
    except TypeError:
        return list(inside)


def is_recursive(value: Any, shared: Sequence[Any] = ()) -> bool:
    """Whether a value holds itself or another of its kind, as the node of a tree does."""
    (_, _, root), *rest = walk(value, shared)
    return any(
        inside.path == ()
        if isinstance(inside, Link)
        else type(item) is type(value)
        and isinstance(inside, dict)
        and (is_object(item) or inside.keys() == root.keys())
        for _, item, inside in rest
    )


def fingerprint(value: Any) -> int:
    """Equal for values with equal content. What can be neither read nor pickled goes by its id."""
    parts = []
    for path, item, inside in walk(value):
        if isinstance(inside, np.ndarray):
            parts.append((path, inside.shape, inside.tobytes()))
        elif inside is None:
            try:
                parts.append((path, (), pickle.dumps(item)))
            except Exception:  # A class can refuse in any way.
                parts.append((path, (), str(id(item)).encode()))
    return hash(tuple(parts))


def dotted(name: str, path: Path) -> str:
    """Such as noise.prec, or groups[2].mu."""
    for key in path:
        if isinstance(key, ListIndex):
            name += key.text
        elif not isinstance(key, str):
            name += f"[{key if type(key) in SCALARS else show(key)}]"
        elif key != OWN:
            name += key if key.startswith("[") or not name else f".{key}"
    return name


def show(value: Any, digits: int | None = None) -> str:
    """A value for a message: on one line, abridged only when long, by default in all digits."""
    if isinstance(value, Written):
        return value
    mode: Any = "maxprec" if digits else "unique"
    with np.printoptions(digits, 50, floatmode=mode, linewidth=10_000, legacy="1.25"):
        try:
            text = repr(value)
        except RecursionError:
            text = object.__repr__(value)
        if "\n" in text or " object at 0x" in text:
            leaves = [(path, x) for path, _, x in walk(value) if isinstance(x, np.ndarray)]
            inside = ", ".join(f"{dotted('', path)!r}: {x[()]!r}" for path, x in leaves[:100])
            text = " ".join((f"{{{inside}}}" if leaves and leaves[0][0] else text).split())
    return abridged(text)


def abridged(text: str) -> str:
    return text if len(text) <= MOST_SHOWN else text[:MOST_SHOWN] + " ..."
