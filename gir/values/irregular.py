"""A part that is no array of numbers of one shape: text, a list of records, a tree, a sparse array.

Each draw is walked to its leaves. Leaves of one field, such as every node's `height`, form a group.
A group gives an array by position where positions mean something, and is pooled where they vary.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .labels import by_first_appearance
from .ragged import COUNTED, Ragged, padded
from .variable import Notation, Variable
from .walking import Link, Path, dotted, fingerprint, walk

Leaves = dict[Path, np.ndarray]
# Text with more different values than this, most of them met once, is no category.
MOST_CATEGORIES = 64


@dataclass(frozen=True)
class _Reading:
    """How one variable is read from the leaves."""

    variable: Variable
    paths: tuple[Path, ...]  # Those that it holds side by side, or the one that is ragged.
    group: str | None = None  # If it pools a group instead.
    ragged: bool = False
    axis: int | None = 0  # The axis that varies; None if the leaves are flattened.
    nested: bool = False  # Whether the leaves lie at different depths.


class Irregular:
    def __init__(
        self,
        name: str,
        path: Path,
        role: str,
        draws: Sequence[Any],
        shared: Sequence[Any],
        ignore: Collection[str],
        labelled: bool,
        notation: Notation,
    ) -> None:
        self.name, self.path, self.role, self.shared = name, path, role, shared
        self.notation = notation
        self.spelt: set[str] = set()
        walks = [list(walk(draw, shared)) for draw in draws]
        keys = [frozenset(p[0] for p, _, _ in each if len(p) == 1) for each in walks]
        # A key is a field, unlike a word that is counted or the name of a cluster.
        uses = Counter(k for each in walks for k in {k for p, _, _ in each for k in p})
        filled = sum(len(each) > 1 for each in walks)
        self.fields = {k for k, count in uses.items() if isinstance(k, str) and count == filled}
        self.keyed = len(set(keys)) > 1 and all(isinstance(draw, Mapping) for draw in draws)
        self.names = {self._title(self._group(p)) for each in walks for p, _, _ in each}
        self.ignore = ignore
        self.unread = self._opaque(walks) | self._open_text([self._leaves(w) for w in walks])
        leaves = [self._leaves(each) for each in walks]
        self.readings = list(self._plan(leaves, len(set(keys)) == 1, labelled))
        self.members = _members(leaves)

    @property
    def variables(self) -> list[Variable]:
        found = [reading.variable for reading in self.readings if not reading.ragged]
        if self.members is not None:
            name, shape = f"the groups in {self.name}", self.members.shape
            found.append(Variable(name, shape, self.role, parts=(self.name,)))
        return found

    @property
    def ragged(self) -> list[Variable]:
        return [reading.variable for reading in self.readings if reading.ragged]

    def read(self, draws: Sequence[Any]) -> dict[str, Any]:
        leaves = [self._leaves(walk(draw, self.shared)) for draw in draws]
        read = {r.variable.key: self._read(r, leaves) for r in self.readings}
        if self.members is not None:
            read[self.variables[-1].key] = _partition(self.members, leaves)
        return read

    def numbers(self, draw: Any) -> Iterator[np.ndarray]:
        """The arrays of real numbers in one draw."""
        leaves = self._leaves(walk(draw, self.shared)).values()
        return (leaf for leaf in leaves if leaf.dtype.kind == "f")

    def _group(self, path: Path) -> str:
        return next((key for key in reversed(path[self.keyed :]) if key in self.fields), "")

    def _title(self, group: str) -> str:
        return dotted(self.name + "[:]" * group.startswith("["), (group,))

    def _ignored(self, path: Path) -> bool:
        return any(
            self._title(key) in self.ignore or (not self.path and key in self.ignore)
            for key in path
            if isinstance(key, str)
        )

    def _leaves(self, walked: Any) -> Leaves:
        leaves = {}
        for path, _, inside in walked:
            if self.ignore and self._ignored(path):
                continue
            if isinstance(inside, Link):
                # A link says where a node hangs only if the places of nodes are fixed.
                if len(path) <= 2:
                    leaves[path] = np.asarray(dotted(self.name, inside.path))
            elif isinstance(inside, np.ndarray):
                spelt = self.spelt and inside.dtype.kind == "U" and self._group(path) in self.spelt
                leaves[path] = np.array(list("".join(inside.flat)), str) if spelt else inside
        return leaves

    def _opaque(self, walks: Sequence[Any]) -> set[str]:
        """The groups that hold something unreadable, which is not the same in every draw."""
        prints = defaultdict(set)
        for each in walks:
            for path, item, inside in each:
                if inside is None and not self._ignored(path):
                    prints[self._title(self._group(path))].add(fingerprint(item))
        return {name for name, found in prints.items() if len(found) > 1}

    def _open_text(self, leaves: Sequence[Leaves]) -> set[str]:
        """Free text is spelt out. That reads a sequence of bases, but not a tree in brackets."""
        texts: dict[str, list[str]] = defaultdict(list)
        for each in leaves:
            for path, leaf in each.items():
                if leaf.dtype.kind == "U":
                    texts[self._group(path)] += set(leaf.flat)
        for group, found in texts.items():
            if len(set(found)) > max(MOST_CATEGORIES, len(found) / 4):
                self.spelt.add(group)
        return {self._title(group) for group in self.spelt if self.role == "params"}

    def _plan(self, leaves: Sequence[Leaves], steady: bool, labelled: bool) -> Iterator[_Reading]:
        groups: dict[str, dict[Path, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
        for each in leaves:
            for path, leaf in each.items():
                groups[self._group(path)][path].append(leaf)
        same = all(each.keys() == leaves[0].keys() for each in leaves)
        for group, found in groups.items():
            title = self._title(group)
            texts = (leaf for each in found.values() for leaf in each if leaf.dtype.kind == "U")
            categories = tuple(sorted({str(text) for leaf in texts for text in leaf.flat}))
            variable = Variable(title, (), self.role, None, None, categories, (self.name,))
            placed = [p for p in found if same or self._is_placed(p, len(found), steady, labelled)]
            yield from self._by_position(variable, {path: found[path] for path in placed})
            alone = len(found) == 1 and placed
            uneven = len({leaf.shape for each in found.values() for leaf in each}) > 1
            if not alone and (not same or uneven):
                shape, axis = _trailing([leaf for each in found.values() for leaf in each], True)
                pooled = replace(variable, shape=shape, key=f"all of {title}" if placed else title)
                nested = len(set(map(len, found))) > 1
                yield _Reading(pooled, (), group, True, axis, nested)

    def _is_placed(self, path: Path, count: int, steady: bool, labelled: bool) -> bool:
        """Whether a leaf's place means something, though the paths vary between draws.

        In data it does. A kernel, though, may reorder a list, or the children of a node.
        """
        if self.role == "data" or (self.keyed and isinstance(path[0], str) and not labelled):
            return count <= COUNTED
        if len(path) == 2:
            return steady and not isinstance(path[0], str) and isinstance(path[1], str)
        return not path or (
            len(path) == 1 and (steady or (path[0] in self.fields and not self.keyed))
        )

    def _by_position(
        self, variable: Variable, found: Mapping[Path, list[np.ndarray]]
    ) -> Iterator[_Reading]:
        by_shape = defaultdict(list)
        for path, each in found.items():
            if len({leaf.shape for leaf in each}) == 1:
                by_shape[each[0].shape].append(path)
            elif len(found) <= COUNTED:
                shape, axis = _trailing(each, False)
                own = replace(variable, key=dotted(self.name, path), shape=shape)
                yield _Reading(own, (path,), None, True, axis)
        for shape, paths in by_shape.items():
            if len(paths) == 1 or len(by_shape) > 1:
                for path in paths:
                    own = replace(variable, key=dotted(self.name, path), shape=shape)
                    yield _Reading(own, (path,))
            else:
                places = (
                    f" at {dotted(self.name, p)}" if len(p) > 1 else dotted("", p) for p in paths
                )
                places = (place if place[0] in " [{(" else f"[{place!r}]" for place in places)
                index = self.notation.index
                indices = tuple(at + index(i) for at in places for i in np.ndindex(shape))
                own = replace(variable, shape=(len(paths), *shape), indices=indices)
                yield _Reading(own, tuple(paths))

    def _read(self, reading: _Reading, leaves: Sequence[Leaves]) -> np.ndarray | Ragged:
        variable = reading.variable
        codes = {text: k for k, text in enumerate(variable.categories)}
        if not reading.ragged:
            shape = variable.shape[len(reading.paths) > 1 :]
            out = np.full((len(leaves), len(reading.paths), *shape), np.nan)
            for row, each in zip(out, leaves, strict=True):
                for k, path in enumerate(reading.paths):
                    if path in each and each[path].shape == shape:
                        row[k] = _coded(each[path], codes)
            return out.reshape(len(leaves), *variable.shape)
        values, depths = [], []
        for each in leaves:
            paths = [p for p in each if p in reading.paths or self._group(p) == reading.group]
            rows = [_entries(_coded(each[p], codes), variable.shape, reading.axis) for p in paths]
            values.append(np.concatenate([np.empty((0, *variable.shape)), *rows]))
            if reading.nested:
                depths.append(np.repeat([len(p) for p in paths], [len(row) for row in rows]))
        lengths = np.array([len(each) for each in values])
        return Ragged(padded(values, variable.shape), lengths, padded(depths) if depths else None)


def _coded(leaf: np.ndarray, codes: Mapping[str, int]) -> np.ndarray:
    """Text that the pilot never met gets a code above the rest, and one of its own."""
    if leaf.dtype.kind != "U":
        return leaf
    texts = leaf.ravel().tolist()
    coded = [codes[t] if t in codes else len(codes) + zlib.crc32(ascii(t).encode()) for t in texts]
    return np.array(coded, float).reshape(leaf.shape)


def _trailing(leaves: Sequence[np.ndarray], pooled: bool) -> tuple[tuple[int, ...], int | None]:
    """The shape of one entry, and the axis along which a leaf lists its entries."""
    shapes = {leaf.shape for leaf in leaves if leaf.size}
    if pooled and len(shapes) == 1 and np.prod(min(shapes)) <= COUNTED:
        return min(shapes), -1
    if len({len(shape) for shape in shapes}) == 1:
        for axis in range(len(min(shapes))):
            rest = {shape[:axis] + shape[axis + 1 :] for shape in shapes}
            if len(rest) == 1:
                return rest.pop(), axis
    return (), None


def _entries(leaf: np.ndarray, shape: tuple[int, ...], axis: int | None) -> np.ndarray:
    """A leaf as (entry, ...). With an axis of −1 the leaf is one entry."""
    if axis is None or (not shape and leaf.ndim < 2):
        return leaf.ravel()
    rows = leaf[None] if axis < 0 else np.moveaxis(leaf, axis, 0) if leaf.ndim > axis else leaf
    return rows if rows.shape[1:] == shape else np.empty((0, *shape))


def _members(leaves: Sequence[Leaves]) -> np.ndarray | None:
    """If every draw deals the same members out to several lists, as a partition does: those."""
    if max(map(len, leaves)) < 2 or any(x.ndim != 1 for each in leaves for x in each.values()):
        return None
    dealt = [np.sort(np.concatenate([[], *each.values()])) for each in leaves]
    same = dealt[0].dtype.kind == "f" and all(np.array_equal(each, dealt[0]) for each in dealt)
    return dealt[0] if same and (np.diff(dealt[0]) == 1).all() else None


def _partition(members: np.ndarray, leaves: Sequence[Leaves]) -> np.ndarray:
    labels = np.full((len(leaves), len(members)), np.nan)
    for row, each in zip(labels, leaves, strict=True):
        for k, leaf in enumerate(each.values()):
            row[np.isin(members, leaf)] = k
    return by_first_appearance(labels)
