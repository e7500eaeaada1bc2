"""Params and data as users write them: copying them, naming them and stacking them."""

import copy as copying
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import UsageError

_IMMUTABLE = {float, int, bool, str, type(None), np.float64, np.int64, np.random.Generator}
_ARRAY, _FLOAT = np.ndarray, np.dtype(float)


def copy(value: Any) -> Any:
    """A copy of arrays and containers that the other side may change. Other objects pass as is."""
    kind = type(value)
    if kind is dict:
        copied = {}
        for name, item in value.items():
            # The usual arrays skip the call, which a single chain would make twenty times a draw.
            usual = type(item) is _ARRAY and item.dtype is _FLOAT
            copied[name] = item.copy() if usual else copy(item)
        return copied
    if kind in _IMMUTABLE:
        return value
    if kind is _ARRAY:
        return value.copy() if value.dtype.kind != "O" else _objects(value)
    if isinstance(value, dict):
        same_kind = copying.copy(value)
        same_kind.update(copy(dict(value)))
        return same_kind
    if kind is list or kind is tuple:
        return kind(map(copy, value))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return kind(*map(copy, value))
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        return copying.deepcopy(value)
    return value


def _objects(array: np.ndarray) -> np.ndarray:
    return np.frompyfunc(copy, 1, 1)(array, out=np.empty(array.shape, object))


def named(values: Any, bare_name: str) -> Mapping[Any, Any]:
    """Params or data as a mapping; a bare number or array gets `bare_name`."""
    if type(values) is dict or isinstance(values, Mapping):
        return values
    return {} if values is None else {bare_name: values}


def numbers(value: Any) -> np.ndarray | None:
    """`value` as an array of real numbers or Booleans, if it is one."""
    try:
        array = value if type(value) is _ARRAY else np.asarray(value)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "biuf" else None


def stack(rows: Sequence[Any], source: str) -> Any:
    """Give values a leading axis. Those that make no array of numbers stay objects."""
    if isinstance(rows[0], Mapping):
        for row in rows:
            if not isinstance(row, Mapping) or row.keys() != rows[0].keys():
                raise UsageError(
                    f"{source} must give the same variables every time, but gave "
                    f"{list(rows[0])} and then {list(named(row, 'a bare value'))}"
                )
        return {name: _column([row[name] for row in rows]) for name in rows[0]}
    return None if rows[0] is None else _column(rows)


def _column(values: Sequence[Any]) -> np.ndarray:
    array = numbers([*map(_unmasked, values)] if hasattr(values[0], "filled") else values)
    return np.fromiter(values, object, len(values)) if array is None else array


def _unmasked(value: Any) -> Any:
    """What lies under a mask is not data: the kernel does not condition on it."""
    return value.astype(float).filled(np.nan) if hasattr(value, "filled") else value


def join(parts: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Concatenate stacked values along their leading axis."""

    def column(arrays: list[np.ndarray]) -> np.ndarray:
        if len({array.shape[1:] for array in arrays}) == 1:
            return np.concatenate(arrays)
        return _column([value for array in arrays for value in array])

    return {
        name: column([np.asarray(_unmasked(part[name])) for part in parts]) for name in parts[0]
    }


def row(values: Any, index: int) -> Any:
    """One chain's part of stacked values."""
    if isinstance(values, Mapping):
        return {name: value[index] for name, value in values.items()}
    return None if values is None else values[index]


def show(values: Any) -> str:
    """Values for a message: in full precision, and abridged only when long."""
    with np.printoptions(threshold=50, floatmode="unique", linewidth=10_000, legacy="1.25"):
        text = repr(values)
    return text if len(text) <= 3000 else text[:3000] + " ..."
