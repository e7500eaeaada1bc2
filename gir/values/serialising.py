"""A value's arrays by name, in types that `marshal` writes quickly and reads safely.

A call's input is recorded like this, so that another process can show it after a crash.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .walking import Written, dotted, walk

_AS_IT_IS, _NUMPY = {float, int, bool, str}, {np.ndarray, np.float64, np.int64}
_ARRAY, _FLOAT = np.ndarray, np.dtype(float)


def serialised(value: Any, shared: Sequence[Any] = ()) -> dict[str, Any] | None:
    if type(value) is dict:  # The usual state needs no walk: see the benchmarks.
        leaves = {}
        for key, x in value.items():
            if type(key) is not str:
                break
            if type(x) in _AS_IT_IS:
                leaves[key] = x
            elif type(x) is _ARRAY and x.dtype is _FLOAT:
                leaves[key] = "d", x.shape, x.tobytes()
            elif type(x) in _NUMPY and not x.dtype.hasobject:
                leaves[key] = x.dtype.str, x.shape, x.tobytes()
            else:
                break
        else:
            return leaves
    if value is None:
        return None
    arrays = ((path, x) for path, _, x in walk(value, shared) if isinstance(x, np.ndarray))
    return {str(dotted("", path)): (x.dtype.str, x.shape, x.tobytes()) for path, x in arrays}


def deserialised(leaves: dict[str, Any] | str | None) -> Any:
    """A dict of the leaves; a bare value as it was; or what was noted as text."""
    if not isinstance(leaves, dict):
        return None if leaves is None else Written(leaves)
    values = {
        name: np.ndarray(x[1], x[0], x[2])[()] if type(x) is tuple else x
        for name, x in leaves.items()
    }
    return values[""] if list(values) == [""] else values
