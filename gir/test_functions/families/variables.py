"""The variables themselves. A missing value is filled in, so that those beside it still count."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...values.variable import rows_of
from ..normal_scores import SLACK
from ..quantity import COARSE, PilotTable, Quantity, QuantityTable

# What is left of a total that should be 0, such as that of centred effects, takes so few values
# that fewer than this share of the draws differ.
DISTINCT = 1 / 4


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    for variable, rows in rows_of(pilot.variables).items():
        values = pilot.matrix[rows]
        noise = SLACK if _is_rounding(values) else 0.0
        own = Quantity(
            partial(_rows, rows), variable.shape, (variable,), kind="variable", noise=noise
        )
        if not np.isfinite(values).all():
            own = replace(own, compute=_filler(own, pilot), there=partial(_there, rows))
        yield own


def _filler(q: Quantity, pilot: PilotTable) -> Callable[[QuantityTable], np.ndarray]:
    """An entry of a matrix is most like others in its row, in its column, or anywhere."""
    values = np.ma.masked_invalid(q.compute(pilot))
    everywhere = np.ma.filled(np.ma.median(values), 0)
    typical = np.ma.median(values, axis=1).filled(everywhere).reshape(*q.shape, 1)
    gaps = values.reshape(*q.shape, -1) - typical

    def misfit(axes: tuple[int, ...]) -> float:
        others = (gaps.sum(axes, keepdims=True) - gaps) / (gaps.count(axes, keepdims=True) - 1)
        return float(np.ma.filled(np.ma.median(abs(gaps - others)), np.inf))

    every = tuple(range(len(q.shape)))
    axes = min([every, *((axis,) for axis in every)], key=misfit) if len(every) > 1 else every
    return partial(_filled, q, typical, gaps.count(axis=-1, keepdims=True) > 0, axes)


def _is_rounding(values: np.ndarray) -> bool:
    tiny = -COARSE < values.min() < 0 < values.max() < COARSE
    return tiny and len(np.unique(values[0])) < DISTINCT * values.shape[1]


def _rows(rows: slice, table: QuantityTable) -> np.ndarray:
    return table.matrix[rows]


def _there(rows: slice, table: QuantityTable) -> np.ndarray:
    return np.isfinite(table.matrix[rows])


def _filled(
    q: Quantity, typical: np.ndarray, ever: np.ndarray, axes: tuple[int, ...], table: QuantityTable
) -> np.ndarray:
    """With the coordinate's median, moved as far as those along these axes are from theirs."""
    values = q.compute(table).reshape(*q.shape, -1)
    there = np.isfinite(values)
    shift = (values - typical).sum(axes, where=there, keepdims=True)
    shift /= np.maximum(there.sum(axes, keepdims=True), 1)
    return np.where(there, values, typical + shift * ever).reshape(q.size, -1)
