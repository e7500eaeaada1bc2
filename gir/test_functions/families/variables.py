"""The variables themselves. A missing value is filled in, so that those beside it still count."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...values.variable import rows_of
from ..quantity import COARSE, PilotSheet, Quantity, Sheet
from ..ranks import SLACK

# What is left of a total that should be 0, such as that of centred effects, takes so few values
# that fewer than this share of the draws differ.
DISTINCT = 1 / 4


def quantities(pilot: PilotSheet) -> Iterator[Quantity]:
    for variable, rows in rows_of(pilot.variables).items():
        values = pilot.matrix[rows]
        there = np.isfinite(values)
        if there.all():
            compute = partial(_rows, rows)
        else:
            known = np.ma.array(values, mask=~there)
            typical = np.ma.median(known, axis=1).filled(
                np.median(values[there]) if there.any() else 0
            )
            compute = partial(_filled, rows, np.nan_to_num(typical)[:, None], there.any(axis=1))
        noise = SLACK if _is_rounding(values) else 0.0
        yield Quantity(compute, variable.shape, (variable,), kind="variable", noise=noise)


def _is_rounding(values: np.ndarray) -> bool:
    tiny = -COARSE < values.min() < 0 < values.max() < COARSE
    return tiny and len(np.unique(values[0])) < DISTINCT * values.shape[1]


def _rows(rows: slice, sheet: Sheet) -> np.ndarray:
    return sheet.matrix[rows]


def _filled(rows: slice, typical: np.ndarray, ever: np.ndarray, sheet: Sheet) -> np.ndarray:
    """With the coordinate's median, moved as far as the draw's others are from theirs."""
    values = sheet.matrix[rows]
    there = np.isfinite(values)
    shift = (values - typical).sum(axis=0, where=there) / np.maximum(there.sum(axis=0), 1)
    return np.where(there, values, typical + shift * ever[:, None])
