"""Summaries of the variables: within a vector, between two, and of one that another indexes."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model import Function
from .residuals import SMALL, Term
from .variables import Variable

MOST_DISTANCES, MOST_INDEXED = 12, 4


@dataclass(frozen=True)
class Quantity(Term):
    """A scalar or a vector: some rows of the matrix of normal scores."""

    kind: str  # "variable", "summary" or "residual"
    role: str
    source: Variable
    before: str = ""
    after: str = ""

    def label(self, coordinate: int | None = None, plain: bool = False) -> str:
        """If `plain`, a residual goes by its variable's name."""
        before, after = "" if plain and self.kind == "residual" else self.before, self.after
        if coordinate is not None and self.kind != "summary":
            after = self.source.index(coordinate) + after
        elif coordinate is not None and self.size > 1:
            after += f" (number {coordinate})"
        return f"{before}{self.source.name}{after}"


# A function of the matrix of values, what it is computed from, and the words around the first.
Summary = tuple[Function, list[Quantity], str, str]


def summaries(state: Sequence[Quantity], pilot: np.ndarray) -> Iterator[Summary]:
    for q in state:
        log = "log " if q.source.log_of else ""
        if q.size > 1:
            yield partial(_mean_of, q), [q], f"the mean of {log}", ""
            yield partial(_spread_of, q), [q], f"the spread within {log}", ""
        if q.size > SMALL and len(q.source.shape) == 2 and min(q.source.shape) > 1:
            yield partial(_margin_of, q, 1), [q], f"the row mean of {log}", ""
            yield partial(_margin_of, q, 0), [q], f"the column mean of {log}", ""
    data_first = sorted(state, key=lambda q: q.role != "data")[: 4 * MOST_DISTANCES]
    params = [q for q in state if q.role == "params"][: 4 * MOST_DISTANCES]
    pairs = (
        (a, b)
        for a in data_first
        for b in params
        if (a.role == "data" or a.size > b.size)
        and not (a.source.log_of or b.source.log_of)
        and a.source.shape[len(a.source.shape) - len(b.source.shape) :] == b.source.shape
    )
    centres = [(a, partial(_rows_of, b), [b], b.source.name) for a, b in pairs][:MOST_DISTANCES]
    for table, labels, base in itertools.islice(_indexed(params, data_first, pilot), MOST_INDEXED):
        chosen, index = partial(_chosen, table, labels, base), f"[{labels.source.name}]"
        yield chosen, [table, labels], "", index
        data = [a for a in data_first if a.role == "data" and a.size == labels.size and a != labels]
        centres += [(a, chosen, [table, labels], table.source.name + index) for a in data[:2]]
    for a, centre, sources, name in centres:
        gaps = partial(_gaps, a, centre)
        yield partial(_mean_gap, gaps), [a, *sources], "the distance between ", f" and {name}"
        # Each observation's own gap is what a latent weight or scale beside it depends on.
        if a.role == "data" and any(q.size == a.size > 1 and q not in sources for q in params):
            yield gaps, [a, *sources], "|", f" − {name}|"


def _indexed(
    tables: Sequence[Quantity], state: Sequence[Quantity], pilot: np.ndarray
) -> Iterator[tuple[Quantity, Quantity, int]]:
    """Vectors with an entry for each value of some labels, as in a mixture: mu[s]."""
    for labels in state:
        values = pilot[labels.rows]
        if values.min() in (0, 1) and (values == np.round(values)).all():
            for table in tables:
                if table is not labels and table.source.shape == (np.ptp(values) + 1,):
                    yield table, labels, int(values.min())


def mean_row(rows: np.ndarray) -> np.ndarray:
    return rows.mean(axis=0, keepdims=True)


def _rows_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return values[q.rows]


def _mean_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return mean_row(values[q.rows])


def _spread_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return values[q.rows].std(axis=0, keepdims=True)


def _margin_of(q: Quantity, axis: int, values: np.ndarray) -> np.ndarray:
    return values[q.rows].reshape(*q.source.shape, -1).mean(axis=axis)


def _chosen(table: Quantity, labels: Quantity, base: int, values: np.ndarray) -> np.ndarray:
    at = np.fmin(values[labels.rows] - base, table.size - 1).clip(0).astype(int)
    return np.take_along_axis(values[table.rows], at, axis=0)


def _gaps(a: Quantity, centre: Function, values: np.ndarray) -> np.ndarray:
    b = centre(values)
    return abs(values[a.rows].reshape(-1, *b.shape) - b).reshape(a.size, -1)


def _mean_gap(gaps: Function, values: np.ndarray) -> np.ndarray:
    return mean_row(gaps(values))
