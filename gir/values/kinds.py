"""The types that params and data come in: how each is opened, and how it is put together again.

pandas and SciPy are never imported here: a value can only be theirs if the user has loaded them.
"""

import copy
import datetime
import enum
import inspect
import numbers as abstract
import sys
from collections import deque
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from .tagged import Opaque, Tagged, tagged

SCALARS = {float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_}
SEQUENCES = (list, tuple, deque, range)
# A tuple up to this length is a record, as (x, y) is, and a series up to the other is a mapping.
SHORT_TUPLE, SHORT_SERIES = 8, 64
# A larger sparse matrix is opened as its margins and its stored entries.
DENSE_ENTRIES = 10_000
# The key of a series' own values, beside its index.
OWN = ""


def opened(value: Any) -> np.ndarray | dict[Any, Any] | None:
    """An array of numbers or of text; or the values inside, by key; or None if it is opaque."""
    kind = type(value)
    if kind is dict:
        return value
    if kind in SCALARS or isinstance(value, str | np.generic):
        return _from_array(np.asarray(value))
    if isinstance(value, np.ndarray):
        return _from_array(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if isinstance(value, SEQUENCES):
        return _from_sequence(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Opaque):
        return None
    if isinstance(value, Set):
        return _from_sequence(sorted(value, key=lambda item: (len(repr(item)), repr(item))))
    if is_table(value):
        return _from_table(value)
    if is_sparse(value):
        return _from_sparse(value)
    if (name := _name(value)) is not None:
        return np.asarray(name)
    if isinstance(value, bytes | bytearray):
        return np.frombuffer(value, np.uint8)
    if isinstance(value, datetime.date):
        return _from_array(np.asarray(np.datetime64(value.isoformat()[:19], "s")))
    if isinstance(value, datetime.timedelta):
        return np.asarray(value.total_seconds())
    if isinstance(value, abstract.Number):
        return _from_array(np.asarray(value, complex if isinstance(value, complex) else float))
    if hasattr(kind, "__array__"):
        try:
            return _from_array(np.asarray(value.detach() if hasattr(value, "detach") else value))
        except TypeError:  # Such as a key of JAX's generator.
            return None
    return {k: x for k, x in attributes(value).items() if not is_own_address(value, x)} or None


def attributes(value: Any) -> dict[str, Any]:
    """What a dataclass or a plain object holds."""
    if inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value):
        return {}
    slots = (
        name
        for base in type(value).__mro__[:-1]
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if inspect.ismemberdescriptor(member) and hasattr(value, name)
    )
    return {name: getattr(value, name) for name in slots} | getattr(value, "__dict__", {})


def is_own_address(value: Any, item: Any) -> bool:
    return type(item) is int and item == id(value)


def is_object(value: Any) -> bool:
    """Whether it is known by its identity or its attributes, and not as a value or a container."""
    known = (str, bytes, abstract.Number, enum.Enum, Mapping, Set, datetime.date, *SEQUENCES)
    plain = value is None or isinstance(value, known) or hasattr(type(value), "__array__")
    return not plain and not is_sparse(value)


