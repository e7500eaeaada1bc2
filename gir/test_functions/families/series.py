"""Quantities of a vector as a time series: autocorrelation, roughness, and its two ends."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..quantity import PilotTable, Quantity, QuantityTable

SHORTEST = 5
# A correlation is kept if it agrees this well with some parameter, or is this far from 0.
GOVERNED, PERSISTENT = 0.2, 0.15


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    small = [q for q in pilot.state if q.role == "params" and q.size <= 16]
    params = [row[None] for q in small for row in pilot[q]][:40]
    for q in pilot.state:
        if len(q.shape) not in (1, 2) or q.shape[0] < SHORTEST or q.source.summary:
            continue
        serial = Quantity(
            partial(_serial, q), (), q.sources, "the lag-one correlation of ", noise=1e-5
        )
        z = pilot.normal[q].reshape(q.shape[0], -1)[:200]
        # Beyond what all entries share, as through a common mean.
        persistent = abs((z[1:] * z[:-1]).mean() - (z[3:] * z[:-3]).mean()) > PERSISTENT / 3
        if persistent or any(abs(pilot.agreement(pilot[serial], p)) > GOVERNED for p in params):
            yield serial
            rough = partial(_roughness, q)
            yield Quantity(rough, (), q.sources, "the roughness of ", noise=pilot.rounding(q))
            for place, name in ((0, "first"), (-1, "last")) if q.role == "params" else ():
                yield Quantity(partial(_end, q, place), q.shape[1:], q.sources, f"the {name} of ")


def _end(q: Quantity, place: int, table: QuantityTable) -> np.ndarray:
    return table.shaped(q)[place].reshape(-1, table.draws)


def _neighbours(q: Quantity, table: QuantityTable) -> tuple[np.ndarray, np.ndarray]:
    step = q.size // q.shape[0]
    return table[q][step:], table[q][:-step]


def _serial(q: Quantity, table: QuantityTable) -> np.ndarray:
    a, b = _neighbours(q, table)
    dot = partial(np.einsum, "ij,ij->j")
    return (dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-300))[None]


def _roughness(q: Quantity, table: QuantityTable) -> np.ndarray:
    return (np.subtract(*_neighbours(q, table)) ** 2).mean(axis=0, keepdims=True) ** 0.5
