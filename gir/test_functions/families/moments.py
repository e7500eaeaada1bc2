"""Summaries within an array: its mean and spread, its margins, and how often each value occurs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..quantity import PilotTable, Quantity, QuantityTable

# A discrete variable with up to this many values has each counted, if that costs no more than
# this many comparisons a draw.
MOST_VALUES, MOST_COMPARISONS = 16, 20_000


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    for q in pilot.state:
        log, noise = "log " * bool(q.source.log_of), pilot.rounding(q)
        summary = partial(Quantity, sources=q.sources, noise=noise)
        if q.size > 1 and not q.source.categories and not q.source.summary:
            yield summary(partial(_mean, q), (), before=f"the mean of {log}")
            yield summary(partial(_spread, q), (), before=f"the sd among the entries of {log}")
            if pilot.is_positive(q):
                yield Quantity(partial(_mean_log, q), (), q.sources, "the mean log of ", noise=1e-5)
        if len(q.shape) == 2 and min(q.shape) > 1 and not q.source.categories:
            for axis, name in ((1, "row"), (0, "column")):
                words = f"the {name} mean of {log}"
                yield summary(
                    partial(_margin, q, axis), (q.shape[1 - axis],), before=words, weight=0.5
                )
        values = np.unique(pilot.sample(q)) if pilot.is_whole(q) else np.empty(0)
        if 2 < len(values) <= min(MOST_VALUES, MOST_COMPARISONS // q.size) and not q.source.summary:
            counts, names = partial(_counts, q, values), tuple(_count_of(q, v) for v in values)
            yield Quantity(counts, (len(values),), q.sources, "each count in ", names=names)


def _count_of(q: Quantity, code: float) -> str:
    name, known = q.source.name, q.source.categories
    value = repr(known[int(code)]) if 0 <= code < len(known) else f"{code:g}"
    if q.size == 1:
        return f"the chance that {name} = {value}"
    return f"the number of entries of {name} that are {value}"


def _mean(q: Quantity, table: QuantityTable) -> np.ndarray:
    return np.einsum("ij->j", table[q])[None] / q.size


def _spread(q: Quantity, table: QuantityTable) -> np.ndarray:
    gaps = table[q] - table.once(_mean, q)
    return np.sqrt(np.einsum("ij,ij->j", gaps, gaps) / q.size)[None]


def _mean_log(q: Quantity, table: QuantityTable) -> np.ndarray:
    return np.log(np.maximum(table[q], 1e-300)).mean(axis=0, keepdims=True)


def _margin(q: Quantity, axis: int, table: QuantityTable) -> np.ndarray:
    return table.shaped(q).mean(axis=axis)


def _counts(q: Quantity, values: np.ndarray, table: QuantityTable) -> np.ndarray:
    return (table[q] == values[:, None, None]).sum(axis=1, dtype=float)
