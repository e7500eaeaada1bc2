"""Dataclasses of numbers and arrays as JSON and named arrays, and back, with nothing pickled.

The annotations of the fields say how to read them back, so a file names no class. It does name the
fields: to rename one that is stored is to change the format of checkpoints.
"""

import dataclasses
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]


def encode(value: Any) -> tuple[Any, Arrays]:
    """JSON in which each array is replaced by its name, and the arrays by name."""
    found: dict[int, tuple[str, np.ndarray]] = {}

    def node(x: Any) -> Any:
        if isinstance(x, np.ndarray):
            return found.setdefault(id(x), (f"array_{len(found)}", x))[0]
        if dataclasses.is_dataclass(x):
            return {f.name: node(getattr(x, f.name)) for f in dataclasses.fields(x)}
        if isinstance(x, Mapping):
            return [[node(key), node(item)] for key, item in x.items()]
        if isinstance(x, list | tuple):
            return [node(item) for item in x]
        return x.item() if isinstance(x, np.generic) else x

    return node(value), dict(found.values())


def decode(kind: Any, node: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The value of the type `kind` that `encode` turned into `node`."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if node is None:
        return None
    if origin in (types.UnionType, typing.Union):  # Only X | None is used.
        return decode(inner[0], node, arrays)
    if kind is np.ndarray:
        return arrays[node] if isinstance(node, str) else np.array(node)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        kinds = typing.get_type_hints(kind)
        names = (field.name for field in dataclasses.fields(kind))
        return kind(**{name: decode(kinds[name], node[name], arrays) for name in names})
    if origin in (Mapping, dict):
        return {decode(inner[0], k, arrays): decode(inner[1], x, arrays) for k, x in node}
    if origin is not None:  # A sequence, whose items have one type.
        return tuple(decode(inner[0], item, arrays) for item in node)
    return node
