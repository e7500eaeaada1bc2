"""Summaries of the variables: within a vector, and between one and its centre."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..model import Function
from . import structure
from .quantity import Quantity
from .residuals import SMALL

MOST_DISTANCES, MOST_DERIVED = 12, 4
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
    centres: list[tuple[Quantity, Function, list[Quantity], str]] = [
        (a, partial(_rows_of, b), [b], b.source.name)
        for a, b in itertools.islice(pairs, MOST_DISTANCES)
    ]
    for data, function, sources, after in (
        *itertools.islice(structure.indexed(params, data_first, pilot), MOST_DERIVED),
        *structure.products(data_first, pilot)[:MOST_DERIVED],
    ):
        yield function, sources, "", after
        centres += [(a, function, sources, sources[0].source.name + after) for a in data[:2]]
    for function, q, before in itertools.islice(
        structure.correlations(data_first, pilot), MOST_DERIVED
    ):
        yield function, [q], before, ""
    for a, centre, sources, name in centres:
        gaps = partial(_gaps, a, centre)
        yield partial(_mean_gap, gaps), [a, *sources], "the distance between ", f" and {name}"
        # Each observation's own gap is what a latent weight or scale beside it depends on.
        if a.role == "data" and any(q.size == a.size > 1 and q not in sources for q in params):
            yield gaps, [a, *sources], "|", f" − {name}|"


def mean_row(rows: np.ndarray) -> np.ndarray:
    return rows.mean(axis=0, keepdims=True)


def _rows_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return values[q.rows]


def _mean_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return mean_row(values[q.rows])


def _spread_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return values[q.rows].std(axis=0, keepdims=True)


def _margin_of(q: Quantity, axis: int, values: np.ndarray) -> np.ndarray:
    return q.shaped(values).mean(axis=axis)


def _gaps(a: Quantity, centre: Function, values: np.ndarray) -> np.ndarray:
    b = centre(values)
    return abs(values[a.rows].reshape(-1, *b.shape) - b).reshape(a.size, -1)


def _mean_gap(gaps: Function, values: np.ndarray) -> np.ndarray:
    return mean_row(gaps(values))
