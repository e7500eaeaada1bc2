"""What a rough likelihood gives: standardized residuals, and a pivot for each parameter in it.

A pivot is the gradient of the log posterior over the root of its curvature. Both have the same
distribution however vague the prior is, and an error in a conditional shows in them.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..likelihood import Prediction, predict
from ..normal_scores import DECILES
from ..operands import Operand, on_scale
from ..quantity import PilotTable, Quantity, QuantityTable, finite, sources_of
from ..regression import DesignMatrix, Term

MOST_TARGETS, MOST_PIVOTS = 6, 12
# A positive target is also predicted in logarithms if its deciles differ by this factor, and a
# count if it has this range.
SKEWED, WIDE_COUNT = 4, 8
# For each coordinate of a parameter: the gradient of the log likelihood, and its curvature.
Slope = Callable[[QuantityTable], tuple[np.ndarray, ...]]


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    state = [q for q in pilot.state if not q.source.categories]
    derived = [q for q in pilot.varying if q.predicts]
    design = DesignMatrix(
        [(q, "value") for q in state if q.role == "params" and q.source.summary != "table"], pilot
    )
    targets = [q for q in state if q.role == "data"]
    targets += [q for q in state if q.role == "params" and q.size > 2 and not pilot.is_whole(q)]
    for target in [q for q in targets if not q.source.summary][:MOST_TARGETS]:
        others = [
            q
            for q in state + derived
            if target.source not in q.sources
            and ("data" in (target.role, q.role) or q.size < target.size or q.predicts)
        ]
        for scale in _scales(target, pilot):
            if prediction := predict(pilot, target, scale, others, design):
                yield from _residuals(prediction, pilot)
                yield from itertools.islice(_pivots(prediction, pilot), MOST_PIVOTS)


def _scales(target: Quantity, pilot: PilotTable) -> list[str]:
    least, low, high, most = np.quantile(pilot.sample(target), [0, 0.1, 0.9, 1])
    if pilot.is_whole(target):
        return ["value", "count"] if 0 <= least < most - WIDE_COUNT else ["value"]
    return ["value", "log"] if pilot.is_positive(target) and high > SKEWED * low else ["value"]


def _given(prediction: Prediction) -> tuple[Quantity, ...]:
    return prediction.location.given + (prediction.spread.given if prediction.spread else ())


def _residuals(prediction: Prediction, pilot: PilotTable) -> Iterator[Quantity]:
    target, location = prediction.target, prediction.location
    sources, log = sources_of(target, *_given(prediction)), "log " * (prediction.scale != "value")
    residual = partial(Quantity, sources=sources, kind="residual")
    yield residual(partial(_standardized, prediction), target.shape, before=f"residual of {log}")
    if target.size == 1:
        return
    words = f"the scatter of {log}", " about its prediction"
    yield Quantity(partial(_scatter, prediction.standardized), (), sources, *words, weight=3)
    if prediction.spread and location.given:
        words = f"the distance of {log}", " from its prediction"
        yield Quantity(
            partial(_scatter, prediction.errors), (), sources_of(target, *location.given), *words
        )
    if pilot.is_whole(target) and location.given:
        words = f"the prediction of {target.source.name} from ", ""
        yield Quantity(location, target.shape, sources_of(*location.given), *words)
    # A loop that is off by one leaves out the first observation or the last.
    if target.role == "data" and target.shape[0] > 2 and location.given:
        for place in (0, target.shape[0] - 1):
            after = target.source.notation.index([place] + [None] * (len(target.shape) - 1))
            row = partial(_row, prediction, place)
            yield residual(
                row, target.shape[1:], before=f"residual of {log}", after=after, weight=0.2
            )


def _pivots(prediction: Prediction, pilot: PilotTable) -> Iterator[Quantity]:
    """For each parameter that reaches several entries."""
    location, spread, target = prediction.location, prediction.spread, prediction.target
    slopes: dict[tuple[Quantity, int | None, str], Slope] = {}
    owners = np.array([*location.design.owners, None])
    for q in location.given:
        if (owners == q).sum() == q.size < target.size:
            weights = location.weights[:, owners == q]
            slopes[q, None, "value"] = partial(_through_design, prediction, weights)
    terms = [(term, c, _through_term) for term, c in location.terms]
    terms += [(term, c, _through_spread) for term, c in spread.terms] if spread else []
    for term, coefficient, through in terms:
        for k, operand in enumerate(term):
            if shared := _shared(operand, target, pilot):
                slopes[shared, operand.column, operand.scale] = partial(
                    through, prediction, operand, term[:k] + term[k + 1 :], coefficient
                )
    for (q, column, scale), slope in slopes.items():
        rows = slice(None) if column is None else slice(column, column + 1)
        low, high = np.quantile(
            finite(on_scale(q, scale, pilot)[rows]), [0.1, 0.9], axis=1, keepdims=True
        )
        compute = partial(_pivot, slope, q, rows, (high - low) / DECILES)
        shape, after = (q.shape, "") if column is None else ((), q.source.index(column))
        sources = sources_of(q, target, *_given(prediction))
        yield Quantity(compute, shape, sources, "pivot of ", after, "residual")


def _shared(operand: Operand, target: Quantity, pilot: PilotTable) -> Quantity | None:
    """The parameter behind an operand, if each of its coordinates reaches several entries."""
    q = pilot.own[operand.quantity.source]
    direct = operand.quantity is q and operand.shape != target.shape
    direct &= operand.column is None or len(operand.quantity.shape) == 1
    usable = q.role == "params" and operand.scale != "size" and not pilot.is_whole(q)
    return q if usable and (direct or operand.pulls) else None


def _standardized(prediction: Prediction, table: QuantityTable) -> np.ndarray:
    return table.once(prediction.standardized)


def _row(prediction: Prediction, place: int, table: QuantityTable) -> np.ndarray:
    return _standardized(prediction, table).reshape(prediction.target.shape[0], -1, table.draws)[
        place
    ]


def _scatter(function: Callable[[QuantityTable], np.ndarray], table: QuantityTable) -> np.ndarray:
    values = table.once(function)
    return np.einsum("ij,ij->j", values, values)[None] / len(values)


def _pivot(
    slope: Slope, q: Quantity, rows: slice, sd: np.ndarray, table: QuantityTable
) -> np.ndarray:
    """In the parameter's normal score z, whose prior has the gradient −z and the curvature 1."""
    gradient, curvature = slope(table)
    return (table.normal[q][rows] - sd * gradient) / np.sqrt(1 + sd**2 * curvature)