def is_table(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def is_categorical(value: Any) -> bool:
    """Whether it is a pandas series or array of categories."""
    pandas = sys.modules.get("pandas")
    is_column = pandas is not None and isinstance(value, pandas.Series | pandas.Categorical)
    return is_column and value.dtype.name == "category"


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def numbers(value: Any) -> np.ndarray | None:
    """`value` as one array of real numbers or Booleans, if numpy can make it one."""
    if isinstance(value, np.ma.MaskedArray):
        value = _from_array(value)
    try:
        array = value if type(value) is np.ndarray else np.asarray(value)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "biuf" else None


def like(old: Any, array: np.ndarray) -> Any:
    """`array` as a value of the type of `old`."""
    if isinstance(old, np.ma.MaskedArray):
        return np.ma.array(array, mask=np.isnan(array))
    if isinstance(old, Tagged):
        return tagged(array, old.tags)
    if isinstance(old, np.ndarray):
        return array.view(type(old))
    if isinstance(old, np.generic):
        return array[()]
    if isinstance(old, int | float | str | list):
        return array.tolist()
    if isinstance(old, tuple | deque | set | frozenset) and array.ndim == 1:
        return type(old)(array.tolist())
    if is_table(old) and array.shape == old.shape:
        return type(old)(array, *old.axes)
    if is_sparse(old):
        return type(old)(array)
    if hasattr(old, "__array_namespace__"):
        return old.__array_namespace__().asarray(array)
    return array if array.ndim else array[()]


def rebuilt(value: Any, changes: Mapping[Any, Any]) -> Any:
    """A shallow copy of a value that opens by key, with other values at some of its keys."""
    if type(value) is dict:
        return {**value, **changes}
    if isinstance(value, tuple):
        inside = opened(value)
        assert isinstance(inside, dict)
        items = (inside | dict(changes)).values()
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if isinstance(value, Mapping) and not hasattr(value, "__setitem__"):
        return type(value)({**value, **changes})  # type: ignore[call-arg]
    new = value.copy() if is_table(value) or isinstance(value, np.ndarray) else copy.copy(value)
    for key, item in changes.items():
        if is_table(new) and key == "index" and key not in new:
            new.index = item
        elif is_table(new) and new.ndim == 1 and key == OWN:
            new = like(new, item)
        elif is_table(new) and _are_categories(item, new.get(key)):
            new[key] = type(new[key].array)(item, dtype=new[key].dtype)
        elif is_object(new):
            object.__setattr__(new, key, item)  # A frozen dataclass refuses setattr.
        else:
            new[key] = item
    return new


def _are_categories(items: Any, column: Any) -> bool:
    return is_categorical(column) and set(np.ravel(items)) <= set(column.dtype.categories)


def _from_array(array: np.ndarray) -> np.ndarray | dict[Any, Any]:
    kind = array.dtype.kind
    if isinstance(array, np.ma.MaskedArray) and kind in "biuf":
        return np.ma.filled(
            array.astype(float), np.nan
        )  # The kernel does not condition on what is under.
    if kind in "biufU":
        return np.asarray(array)
    if kind in "ST":
        return np.array(array.tolist(), str)
    if kind in "mM":
        return np.where(np.isnat(array), np.nan, array.astype(np.int64))
    if kind == "c":
        return np.stack([array.real, array.imag], axis=-1)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if kind != "O":  # Such as JAX's bfloat16.
        return array.astype(float)
    inside = _from_sequence(array.ravel().tolist())
    return inside.reshape(array.shape) if isinstance(inside, np.ndarray) else inside


def _from_sequence(items: Any) -> np.ndarray | dict[Any, Any]:
    if all(type(item) in SCALARS for item in items):
        array = np.array(items)
        return array.astype(float) if array.dtype.kind == "O" else array  # Integers past 2⁶³.
    cells = [_cell(item) for item in items]
    texts = sum(isinstance(cell, str) for cell in cells)
    if None not in cells and not texts:
        return np.array(cells, float)
    if None not in cells and texts + sum(cell != cell for cell in cells) == len(cells):
        return np.array(cells, str)
    if isinstance(items, tuple) and len(items) <= SHORT_TUPLE:
        return {f"[{k}]": item for k, item in enumerate(items)}
    return dict(enumerate(items))


def _cell(item: Any) -> float | str | None:
    """One number or one text, with NaN for a missing one."""
    if item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return np.nan
    if type(item) is dict or isinstance(item, SEQUENCES):
        return None
    inside = opened(item) if not is_object(item) or _name(item) else None
    return inside.item() if isinstance(inside, np.ndarray) and not inside.ndim else None


def _name(value: Any) -> str | None:
    """A member of an enumeration, a class, or a function that holds no values, is a category."""
    if isinstance(value, enum.Enum):
        return str(value.name)
    bare = inspect.isfunction(value) and not value.__closure__ and not value.__defaults__
    return value.__name__ if bare or inspect.isclass(value) or type(value) is np.ufunc else None


def _from_table(table: Any) -> np.ndarray | dict[Any, Any]:
    index = table.index
    counts = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
    if table.ndim == 2:
        inside: dict[Any, Any] = {}
        for name, column in table.items():
            inside[f"{name}.{len(inside)}" if name in inside else name] = column.to_numpy()
    elif counts:
        return _from_array(table.to_numpy())
    elif len(table) <= SHORT_SERIES and index.dtype.kind in "iuO" and index.is_unique:
        return table.to_dict()
    else:
        inside = {OWN: table.to_numpy()}
    return inside if counts else {"index": index.to_numpy()} | inside


def _from_sparse(matrix: Any) -> np.ndarray | dict[Any, Any]:
    if np.prod(matrix.shape) <= DENSE_ENTRIES:
        return _from_array(matrix.toarray())
    stored = matrix.tocsr().data
    rows, columns = (np.asarray(matrix.sum(axis=axis)).ravel() for axis in (-1, 0))
    return {"row_sums": rows, "column_sums": columns, "entries": stored[stored != 0]}
