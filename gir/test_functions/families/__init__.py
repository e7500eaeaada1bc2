"""Families of quantities. Each is a function of the pilot's sheet, and may use those before it.

It yields `Quantity` objects, whose `compute` then serves any batch. To add one, write its file and
name it here.
"""

from collections.abc import Callable, Iterable

from ..quantity import PilotSheet, Quantity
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

FAMILIES: list[Callable[[PilotSheet], Iterable[Quantity]]] = [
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
