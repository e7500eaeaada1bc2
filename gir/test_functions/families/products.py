"""Matrix products that the shapes propose and the pilot bears out: X @ beta, and cross moments."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..quantity import PilotTable, Quantity, QuantityTable, sources_of

MOST_CANDIDATES, MOST_KEPT, MOST_COLUMNS = 60, 4, 5
# A product is kept if it agrees this well with a variable of its shape.
AGREEMENT = 0.08


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    plain = [q for q in pilot.state if not q.source.log_of and not q.source.summary][:50]
    moments = [
        Quantity(partial(_cross, y), 2 * y.shape[1:], y.sources, "the cross moments of ")
        for y in plain
        if len(y.shape) == 2 and 1 < y.shape[1] <= MOST_COLUMNS < y.size
    ]
    found = []
    for product in itertools.islice(_candidates(plain), MOST_CANDIDATES):
        alike = (y for y in plain + moments if y.shape == product.shape)
        for y in (y for y in alike if y.source not in product.sources):
            found.append((abs(pilot.agreement(pilot[y], pilot[product])), product, y))
    for y, lookup_table in itertools.product(moments, plain):
        if (
            lookup_table.role == "params"
            and lookup_table.shape in ((), y.shape)
            and lookup_table.source != y.source
        ):
            rows = pilot[y][1:2], pilot[lookup_table][min(1, lookup_table.size - 1)][None]
            found.append((abs(pilot.agreement(*rows)), y, y))
    found.sort(key=lambda each: -each[0])
    kept = (q for fit, *pair in found if fit > AGREEMENT for q in pair if q not in plain)
    return itertools.islice(dict.fromkeys(kept), MOST_KEPT)


def _candidates(state: list[Quantity]) -> Iterator[Quantity]:
    shapes = {q.shape for q in state}
    params = [q for q in state if q.role == "params"]
    # In a selection of variables, the coefficients count only where they are switched on.
    switched = [
        Quantity(partial(_times, a, b), a.shape, sources_of(a, b), "", f" × {b.source.name}")
        for a, b in itertools.combinations(params, 2)
        if a.shape == b.shape and len(a.shape) == 1
    ]
    for a, b in itertools.product(state, state + switched[:3]):
        if a is b or len(a.shape) != 2 or a.role == b.role == "data":
            continue
        for form, shape, fits, sign in (
            ("ikd,k...d->i...d", a.shape[:1] + b.shape[1:], b.shape[:1] == a.shape[1:], "@"),
            (
                "ikd,jkd->ijd",
                a.shape[:1] + b.shape[:1],
                b.shape[1:] == a.shape[1:],
                "@ the transpose of",
            ),
        ):
            if fits and shape in shapes:
                pull = partial(_pulled, a) if len(b.shape) == 1 and b in params else None
                words = f"{a.source.name} {sign} ", b.after
                yield Quantity(
                    partial(_product, a, b, form),
                    shape,
                    sources_of(b, a),
                    *words,
                    predicts=True,
                    pull=pull,
                )
    for a in params:
        if len(a.shape) in (1, 2) and 1 < a.shape[0] <= MOST_COLUMNS:
            yield Quantity(partial(_outer, a), 2 * a.shape[:1], a.sources, "the outer product of ")


def _times(a: Quantity, b: Quantity, table: QuantityTable) -> np.ndarray:
    return table[a] * table[b]


def _product(a: Quantity, b: Quantity, form: str, table: QuantityTable) -> np.ndarray:
    return np.einsum(form, table.shaped(a), table.shaped(b)).reshape(-1, table.draws)


def _pulled(a: Quantity, table: QuantityTable, values: np.ndarray, power: int) -> np.ndarray:
    return np.einsum("ikd,id->kd", table.shaped(a) ** power, values)


def _cross(y: Quantity, table: QuantityTable) -> np.ndarray:
    x = table.shaped(y)
    return np.einsum("ijd,ikd->jkd", x, x).reshape(-1, table.draws)


def _outer(a: Quantity, table: QuantityTable) -> np.ndarray:
    x = table[a].reshape(a.shape[0], -1, table.draws)
    return np.einsum("jid,kid->jkd", x, x).reshape(-1, table.draws)