def _through_design(
    prediction: Prediction, weights: np.ndarray, table: QuantityTable
) -> tuple[np.ndarray, ...]:
    residual, precision = _standardized(prediction, table), table.once(prediction.precision)
    squares = np.broadcast_to(precision**2, (len(residual), precision.shape[1]))
    return weights.T @ (residual * precision), (weights**2).T @ squares


def _through_term(
    prediction: Prediction, operand: Operand, others: Term, coefficient: float, table: QuantityTable
) -> tuple[np.ndarray, ...]:
    residual, shape = _standardized(prediction, table), (*prediction.target.shape, table.draws)
    slope = np.broadcast_to(coefficient * table.once(prediction.precision), residual.shape).reshape(
        shape
    )
    slope = slope * others[0](table) if others else slope
    return operand.pull(table, slope * residual.reshape(shape), 1), operand.pull(table, slope**2, 2)


def _through_spread(
    prediction: Prediction, operand: Operand, others: Term, coefficient: float, table: QuantityTable
) -> tuple[np.ndarray, ...]:
    """For a normal, the log of the sd has the gradient r² − 1 and the curvature 2."""
    excess = _standardized(prediction, table).reshape(*prediction.target.shape, -1) ** 2 - 1
    counts = operand.pull(table, np.ones_like(excess), 2)
    return coefficient * operand.pull(table, excess, 1), 2 * coefficient**2 * counts
