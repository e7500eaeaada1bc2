"""Tables that labels index: mu[z] in a mixture, P[z, next z] in a chain, B[z, z] in a graph."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..quantity import PilotTable, Quantity, QuantityTable, sources_of
from .partitions import label_vectors

MOST_LOOKUPS = 8
# The most entries of a table times items, for the sums over each label's items.
MOST_SUMS = 4000


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    indexes = [
        *label_vectors(pilot),
        *(q for q in pilot.varying if q.indexes),
        *_change_points(pilot),
    ]
    found = (q for z in indexes for q in _of(z, pilot))
    return itertools.islice(found, MOST_LOOKUPS)


def _change_points(pilot: PilotTable) -> Iterator[Quantity]:
    """A whole number that ranges over a series may split it into two groups."""
    for k, y in itertools.product(pilot.state, repeat=2):
        fits = not k.shape and (k.role, y.role, len(y.shape)) == ("params", "data", 1)
        if fits and pilot.is_whole(k) and y.size / 2 < pilot[k].max() <= y.size:
            yield Quantity(partial(_after, k, y.size), y.shape, k.sources, "after ")


def _of(z: Quantity, pilot: PilotTable) -> Iterator[Quantity]:
    base, count = int(pilot[z].min()), int(np.ptp(pilot[z])) + 1
    name, within = z.label(), z.source.notation.brackets.format
    for lookup_table in pilot.state:
        stands_in = lookup_table.source.summary not in ("", "table")
        if lookup_table.source in z.sources or lookup_table.shape[:1] != (count,) or stands_in:
            continue
        if lookup_table.role == z.role == "data" or (
            lookup_table.role == "data" and count != z.size
        ):
            continue
        both, noise = sources_of(lookup_table, z), pilot.rounding(lookup_table)
        if lookup_table.shape == (count, count) and len(z.shape) == 1:
            graph = any(q.shape == 2 * z.shape for q in pilot.state)
            shape, after = (2 * z.shape, name) if graph else ((z.size - 1,), f"next {name}")
            at = partial(_pairs if graph else _steps, z, base, count)
            yield _lookup(lookup_table, at, shape, both, within(f"{name}, {after}"), noise)
            if not graph and count**2 * z.size <= MOST_SUMS:
                yield Quantity(
                    partial(_tally, at, count**2), lookup_table.shape, z.sources, "the steps of "
                )
        at = partial(_places, z, base, count, lookup_table.size // count)
        yield _lookup(lookup_table, at, z.shape + lookup_table.shape[1:], both, within(name), noise)


def _lookup(
    lookup_table: Quantity,
    at: partial,
    shape: tuple[int, ...],
    sources: tuple,
    after: str,
    noise: float,
) -> Quantity:
    cheap = lookup_table.size * np.prod(shape) <= MOST_SUMS
    pull = partial(_sums, at, lookup_table.size) if cheap else None
    return Quantity(
        partial(_chosen, lookup_table, at),
        shape,
        sources,
        "",
        after,
        noise=noise,
        predicts=True,
        pull=pull,
    )


def _after(k: Quantity, length: int, table: QuantityTable) -> np.ndarray:
    return (np.arange(length)[:, None] >= table[k]).astype(float)


def _codes(z: Quantity, base: int, count: int, table: QuantityTable) -> np.ndarray:
    return np.fmin(table[z] - base, count - 1).clip(0).astype(int)


def _places(z: Quantity, base: int, count: int, width: int, table: QuantityTable) -> np.ndarray:
    """For each entry of the lookup, its coordinate in the table."""
    codes = table.once(_codes, z, base, count)
    return (width * codes[:, None] + np.arange(width)[:, None]).reshape(-1, table.draws)


def _steps(z: Quantity, base: int, count: int, table: QuantityTable) -> np.ndarray:
    codes = table.once(_codes, z, base, count)
    return count * codes[:-1] + codes[1:]


def _pairs(z: Quantity, base: int, count: int, table: QuantityTable) -> np.ndarray:
    codes = table.once(_codes, z, base, count)
    return (count * codes[:, None] + codes).reshape(-1, table.draws)


def _chosen(lookup_table: Quantity, at: partial, table: QuantityTable) -> np.ndarray:
    return np.take_along_axis(table[lookup_table], table.once(at), axis=0)


def _sums(
    at: partial, size: int, table: QuantityTable, values: np.ndarray, power: int = 1
) -> np.ndarray:
    places = table.once(at) * table.draws + np.arange(table.draws)
    weights = np.broadcast_to(values, places.shape).ravel()
    return np.bincount(places.ravel(), weights, size * table.draws).reshape(size, -1)


def _tally(at: partial, size: int, table: QuantityTable) -> np.ndarray:
    return _sums(at, size, table, np.ones(1))
