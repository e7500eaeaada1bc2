"""Arrays and dicts that carry a tag through copying, stacking and indexing.

A bridge tags a value with its type in another language, so that it can go back as it came. The tag
is any hashable object, and is never read here. A stacked value has one tag, or one for each chain.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Opaque:
    """The base of objects that stand for a value which cannot be read."""


class ListIndex(int):
    """The key of an item in a list, which prints as its language writes it: [[2]], or {2}."""

    text: str

    def __new__(cls, number: int, text: str = "") -> "ListIndex":
        place = super().__new__(cls, number)
        place.text = text
        return place


class Tagged:
    tags: Any = None


class TaggedRecord(Tagged, dict[Any, Any]):
    pass


class TaggedArray(Tagged, np.ndarray):
    """What is computed from it is a plain array again."""

    def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False) -> Any:
        return array[()] if scalar else np.asarray(array)

    def copy(self, order: Any = "C") -> Any:
        return tagged(np.array(self, order=order), self.tags)

    def __reduce__(self) -> Any:
        return tagged, (np.asarray(self), self.tags)

    def __repr__(self) -> str:
        return repr(np.asarray(self)[()])


def tagged(value: Any, tags: Any) -> Any:
    """A dict, an array or a number with these tags; or a plain one, if they are None."""
    if tags is None:
        if not isinstance(value, Tagged):
            return value
        return dict(value) if isinstance(value, dict) else np.asarray(value)
    new = TaggedRecord(value) if isinstance(value, dict) else np.asarray(value).view(TaggedArray)
    new.tags = tags
    return new


def tags_of(value: Any, chains: Any = slice(None)) -> Any:
    tags = value.tags if isinstance(value, Tagged) else None
    return tags[chains] if isinstance(tags, np.ndarray) else tags


def with_tags(whole: Any, pieces: Sequence[Any], sizes: Sequence[int] | None = None) -> Any:
    """What was stacked from `pieces`, or joined from stacks of these `sizes`, with their tags."""
    if not any(issubclass(kind, Tagged) for kind in set(map(type, pieces))):
        return whole
    tags: list[Any] = []
    for k, piece in enumerate(pieces):
        own = tags_of(piece)
        if isinstance(own, np.ndarray):
            tags += own.tolist()
        else:
            tags += [own] * (sizes[k] if sizes else 1)
    return tagged(whole, tags[0] if len(set(tags)) == 1 else np.array(tags, object))
