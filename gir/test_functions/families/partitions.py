"""What a renumbering of labels cannot change: who is with whom, and how large the groups are.

A permutation has no two alike, and there the question is who comes before whom.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..quantity import PilotTable, Quantity, QuantityTable, sources_of

MOST_LABELS, MOST_ITEMS, MOST_PAIRS, MOST_BESIDE = 3, 100, 120, 2


def label_vectors(pilot: PilotTable) -> list[Quantity]:
    """Vectors of whole numbers from 0 or 1, which may be labels."""
    whole = (q for q in pilot.state if q.size > 1 and pilot.is_whole(q) and not q.source.summary)
    return [q for q in whole if pilot[q].min() in (0, 1)]


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    vectors = [q for q in label_vectors(pilot) if q.role == "params" and len(q.shape) == 1]
    for z in [q for q in vectors if 2 < q.size <= MOST_ITEMS and pilot[q].max() <= q.size][
        :MOST_LABELS
    ]:
        first, second = np.triu_indices(z.size, 1)
        near = np.argsort(second - first, kind="stable")[:MOST_PAIRS]
        pairs = first[near], second[near]
        on_pairs = partial(Quantity, shape=(len(near),), sources=z.sources)
        if (pilot.once(_sizes, z) == 1).all():
            yield on_pairs(
                partial(_compared, np.less, z, pairs),
                before="the chance that two items are in order in ",
            )
            yield Quantity(
                partial(_inverse, z), z.shape, z.sources, "the inverse of ", indexes=True
            )
            continue
        yield on_pairs(
            partial(_compared, np.equal, z, pairs),
            before="the chance that two items share a group in ",
        )
        yield Quantity(
            partial(_own_size, z), z.shape, z.sources, "the size of each item's group in "
        )
        yield Quantity(partial(_groups, z), (), z.sources, "the number of groups in ", weight=2)
        yield Quantity(partial(_largest, z), (), z.sources, "the largest group in ")
        beside = [q for q in pilot.state if q.role == "data" and q.shape[:1] == z.shape]
        for y in beside[:MOST_BESIDE]:
            both, noise = sources_of(y, z), pilot.rounding(y)
            if y.shape == 2 * z.shape:
                yield on_pairs(
                    partial(_entries, y, pairs),
                    sources=y.sources,
                    before="the entry for two items in ",
                )
                continue
            yield on_pairs(
                partial(_gaps, y, pairs), sources=y.sources, before="the gap between two items in "
            )
            words = "the scatter of ", f" within the groups of {z.source.name}"
            yield Quantity(partial(_within, y, z), (), both, *words, weight=2, noise=noise)
            apart = partial(_apart, y, z)
            yield Quantity(
                apart, y.shape, both, "residual of ", " in its group", "residual", noise=noise
            )


def _together(z: Quantity, table: QuantityTable) -> np.ndarray:
    return table[z][:, None] == table[z]


def _sizes(z: Quantity, table: QuantityTable) -> np.ndarray:
    return np.maximum(table.once(_together, z).sum(axis=1, dtype=float), 1)


def _compared(
    how: np.ufunc, z: Quantity, pairs: tuple[np.ndarray, ...], table: QuantityTable
) -> np.ndarray:
    return how(table[z][pairs[0]], table[z][pairs[1]]).astype(float)


def _inverse(z: Quantity, table: QuantityTable) -> np.ndarray:
    return table[z].argsort(axis=0).astype(float)


def _own_size(z: Quantity, table: QuantityTable) -> np.ndarray:
    return table.once(_sizes, z)


def _groups(z: Quantity, table: QuantityTable) -> np.ndarray:
    return (1 / table.once(_sizes, z)).sum(axis=0, keepdims=True).round()


def _largest(z: Quantity, table: QuantityTable) -> np.ndarray:
    return table.once(_sizes, z).max(axis=0, keepdims=True)


def _entries(y: Quantity, pairs: tuple[np.ndarray, ...], table: QuantityTable) -> np.ndarray:
    return table.shaped(y)[pairs] + table.shaped(y)[pairs[::-1]]


def _gaps(y: Quantity, pairs: tuple[np.ndarray, ...], table: QuantityTable) -> np.ndarray:
    items = table[y].reshape(y.shape[0], -1, table.draws)
    return abs(items[pairs[0]] - items[pairs[1]]).sum(axis=1)


def _deviations(y: Quantity, z: Quantity, table: QuantityTable) -> np.ndarray:
    """From the mean of each item's group, as (item, column, draw)."""
    items, sizes = table[y].reshape(z.size, -1, table.draws), table.once(_sizes, z)
    return items - np.einsum("ijd,jkd->ikd", table.once(_together, z), items) / sizes[:, None]


def _within(y: Quantity, z: Quantity, table: QuantityTable) -> np.ndarray:
    squares = (table.once(_deviations, y, z) ** 2).sum(axis=(0, 1))
    return np.sqrt(squares / np.maximum(z.size - _groups(z, table), 1))


def _apart(y: Quantity, z: Quantity, table: QuantityTable) -> np.ndarray:
    """Each deviation, scaled to have one variance in groups of any size; 0 for an item alone."""
    sizes = table.once(_sizes, z)[:, None]
    scaled = table.once(_deviations, y, z) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
    return scaled.reshape(y.size, -1)
