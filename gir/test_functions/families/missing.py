"""The pattern of missing and infinite values."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...values.variable import rows_of
from ..quantity import PilotTable, Quantity, QuantityTable


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    for variable, rows in rows_of(pilot.variables).items():
        if not np.isfinite(pilot.matrix[rows]).all():
            what = "missing" if np.isnan(pilot.matrix[rows]).any() else "infinite"
            pattern = partial(_pattern, rows)
            yield Quantity(pattern, variable.shape, (variable,), "whether ", f" is {what}")
            if variable.size > 1:
                yield Quantity(partial(_count, rows), (), (variable,), f"the number {what} in ")


def _pattern(rows: slice, table: QuantityTable) -> np.ndarray:
    values = table.matrix[rows]
    return np.where(np.isfinite(values), 0.0, np.where(values < 0, -1, 1))


def _count(rows: slice, table: QuantityTable) -> np.ndarray:
    return (~np.isfinite(table.matrix[rows])).sum(axis=0, keepdims=True, dtype=float)
