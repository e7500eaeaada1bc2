"""Broadcasting a quantity to the shape of a regression's response, so that it can be a term."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .quantity import PilotTable, Quantity, QuantityTable

# The coordinates of a vector up to this size, or the columns of a matrix, are operands one by one.
MOST_COLUMNS = 8
# Beyond this a value is an overflow, and would overflow again in a product.
LARGEST = 1e60


def on_scale(q: Quantity, scale: str, table: QuantityTable) -> np.ndarray:
    """As "value", "log", the log of a "count", "normal" score, or the "size" of that."""
    if scale == "count":
        return np.log(abs(table[q]) + 0.5)
    if scale == "log":
        return np.log(np.maximum(table[q], 1e-300))
    if scale == "value":
        return table[q]
    return abs(table.normal[q]) if scale == "size" else table.normal[q]


@dataclass(frozen=True)
class Operand:
    quantity: Quantity
    shape: tuple[int, ...]  # One that broadcasts to the target's.
    column: int | None = None  # Along the quantity's last axis.
    lag: int = 0  # Along the first axis; the entries that this leaves empty are 0.
    scale: str = "value"

    def __call__(self, table: QuantityTable) -> np.ndarray:
        values = table.once(on_scale, self.quantity, self.scale)
        if self.column is not None:
            values = values[self.column :: self.quantity.shape[-1]]
        values = values.reshape(*self.shape, table.draws)
        if self.lag:
            values = np.roll(values, self.lag, axis=0)
            values[0 if self.lag > 0 else -1] = 0
        return values

    def pull(self, table: QuantityTable, values: np.ndarray, power: int) -> np.ndarray:
        """Sums of `values`, of the target's shape, over the entries that a coordinate reaches."""
        spread = tuple(axis for axis, length in enumerate(self.shape) if length == 1)
        sums = values.sum(axis=spread).reshape(-1, table.draws)
        return self.quantity.pull(table, sums, power) if self.pulls else sums  # type: ignore[misc]

    @property
    def pulls(self) -> bool:
        return self.quantity.pull is not None and self.column is None


def lined_up(target: Quantity, quantities: Iterable[Quantity], split: bool) -> Iterator[Operand]:
    """Each way in which these broadcast to the target: whole or, if `split`, a column at a time."""
    shape, axes = target.shape, len(target.shape)
    for q in quantities:
        pad = (1,) * (axes - len(q.shape))
        if q.size == target.size and (q.shape == shape or axes == 1 or len(q.shape) == 1):
            yield Operand(q, shape)
        elif q.size == 1:
            yield Operand(q, (1,) * axes)
        elif pad:
            if shape[len(pad) :] == q.shape:
                yield Operand(q, pad + q.shape)
            if shape[: len(q.shape)] == q.shape:
                yield Operand(q, q.shape + pad)
        if split and q.shape and 1 < q.shape[-1] <= MOST_COLUMNS and q.shape[:-1] in ((), shape):
            own = shape if q.shape[:-1] else (1,) * axes
            yield from (Operand(q, own, column) for column in range(q.shape[-1]))


def as_scales(operands: Iterable[Operand], pilot: PilotTable) -> list[Operand]:
    """For the logarithm of a spread: that of what is positive, and otherwise its value and size."""
    return [
        replace(operand, scale=scale)
        for operand in operands
        for scale in (("log",) if pilot.is_positive(operand.quantity) else ("value", "size"))
    ]
