"""Families of quantities, from which the automatic test functions are made.

A family is a function that looks at the pilot sample, and at what the families before it proposed.
It yields `Quantity` objects, whose `compute` then serves any draws. To add one, write its file
(`moments.py` is a short example) and name it here, before `predictions` if regressions may use it.

The level of the test rests on one rule: `compute` treats each draw alone. Its constants come from
the pilot, and never from the other draws that it is given.
"""

from collections.abc import Callable, Iterable

from ..quantity import PilotTable, Quantity
from . import (
    lookups,
    missing,
    moments,
    partitions,
    predictions,
    products,
    residuals,
    series,
    variables,
)

FAMILIES: list[Callable[[PilotTable], Iterable[Quantity]]] = [
    variables.quantities,
    missing.quantities,
    moments.quantities,
    series.quantities,
    partitions.quantities,
    lookups.quantities,
    products.quantities,
    predictions.quantities,
    residuals.quantities,
]
