"""Whether a column holds text or whole numbers, and integer codes for its distinct values."""

import numpy as np


def is_text(array: np.ndarray) -> bool:
    return array.dtype.kind in "OUS"


def is_whole(column: np.ndarray) -> bool:
    if column.dtype.kind != "f":
        return column.dtype.kind in "iu"
    return all(np.isfinite(x).all() and (x == x.round()).all() for x in (column[:100], column))


def codes(*columns: np.ndarray) -> np.ndarray:
    """0, 1, 2, … for each different row of these columns, in their order."""
    found = np.zeros(len(columns[0]), int)
    for column in columns:
        own = np.unique(column.astype(str) if is_text(column) else column, return_inverse=True)[1]
        found = np.unique(found * (own.max() + 1) + own, return_inverse=True)[1]
    return found
