"""Each parameter less its regression on all else: y − θ₁ − θ₂ may be all that shows an error.

One regression is on the values, which is exact for normals. The other is on normal scores, and so
follows any monotone relation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..likelihood import fit_spread, shrinkage
from ..operands import Operand, lined_up, on_scale
from ..quantity import PilotTable, Quantity, QuantityTable, sources_of
from ..regression import NOTABLE, SMALL, DesignMatrix, Regression, is_rounding, regress

MOST_TARGETS, MOST_ALIGNED = 40, 12
# The second residual is left out if its signs agree this well with those of the first.
ALIKE = 0.75


@dataclass(frozen=True, eq=False)
class Residual:
    target: Quantity
    scale: str
    location: Regression
    mix: np.ndarray | None = None  # Makes each coordinate a residual given the others too.
    spread: Regression | None = None

    def __call__(self, table: QuantityTable) -> np.ndarray:
        errors = self.location.errors(table.once(on_scale, self.target, self.scale), table)
        errors = errors if self.mix is None else self.mix @ errors
        return errors * shrinkage(self.spread, table) if self.spread else errors


def quantities(pilot: PilotTable) -> Iterator[Quantity]:
    state = pilot.state
    known = state + [q for q in pilot.varying if q.kind == "summary"]
    vectors = [q for q in known if q in state or (q.size > 1 and not pilot.is_whole(q))]
    # A variable with both signs also enters by its size, which is what a scale depends on.
    signed = [q for q in state if pilot.sample(q).min() < 0 and not q.source.log_of]
    ranked = [(q, "normal") for q in known if q in state or q.size <= SMALL]
    first: dict[Quantity, Quantity] = {}
    for scale, blocks in (
        ("value", [(q, "value") for q in vectors]),
        ("normal", ranked + [(q, "size") for q in signed]),
    ):
        design = DesignMatrix(blocks, pilot)
        for target in [q for q in state if q.role == "params"][:MOST_TARGETS]:
            if scale == "value" and pilot.wide and target.size > SMALL:
                continue  # There its normal scores are its values, standardized.
            found = _residual(pilot, target, scale, design, blocks, known)
            if found and not (target in first and _are_alike(pilot, found, first[target])):
                first.setdefault(target, found)
                yield found


def _are_alike(pilot: PilotTable, a: Quantity, b: Quantity) -> bool:
    return pilot.agreement(pilot[a], pilot[b]) > ALIKE


def _residual(
    pilot: PilotTable,
    target: Quantity,
    scale: str,
    design: DesignMatrix,
    blocks: Sequence[tuple[Quantity, str]],
    known: Sequence[Quantity],
) -> Quantity | None:
    def other(q: Quantity) -> bool:
        return not set(target.source.owners) & {o for v in q.sources for o in v.owners}

    operands = [
        Operand(q, target.shape, scale=own)
        for q, own in blocks
        if q.size == target.size and other(q) and design.owners.count(q) < q.size
    ][:MOST_ALIGNED]
    if target.size > SMALL:
        operands += [Operand(target, target.shape, lag=lag, scale=scale) for lag in (-1, 1)]
    y = on_scale(target, scale, pilot)
    location = regress(pilot, y, target.shape, design, other, [(o,) for o in operands])
    residual, given = Residual(target, scale, location), location.given
    errors = residual(pilot)
    exact = is_rounding(errors, y)
    if exact.all():
        return None
    if 1 < target.size <= SMALL:
        mix = _mix(errors, exact)
        residual = replace(residual, mix=mix)
        spreads = (np.median(abs(e[~exact])) for e in (residual(pilot), errors))
        given += (target,) * bool(next(spreads) < (1 - 2 * NOTABLE) * next(spreads))
    elif exact.any():
        return None
    scales = list(lined_up(target, filter(other, known), split=False))[:MOST_ALIGNED]
    spread = fit_spread(pilot, residual(pilot), target.shape, scales)
    given += spread.given if spread else ()
    if not given:
        return None
    before = "rank " * (scale == "normal") + "residual of "
    compute = replace(residual, spread=spread)
    return Quantity(
        compute,
        target.shape,
        sources_of(target, *given),
        before,
        kind="residual",
        given_rest=target in given,
        ranked=scale == "value",
    )


def _mix(errors: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """The rows of the precision matrix, with unit diagonal. An exact coordinate becomes 0."""
    mix, free = np.zeros((len(errors), len(errors))), np.ix_(~exact, ~exact)
    sizes = np.quantile(abs(errors[~exact]), 0.9, axis=1, keepdims=True) + 1e-300
    x = np.nan_to_num(errors[~exact] / sizes).clip(-1e30, 1e30)
    x /= np.sqrt(1 + (x**2).mean(axis=0))  # This keeps linear relations, and tames heavy tails.
    spectrum = np.linalg.eigvalsh(x @ x.T)
    if spectrum[0] <= 1e-11 * spectrum[-1]:  # A constraint fixes each given the rest.
        mix[free] = np.eye(len(x))
    else:
        precision = np.linalg.inv(x @ x.T)
        mix[free] = precision / np.diag(precision)[:, None] * sizes / sizes.T
    return mix
