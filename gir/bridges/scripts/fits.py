"""What a script's fit returns, in the forms that `calibrate` reads.

One draw of the prior serves as the pattern: it has each variable's shape, and its entries' names.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...values.tagged import ListIndex
from .headers import header_of
from .representations import ScriptNotation


def readable_draws(value: Any, pattern: Any, notation: ScriptNotation) -> Any:
    """A dict of arrays with the draws first, a list of states, or a list of such chains."""
    if _is_list(value):
        return [
            _state(item, pattern, notation)
            if _is_state(item, pattern)
            else readable_draws(item, pattern, notation)
            for item in value.values()
        ]
    if not isinstance(value, dict):
        only = [*pattern.values()] if isinstance(pattern, dict) else [pattern]
        return _array(value, only[0], notation) if len(only) == 1 else value
    draws, fields = dict(value), pattern if isinstance(pattern, dict) else {}
    for key, usual in fields.items():
        if key in draws:
            read = readable_draws if _is_record(usual) else _field
            draws[key] = read(draws[key], usual, notation)
        elif (names := _names(usual, notation)) and set(names) <= draws.keys() - fields.keys():
            draws[key] = np.stack([draws.pop(name) for name in names], axis=-1)
    return draws


def _field(value: Any, usual: Any, notation: ScriptNotation) -> Any:
    if _is_list(value):
        return [_state(draw, usual, notation) for draw in value.values()]
    if isinstance(value, dict):  # A data frame, with a column for each entry.
        names = _names(usual, notation)
        columns = [value[name] for name in (names if set(names) == value.keys() else value)]
        return np.stack(columns, axis=-1) if all(np.ndim(x) == 1 for x in columns) else value
    return _array(value, usual, notation)


def _array(value: Any, usual: Any, notation: ScriptNotation) -> Any:
    """The draws may come last, as in B(:, :, i), where that cannot be read the other way."""
    if not isinstance(value, np.ndarray) or not isinstance(usual, np.ndarray):
        return value
    array = np.asarray(value)
    if usual.ndim and array.shape[:-1] == usual.shape != array.shape[1:]:
        array = np.moveaxis(array, -1, 0)
    return array[..., order] if (order := _order(value, usual, notation)) else array


def _state(value: Any, pattern: Any, notation: ScriptNotation) -> Any:
    if _is_record(value) and isinstance(pattern, dict):
        return {key: _state(item, pattern.get(key), notation) for key, item in value.items()}
    order = isinstance(value, np.ndarray) and _order(value, pattern, notation)
    return np.asarray(value)[order] if order else value


def _order(value: np.ndarray, usual: Any, notation: ScriptNotation) -> list[int]:
    """If the entries have the prior's names: where each of those stands."""
    names = _names(usual, notation)
    for labels in notation.labels(header_of(value)).values() if names else ():
        if sorted(labels) == sorted(names):
            return [labels.index(name) for name in names]
    return []


def _names(usual: Any, notation: ScriptNotation) -> Sequence[str]:
    """Those of a vector's entries, if each has its own."""
    names = notation.labels(header_of(usual)).get("names", ()) if np.ndim(usual) == 1 else ()
    return names if all(names) and len(set(names)) == len(names) else ()


def _is_list(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(next(iter(value), None), ListIndex)


def _is_record(value: Any) -> bool:
    return isinstance(value, dict) and not _is_list(value)


def _is_state(item: Any, pattern: Any) -> bool:
    """Whether an item of a list is one draw, and not a chain: its numbers have the prior's size."""
    if not (_is_record(item) and _is_record(pattern)):
        return not _is_record(pattern) and np.shape(item) == np.shape(pattern)
    sizes = [
        not _is_list(item[key]) and np.size(item[key]) == np.size(usual)
        for key, usual in pattern.items()
        if key in item and not isinstance(usual, dict)
    ]
    return any(sizes) or (not sizes and bool(item.keys() & pattern.keys()))
