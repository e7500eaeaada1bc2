"""Merging what a step returns into the params, in the prior's containers, shapes and dtypes.

A step may return only some of the params. What cannot be merged raises `Misfit`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .batch import column
from .copying import copy
from .form import Fixed, Form, Node, Part
from .kinds import SEQUENCES, is_sparse, is_table, like, numbers, opened, rebuilt
from .tagged import ListIndex, Tagged, tagged
from .variable import NUMPY, Notation
from .walking import dotted, show

_ARRAY, _ABSENT = np.ndarray, object()


class Misfit(Exception):
    """What was returned cannot be put in that form. The message goes on from "the kernel"."""


def merged(old: Any, returned: Any) -> Any:
    """The params after a step, where their form is not known: a mapping updates its keys."""
    if isinstance(old, Mapping) and isinstance(returned, Mapping):
        return {**old, **returned}
    some = isinstance(returned, Mapping) and isinstance(opened(old), dict)
    return rebuilt(old, returned) if some else returned


def updated(form: Form, old: Any, returned: Any, size: int | None, odd: list[Part] | None) -> Any:
    """The params after a step. Parts that may hold a NaN or an infinity are added to `odd`."""
    root = form.root
    if type(old) is dict and type(returned) is dict and type(root) is dict:
        new = old.copy()
        for key, value in returned.items():
            # The usual array or float is taken here, with no further call: see the benchmarks.
            was, part = old.get(key, _ABSENT), root.get(key)
            if type(value) is not type(was) or type(part) is not Fixed:
                break
            if type(value) is _ARRAY and value.shape == was.shape and value.dtype is part.dtype:
                new[key] = value.__copy__()
                if odd is not None and not math.isfinite(np.vdot(value, value)):
                    odd.append(part)
            elif isinstance(value, float) and math.isfinite(value):
                new[key] = value
            else:
                break
        else:
            return new
    notation = NUMPY if size else form.notation  # A script's is for one chain.
    if returned is None or (isinstance(returned, Mapping) and type(root) is Fixed):
        raise _wrong_kind(root, returned, notation)
    returned = copy(returned, form.shared)
    if isinstance(root, dict) and isinstance(returned, Mapping):
        for key in (key for key in returned if key not in root):
            if isinstance(key, ListIndex):
                raise _wrong_kind(root, returned, notation)
            raise Misfit(
                f"returned {key!r}, which the prior does not draw; "
                f"return only some of {', '.join(map(repr, root))}"
            )
        if isinstance(returned, Tagged):  # As a dict does, it updates by name.
            returned = tagged({k: returned[k] for k in root if k in returned}, returned.tags)
    return _conformed(root, old, returned, size, [] if odd is None else odd, notation)


def _conformed(
    node: Node, old: Any, new: Any, size: int | None, odd: list[Part], notation: Notation
) -> Any:
    if node is None:
        return new
    if isinstance(node, dict):
        return _record(node, old, new, size, odd, notation)
    if isinstance(node, Fixed):
        array, shape = numbers(new), (size, *node.shape) if size else node.shape
        if array is None and is_sparse(new):
            array = new.toarray()
        if array is None or array.shape not in (shape, np.shape(old)):
            if notation != NUMPY:
                came = notation.show(new) if array is None else _numbers(array.shape)
                raise Misfit(
                    f"returned {node.name} as {came}; it must be {_numbers(node.shape)}, as the "
                    "prior draws it"
                )
            came = show(new) if array is None else f"shape {array.shape}"
            raise Misfit(
                f"returned {node.name} with {came}; it must be "
                f"{'one number, with' if shape == () else 'numbers of'} shape {shape}, "
                "as the prior draws it"
            )
        if not np.isfinite(array).all():
            odd.append(node)
        if isinstance(new, Tagged):  # Its language gets it back as it came.
            return new
        typed = _typed(array, node.dtype)
        return new if type(new) is type(old) and typed is array else like(old, typed)
    odd.append(node)
    if size:
        return column(new) if isinstance(new, SEQUENCES) else new
    kept = isinstance(new, Tagged) or (type(new) is type(old) and type(new) is not _ARRAY)
    return new if kept else _recast(old, new)


def _recast(old: Any, new: Any) -> Any:
    """An array whose length may vary, in the container and the precision of the old one."""
    is_array = isinstance(old, SEQUENCES) or hasattr(old, "__array__") or is_sparse(old)
    array = opened(new) if is_array else None
    if isinstance(array, dict) and isinstance(new, list) and isinstance(old, np.ndarray):
        array = numbers(new)  # A list of rows.
    if not isinstance(array, np.ndarray):
        return new
    dtype = getattr(old, "dtype", None)
    # An empty array is of floats unless its maker said otherwise, so its type says nothing.
    if isinstance(dtype, np.dtype) and array.dtype.kind == "f" and dtype.kind in "fiu":
        array = _typed(array, dtype) if dtype.kind == "f" or not array.size else array
    return like(old, array)


def _record(
    node: dict[Any, Node], old: Any, new: Any, size: int | None, odd: list[Part], notation: Notation
) -> Any:
    before = opened(old)
    assert isinstance(before, dict)
    if is_table(old) and not is_table(new) and (array := numbers(new)) is not None:
        new = like(old, array)
    if isinstance(new, list | tuple) and isinstance(old, tuple) and len(new) == len(old):
        inside = dict(zip(before, new, strict=True))
    elif not isinstance(inside := opened(new), dict) or (inside and not inside.keys() & node):  # type: ignore[assignment]
        raise _wrong_kind(node, new, notation)
    fields = {
        key: _conformed(node.get(key), before.get(key), item, size, odd, notation)
        for key, item in inside.items()
    }
    own_type = isinstance(new, Tagged) or (type(new) is type(old) and type(old) is not dict)
    if not own_type or not inside.keys() >= node.keys():
        return rebuilt(old, fields)
    changes = {key: item for key, item in fields.items() if item is not inside[key]}
    return rebuilt(new, changes) if changes else new


def _typed(array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """In the prior's type, unless that would cut off a fraction or overflow."""
    if array.dtype == dtype:
        return array
    with np.errstate(all="ignore"):
        cast = array.astype(dtype)
    return cast if dtype.kind == "f" or (cast == array).all() else array


def _numbers(shape: tuple[int, ...]) -> str:
    return f"{' by '.join(map(str, shape))} numbers" if shape else "one number"


def _wrong_kind(node: Node, returned: Any, notation: Notation) -> Misfit:
    what = "nothing" if returned is None else f"a {type(returned).__name__}"
    form = notation.record(next(iter(node))) if isinstance(node, dict) else "new_value"
    whole = f"def kernel(rng, params, data): ...; return {form}"
    if notation != NUMPY:
        what = what if returned is None else notation.show(returned)
        whole = f"{form}, with each name once" if isinstance(node, dict) else "the new value alone"
    first = next(iter(node.values())) if isinstance(node, dict) else None
    path = getattr(first, "path", ())[:-1]
    if path:
        return Misfit(f"returned {what} for {dotted('', path)}, where the prior gives {form}")
    return Misfit(f"returned {what}; it must return what it updates in the prior's form: {whole}")
