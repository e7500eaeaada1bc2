"""What the reader of any format returns: a tree of named arrays, as the file nests them.

A struct, list or group is a dict. A leaf is a `ChainArray` if the format says where the chains and
draws lie, a plain array if it does not, and `Unreadable` if it may hold draws that cannot be read.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import unknown
from .source import InputFile, file_error

FEW_ITEMS = 8  # A list of no more unlike things is a record, and not a value for each draw.


@dataclass(frozen=True)
class ChainArray:
    """An array whose axes the format states: (draw, ...), chain after chain."""

    values: np.ndarray
    lengths: tuple[int, ...]
    bad_cell: str = ""  # Where a cell could not be read, and why.
    empty_cell: str = ""  # Where a cell is empty, which may or may not stand for NaN.


@dataclass(frozen=True)
class Unreadable:
    cause: str


def matlab_object(kind: str) -> Unreadable | None:
    """Only MATLAB can open its objects. Those of most classes are settings."""
    if kind in ("table", "timetable", "dataset", "categorical"):
        return Unreadable(f"it is a MATLAB {kind}; save plain arrays, or use writetable")
    return None


# A Series; an array whose axes are yet to be found; a dict of nodes; an Unreadable; or None for
# what cannot be draws, such as a function.
Node = Any
Path = tuple[str, ...]


@dataclass(frozen=True)
class FileContents:
    format: str
    tree: dict[str, Node]
    notes: Sequence[str] = field(default_factory=list)
    # Whether arrays are as in numpy: (chain, draw, ...) or (draw, ...), and counted from 0.
    numpy: bool = False
    row_names: Mapping[str, Sequence[str]] = field(default_factory=dict)  # By name in the tree.


def chain_array(array: np.ndarray) -> ChainArray:
    """From the shape (chain, draw, ...)."""
    chains, draws, *shape = array.shape
    return ChainArray(array.reshape(chains * draws, *shape), (draws,) * chains)


def record(source: InputFile, names: Sequence[str], nodes: Sequence[Node]) -> dict[str, Node]:
    tree = dict(zip(names, nodes, strict=True))
    if len(tree) < len(names):
        twice = next(name for k, name in enumerate(names) if name in names[:k])
        raise file_error(source, None, f"two variables are named {twice!r}; rename one")
    return tree


def stacked(items: Sequence[Node], shape: Sequence[int] = (-1,)) -> Node:
    """A list, cell array or struct array, whose items are draws or chains, as one node."""
    if len(items) <= 1:
        return items[0] if items else None
    first = items[0]
    if all(isinstance(item, dict) and item.keys() == first.keys() for item in items):
        return {key: stacked([item[key] for item in items], shape) for key in first}
    if all(
        isinstance(x, ChainArray) and x.values.shape[1:] == first.values.shape[1:] for x in items
    ):
        lengths = tuple(length for item in items for length in item.lengths)
        return ChainArray(np.concatenate([item.values for item in items]), lengths)
    if all(isinstance(item, np.ndarray) for item in items):
        if all(item.shape == first.shape for item in items):
            return np.array(items).reshape(*shape, *first.shape).squeeze() if first.size else None
        if all(len(item.shape) and len(item) > 10 * len(items) for item in items):
            return stacked([ChainArray(item, (len(item),)) for item in items])
    if len(items) <= FEW_ITEMS:
        return {str(k): item for k, item in enumerate(items, 1)}
    if all(item is None for item in items):
        return Unreadable("it holds objects that are no arrays of numbers")
    return Unreadable("it differs in size or type from draw to draw")


def leaves(source: InputFile, tree: Mapping[str, Node]) -> dict[Path, Node]:
    """Those under the names after the colon in file:name, or all."""
    found = dict(walk(tree))
    if not source.part:
        return found
    inner = {".".join(path[:n]): path[:n] for path in found for n in range(1, len(path) + 1)}
    names = [source.part] if source.part in inner else source.part.replace("$", ".").split(",")
    for name in names:
        if name not in inner:
            raise file_error(source.path, None, str(unknown("name", name, list(inner)[:40])))
    starts = [inner[name] for name in names]
    return {path: x for path, x in found.items() if any(path[: len(s)] == s for s in starts)}


def walk(tree: Mapping[str, Node], path: Path = ()) -> Iterator[tuple[Path, Node]]:
    for name, node in tree.items():
        if isinstance(node, dict):
            yield from walk(node, (*path, name))
        else:
            yield (*path, name), node
