"""Saved or returned draws, such as a data frame or a list of states, as an array for each name."""

from typing import Any

import numpy as np

from .batch import ValueBatch, column
from .kinds import is_table, numbers, opened
from .walking import dotted, require_depth


def columns_of(draws: Any) -> dict[str, np.ndarray] | None:
    """Arrays of numbers or of objects, from a frame, a record of arrays, or a list of states."""
    if isinstance(draws, list) and draws and isinstance(inside := opened(draws[0]), dict):
        return {
            str(key): batch.column()
            for key, batch in ValueBatch(draws).opened(list(inside)).items()
        }
    inside = dict(draws.items()) if hasattr(draws, "keys") else opened(draws)
    return (
        _columns(inside, ()) if isinstance(inside, dict) and not isinstance(draws, list) else None
    )


def _columns(record: dict[Any, Any], path: tuple[Any, ...]) -> dict[str, np.ndarray]:
    require_depth(len(path))
    found: dict[str, np.ndarray] = {}
    for key, value in record.items():
        name = dotted("", (*path, str(key)))
        listed = isinstance(value, list | np.ndarray) or (is_table(value) and value.ndim == 1)
        if not listed and isinstance(inside := opened(value), dict) and not is_table(value):
            found |= _columns(inside, (*path, str(key)))
        elif (array := numbers(value)) is not None:
            found[name] = array
        elif isinstance(value, list) and value:
            found[name] = column(value)
        else:
            found[name] = np.asarray(value, object)
    return found
