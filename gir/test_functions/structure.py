"""Structure that the pilot suggests: what the data are centred on, and how they hang together.

Shapes propose a candidate, such as X @ beta for y, and it is kept if the pilot bears it out.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..model import Function
from .quantity import Quantity
from .ranks import finite

MOST_CANDIDATES, DRAWS = 60, 400
# Some data, and their likely centre: a function of the matrix of values, what it is computed
# from, and the words after the first of those.
Centre = tuple[list[Quantity], Function, list[Quantity], str]


def indexed(
    params: Sequence[Quantity], state: Sequence[Quantity], pilot: np.ndarray
) -> Iterator[Centre]:
    """Vectors with an entry for each value of some labels, as in a mixture: mu[s]."""
    for labels in state:
        values = pilot[labels.rows]
        if values.min() in (0, 1) and (values == np.round(values)).all():
            for table in params:
                if table is not labels and table.source.shape == (np.ptp(values) + 1,):
                    chosen = partial(_chosen, table, labels, int(values.min()))
                    data = [
                        y
                        for y in state
                        if y.role == "data" and y.size == labels.size and y != labels
                    ]
                    yield data, chosen, [table, labels], f"[{labels.source.name}]"


def products(state: Sequence[Quantity], pilot: np.ndarray) -> list[Centre]:
    """Data, each with a product of two variables that predicts it; the best predictors first."""
    plain = [q for q in state if not q.source.log_of]
    candidates = (
        (y, partial(_product, a, b, form), [a, b], f" {sign} {b.source.name}")
        for y in plain
        if y.role == "data" and y.size > 1
        for a, b in itertools.permutations(plain, 2)
        if y not in (a, b) and "params" in (a.role, b.role)
        for form, sign in _forms(a.source.shape, b.source.shape, y.source.shape)
    )
    head = pilot[:, :DRAWS]
    found: list[tuple[float, Centre]] = [
        (_agreement(head[y.rows], product(head)), ([y], product, sources, words))
        for y, product, sources, words in itertools.islice(candidates, MOST_CANDIDATES)
    ]
    return [centre for fit, centre in sorted(found, key=lambda f: -f[0]) if fit > 0.15]


def correlations(
    state: Sequence[Quantity], pilot: np.ndarray
) -> Iterator[tuple[Function, Quantity, str]]:
    """Correlations along a series or between columns, where some parameter governs them."""
    head = pilot[:, :DRAWS]
    rows = [row for q in state if q.role == "params" and q.size <= 16 for row in head[q.rows]]
    for q in state:
        shape, found = q.source.shape, []
        if q.size > 4 and shape[0] > 2 and len(shape) <= 2:
            found.append((partial(_serial, q), "the lag-one correlation of "))
        if len(shape) == 2 and shape[0] > 1 and 2 <= shape[1] <= 5:
            found.append((partial(_between_columns, q), "the correlation between the columns of "))
        for function, words in found:
            own = function(head)
            if any(abs(_agreement(x[None], row[None])) > 0.3 for x in own for row in rows[:40]):
                yield function, q, words


def _forms(a: tuple[int, ...], b: tuple[int, ...], y: tuple[int, ...]) -> Iterator[tuple[str, str]]:
    """As einsum writes them, with the draws last."""
    if a == y and b == ():
        yield "...d,d->...d", "×"
    if len(a) == 2 and b[:1] == a[1:] and a[:1] + b[1:] == y:
        yield "ikd,k...d->i...d", "@"
    if len(a) == len(b) == 2 and a[1] == b[1] and (a[0], b[0]) == y:
        yield "ikd,jkd->ijd", "@ the transpose of"


def _product(a: Quantity, b: Quantity, form: str, values: np.ndarray) -> np.ndarray:
    return np.einsum(form, a.shaped(values), b.shaped(values)).reshape(-1, values.shape[1])


def _chosen(table: Quantity, labels: Quantity, base: int, values: np.ndarray) -> np.ndarray:
    at = np.fmin(values[labels.rows] - base, table.size - 1).clip(0).astype(int)
    return np.take_along_axis(values[table.rows], at, axis=0)


def _cosine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0) + 1e-300)


def _serial(q: Quantity, values: np.ndarray) -> np.ndarray:
    x = q.shaped(values)
    return _cosine(*(part.reshape(-1, values.shape[1]) for part in (x[1:], x[:-1])))[None]


def _between_columns(q: Quantity, values: np.ndarray) -> np.ndarray:
    x, (i, j) = q.shaped(values), np.triu_indices(q.source.shape[1], 1)
    return _cosine(x[:, i], x[:, j])


def _agreement(a: np.ndarray, b: np.ndarray) -> float:
    """The correlation between being above and below the median, pooled over rows."""
    x, y = (np.sign(v - np.median(v)).ravel() for v in (finite(a), finite(b)))
    scale = x.std() * y.std()
    return float((x * y).mean() - x.mean() * y.mean()) / scale if scale else 0.0
