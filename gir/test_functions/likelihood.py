"""A rough likelihood: a location and a scale for an array, regressed on the rest of a draw."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .operands import Operand, as_scales, lined_up, on_scale
from .quantity import PilotTable, Quantity, QuantityTable
from .regression import DesignMatrix, Regression, Term, is_rounding, regress

MOST_OPERANDS = 28


@dataclass(frozen=True, eq=False)
class Prediction:
    target: Quantity
    scale: str  # The target's: see operands.on_scale.
    location: Regression
    spread: Regression | None = None  # Of the logarithm of the error's size.
    unit: float = 1.0  # The typical error, once the spread is taken out.

    def errors(self, table: QuantityTable) -> np.ndarray:
        """They are 0 where the target is missing, as is the precision."""
        errors = self.location.errors(table.once(on_scale, self.target, self.scale), table)
        return errors * table.once(self.target.there) if self.target.there else errors

    def precision(self, table: QuantityTable) -> np.ndarray:
        """One over the standard deviation."""
        precision = (shrinkage(self.spread, table) if self.spread else np.ones((1, 1))) / self.unit
        return precision * table.once(self.target.there) if self.target.there else precision

    def standardized(self, table: QuantityTable) -> np.ndarray:
        return table.once(self.errors) * table.once(self.precision)


def shrinkage(spread: Regression, table: QuantityTable) -> np.ndarray:
    return np.exp(-spread(table).clip(-300, 300))


def predict(
    pilot: PilotTable,
    target: Quantity,
    scale: str,
    others: Sequence[Quantity],
    design: DesignMatrix,
) -> Prediction | None:
    """None if the `others` say nothing of the target, or fix it exactly."""
    lined = list(lined_up(target, others, split=True))
    lined = sorted(lined, key=lambda operand: operand.column is not None)[:MOST_OPERANDS]
    # A parameter is predicted as its prior has it, in which data are only covariates.
    alone = [o for o in lined if target.role == "data" or o.quantity.role == "params"]
    extra = []
    if scale != "value":
        extra += [replace(o, scale="log") for o in alone if pilot.is_positive(o.quantity)]
    if target.shape and target.shape[0] > 2:
        extra.append(Operand(target, target.shape, lag=1, scale=scale))
    candidates: list[Term] = [(operand,) for operand in alone + extra]
    candidates += [
        (a, b)
        for a, b in itertools.combinations(lined + extra, 2)
        if "params" in (a.quantity.role, b.quantity.role)
        and not (a.quantity.source.log_of or b.quantity.source.log_of)
    ]
    y, there = on_scale(target, scale, pilot), target.there(pilot) if target.there else None
    location = regress(pilot, y, target.shape, design, others.__contains__, candidates, there)
    errors = location.errors(y, pilot)
    if is_rounding(errors[:50], y[:50]).mean() > 0.5:
        return None
    spread = fit_spread(pilot, errors, target.shape, [o for o in alone if o.column is None], there)
    if not location.given and not spread:
        return None
    sizes = abs(errors[:50] * shrinkage(spread, pilot)[:50] if spread else errors[:50])
    sizes = sizes if there is None else sizes[there[:50]]
    return Prediction(target, scale, location, spread, float(np.nanquantile(sizes, 0.683)) or 1.0)


def fit_spread(
    pilot: PilotTable,
    errors: np.ndarray,
    shape: tuple[int, ...],
    operands: Sequence[Operand],
    there: np.ndarray | None = None,
) -> Regression | None:
    """A regression of log |errors|, if some of these operands govern it."""
    if not operands:
        return None
    if not errors.all():
        there = errors != 0 if there is None else there & (errors != 0)
    logs, candidates = (
        np.log(np.where(errors == 0, 1, abs(errors)), dtype=float),
        [(o,) for o in as_scales(operands, pilot)],
    )
    spread = regress(pilot, logs, shape, pilot.once(DesignMatrix, ()), bool, candidates, there)
    return spread if spread.given else None
