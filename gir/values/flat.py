"""The params or the data as one vector of numbers and back, for `certify`'s linear algebra."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from .form import Fixed, Form, Node, get, put
from .kinds import like, numbers, opened
from .variable import bracketed
from .walking import Link, Path, dotted, walk

MISSING = -1.2345e300  # For a NaN in the data, which must equal itself.


class Uneven(Exception):
    """A value has no fixed shape. The message goes on from its name."""


@dataclass(frozen=True)
class Leaf:
    name: str
    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype


class Flat:
    """Text becomes codes, in the order in which it is met."""

    def __init__(self, form: Form, draws: Sequence[Any]) -> None:
        self.form, self.leaves = form, list(_leaves(form, draws[0]))
        shapes = {(leaf.path, leaf.shape) for leaf in self.leaves}
        for draw in draws[1:] if any(not isinstance(p, Fixed) for p in form.parts) else ():
            for path, _ in shapes ^ {(leaf.path, leaf.shape) for leaf in _leaves(form, draw)}:
                raise Uneven(f"{dotted('', path) or form.role} varies in size")
        sizes = [prod(leaf.shape) for leaf in self.leaves]
        self.ends = np.cumsum([0, *sizes]).tolist()
        self.size, self.owners = self.ends[-1], np.repeat(np.arange(len(sizes)), sizes)
        self.codes: dict[str, int] = {}
        self.items: dict[str, Any] = {}  # What a name stands for, such as a member of an enum.

    def vector(self, value: Any) -> np.ndarray:
        out = np.empty(self.size)
        for leaf, start, end in zip(self.leaves, self.ends, self.ends[1:], strict=False):
            item = get(value, leaf.path)
            array = self._coded(item) if leaf.dtype.kind == "U" else numbers(item)
            if array is None or array.shape != leaf.shape:
                array = opened(item)  # type: ignore[assignment]
                if not isinstance(array, np.ndarray) or array.shape != leaf.shape:
                    raise Uneven(f"{leaf.name} varies in size")
            out[start:end] = array.ravel()
        return np.where(np.isnan(out), MISSING, out) if self.form.role == "data" else out

    def value(self, old: Any, vector: np.ndarray) -> Any:
        """`old`, with the numbers of `vector`."""
        changed = np.unique(self.owners[self.vector(old) != vector])
        for k in changed:
            leaf, was = self.leaves[k], get(old, self.leaves[k].path)
            array = vector[self.ends[k] : self.ends[k + 1]].reshape(leaf.shape)
            if leaf.dtype.kind == "U":
                texts = np.array(list(self.codes))[array.astype(int)]
                item = like(was, texts) if leaf.shape else self.items[str(texts)]
            else:
                cast = array.astype(leaf.dtype)
                item = like(was, cast if (cast == array).all() else array.copy())
            old = put(old, leaf.path, item)
        return old

    def name(self, coordinate: int) -> str:
        k = self.owners[coordinate]
        leaf = self.leaves[k]
        return leaf.name + bracketed(np.unravel_index(coordinate - self.ends[k], leaf.shape))

    def shown(self, coordinate: int, number: float) -> str:
        is_text = self.leaves[self.owners[coordinate]].dtype.kind == "U"
        return repr(list(self.codes)[int(number)]) if is_text else f"{number:g}"

    def _coded(self, item: Any) -> np.ndarray:
        texts = np.asarray(next(walk(item, self.form.shared), ((), None, ""))[2])
        if not texts.ndim:
            self.items.setdefault(str(texts), item)
        codes = [self.codes.setdefault(str(text), len(self.codes)) for text in texts.ravel()]
        return np.reshape(codes, texts.shape)


def _leaves(form: Form, draw: Any) -> Iterator[Leaf]:
    for part in form.parts:
        if isinstance(part, Fixed):
            yield Leaf(part.name, part.path, part.shape, part.dtype)
            continue
        for path, item, inside in walk(get(draw, part.path), form.shared):
            name = dotted(part.name, path)
            if isinstance(inside, np.ndarray):
                yield Leaf(name, part.path + path, inside.shape, inside.dtype)
            elif inside is None or isinstance(inside, Link):
                raise Uneven(f"{name} is a {type(item).__name__}, and no array of numbers")


def ignored(node: Node, path: Path = ()) -> Iterator[Path]:
    """Where the values are that the model ignores."""
    if node is None:
        yield path
    for key, inner in node.items() if isinstance(node, dict) else ():
        yield from ignored(inner, (*path, key))
