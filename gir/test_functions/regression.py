"""Regressions of an array on the rest of a draw, fitted on the pilot.

A target's entry is regressed on a design of small variables, with coefficients of its own, and on
terms that are lined up with it, with one coefficient for all entries. Terms are chosen one at a
time. Draws are weighted by their residuals, since a vague prior spreads them over many scales.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..values.precision import fits_single
from .normal_scores import DECILES
from .operands import LARGEST, Operand, on_scale
from .quantity import PilotTable, Quantity, QuantityTable, finite

Term = tuple[Operand, ...]  # Their product.
# A quantity with more coordinates than SMALL enters a design by its principal components.
SMALL, COMPONENTS, MOST_PREDICTORS, DRAWS_A_PREDICTOR = 40, 12, 200, 5
MOST_TERMS = 12
# Missing values are filled in from the fit this many times, unless NEARLY_ALL are there.
REFILLS, NEARLY_ALL = 30, 0.999
# Draws get weight by their precision, up to that of this most precise share of them.
PRECISE = 0.02
# Terms are chosen on about this many values, from this many entries at most.
SAMPLE_VALUES, SAMPLE_ENTRIES, FINAL_ENTRIES = 4000, 12, 48
SIGNIFICANT = 4.5  # A z-score that chance does not reach among some hundred candidates.
# What explains less than this share of the residual variance is no term, and is not named in
# findings.
NOTABLE = 0.02
# Well above the rounding in a fit: of normal scores; and of doubles, relative to their size.
SINGLE_ROUNDING, DOUBLE_ROUNDING = 1e-4, 1e-11


class DesignMatrix:
    """Some quantities, each on a scale, as rows; and a row of ones."""

    def __init__(self, blocks: Sequence[tuple[Quantity, str]], pilot: PilotTable) -> None:
        self.blocks: list[tuple[Quantity, str, np.ndarray | None]] = []
        self.owners: list[Quantity] = []
        most = min(MOST_PREDICTORS, pilot.draws // DRAWS_A_PREDICTOR)
        for q, scale in sorted(blocks, key=lambda block: block[0].size):
            axes = None if q.size <= SMALL else pilot.once(_components, q)
            width = q.size if axes is None else len(axes)
            if width and len(self.owners) + width <= most:
                self.blocks.append((q, scale, axes))
                self.owners += [q] * width
        raw = finite(pilot.once(self)).clip(-LARGEST, LARGEST)
        low, self.centre, high = np.quantile(raw, [0.1, 0.5, 0.9], axis=1, keepdims=True)
        spread = np.where(high > low, (high - low) / DECILES, raw.std(axis=1, keepdims=True))
        varies = spread > 1e-11 * np.maximum(abs(self.centre), 1e-280)
        self.factor = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        self.typical = np.maximum(abs(low), abs(high))
        self.centre[-1], self.factor[-1] = 0, 1

    def standardized(self, table: QuantityTable) -> np.ndarray:
        return _tame((table.once(self) - self.centre) * self.factor)

    def __call__(self, table: QuantityTable) -> np.ndarray:
        rows = [(table.once(on_scale, q, scale), axes) for q, scale, axes in self.blocks]
        ones = np.ones((1, table.draws), np.float32)
        return np.concatenate([*(x if axes is None else axes @ x for x, axes in rows), ones])

    def unstandardized(self, weights: np.ndarray) -> np.ndarray:
        """Weights on the standardized rows, as weights on the rows themselves."""
        weights = weights * self.factor.T
        weights[:, -1:] -= weights @ self.centre
        return weights


@dataclass(frozen=True, eq=False)
class Regression:
    shape: tuple[int, ...]
    design: DesignMatrix
    weights: np.ndarray  # (entry, row of the design)
    terms: tuple[tuple[Term, float], ...]
    given: tuple[Quantity, ...]  # What explains most, in that order.

    def errors(self, y: np.ndarray, table: QuantityTable) -> np.ndarray:
        """y less the fitted values; 0 where that is only rounding.

        A fit can be exact in some draws, as where a spike sets a rate to 0. Scaled up, the rounding
        there would differ with a draw's place in the batch, and so between start and end.
        """
        errors = y - self(table)
        rounding: np.ndarray | float = SINGLE_ROUNDING
        if y.dtype != np.float32:
            rounding = abs(y)
            rounding += abs(self.weights) @ self.design.typical
            rounding *= DOUBLE_ROUNDING
        if not (real := abs(errors) > rounding).all():
            errors[~real] = 0
        return errors

    def __call__(self, table: QuantityTable) -> np.ndarray:
        """The fitted values."""
        fitted = self.weights
        if self.design.blocks:
            design = table.once(self.design)
            weights = self.weights.astype(design.dtype, copy=False)
            fitted = (design.T @ weights.T).T if table.wide else weights @ design
        fitted = fitted.reshape(*self.shape, -1)
        for term, coefficient in self.terms:
            fitted = fitted + coefficient * _product(term, table)
        fitted = fitted.reshape(len(self.weights), -1)
        return fitted if fitted.shape[1] == table.draws else fitted.repeat(table.draws, axis=1)


def regress(
    pilot: PilotTable,
    y: np.ndarray,
    shape: tuple[int, ...],
    design: DesignMatrix,
    uses: Callable[[Quantity], bool],
    candidates: Sequence[Term],
    there: np.ndarray | None = None,
) -> Regression:
    """`y` (entry, draw) on the rows of `design` that it `uses`, and on some candidates.

    Entries that are not `there` are replaced by their fitted values, again and again.
    """
    used = np.array([*map(uses, design.owners), True])
    x = pilot.once(design.standardized)[used]

    def problem(terms: Sequence[Term], entries: int, draws: int) -> _Problem:
        at = np.unique(np.linspace(0, len(y) - 1, entries).astype(int))
        where = np.unravel_index(at, shape) if shape else ()
        values = {
            operand: _tame(
                np.broadcast_to(operand(pilot), (*shape, pilot.draws))[where][..., :draws]
            )
            for operand in {operand for term in terms for operand in term}
        }
        columns = np.empty((len(terms), len(at), min(draws, pilot.draws)))
        for column, term in zip(columns, terms, strict=True):
            column[:] = math.prod(values[operand] for operand in term)
        return _Problem(
            _tame(y[at, :draws]),
            x[:, :draws],
            columns,
            None if there is None else there[at, :draws],
        )

    entries = min(len(y), SAMPLE_ENTRIES)
    draws = max(SAMPLE_VALUES // entries, 2 * DRAWS_A_PREDICTOR * len(x))
    terms = (
        [candidates[k] for k in problem(candidates, entries, draws).select()] if candidates else []
    )
    final = problem(terms, FINAL_ENTRIES, pilot.draws)
    for _ in range(3 if len(x) > 1 else 1 + bool(terms)):
        coefficients = final.refit(list(range(len(terms))))
    fitted = tuple(zip(terms, coefficients.tolist(), strict=True))
    weights = np.zeros((len(y), len(used)))
    left = y - Regression(shape, design, weights, fitted, ())(pilot) if terms else y
    left = _tame(left if there is None else np.where(there, left, 0))
    for _ in range(1 if there is None or there.mean() > NEARLY_ALL else REFILLS):
        weights[:, used] = left @ (final.weight[:, None] * final.inverse)
        left = left if there is None else np.where(there, left, weights[:, used] @ x)
    shares = final.shares(weights[:, used], coefficients)
    owners = [(q,) for q in design.owners if uses(q)] + [
        tuple(o.quantity for o in t) for t in terms
    ]
    return Regression(shape, design, design.unstandardized(weights), fitted, _chief(owners, shares))


class _Problem:
    """Least squares of y (entry, draw) on x (row, draw) and columns (term, entry, draw)."""

    def __init__(
        self, y: np.ndarray, x: np.ndarray, columns: np.ndarray, there: np.ndarray | None
    ) -> None:
        self.y, self.x, self.columns, self.there = y, x, columns, there
        self.residual = y - np.median(y, axis=1, keepdims=True)

    def refit(self, chosen: list[int]) -> np.ndarray:
        """Weigh the draws by their last residuals, and return the chosen terms' coefficients."""
        squares = (self.residual**2).mean(axis=0)
        # A few entries say little of a draw's spread, and a large design could fit a few draws
        # exactly.
        share = PRECISE + DRAWS_A_PREDICTOR * len(self.x) / len(squares) if len(self.y) > 3 else 0.5
        typical = np.quantile(squares[squares > 0], min(share, 0.5)) if squares.any() else 1.0
        self.weight = 1 / np.sqrt(1 + squares / typical).clip(1, LARGEST)
        self.weighted = self.x * self.weight
        self.inverse = _inverse(self.weighted)
        self.terms = self._beyond_design(self.columns[chosen])
        self.terms_inverse = _inverse(self.terms)
        for _ in range(1 if self.there is None else REFILLS):
            y = self._beyond_design(self.y)
            coefficients = y @ self.terms_inverse
            self.residual = (y - coefficients @ self.terms).reshape(self.y.shape) / self.weight
            if self.there is not None:
                self.y = np.where(self.there, self.y, self.y - self.residual)
        return coefficients

    def _beyond_design(self, values: np.ndarray) -> np.ndarray:
        rows = (values * self.weight).reshape(-1, len(self.weight))
        return (rows - rows @ self.inverse @ self.weighted).reshape(*values.shape[:-2], self.y.size)

    def select(self) -> list[int]:
        chosen: list[int] = []
        if len(self.x) > 1:
            self.refit(chosen)
        while len(chosen) < MOST_TERMS:
            self.refit(chosen)
            new = self._beyond_design(self.columns)
            new -= new @ self.terms_inverse @ self.terms
            new = new.reshape(self.columns.shape)
            # Draws are independent and their entries are not, so the z-score is taken over draws.
            each = np.einsum("ted,ed->td", new, self.residual * self.weight)
            gain = each.sum(axis=1) ** 2
            norms, whole = ((c**2).sum(axis=(1, 2)) for c in (new, self.columns * self.weight))
            real = (gain > SIGNIFICANT**2 * (each**2).sum(axis=1)) & (norms > 1e-18 * whole)
            real &= gain > NOTABLE * norms * ((self.residual * self.weight) ** 2).sum()
            if not real.any():
                break
            chosen.append(int(np.argmax(np.where(real, gain / norms, 0))))
            self.refit(chosen)
        if not chosen:
            return []
        # A term that was chosen early may add nothing to the later ones.
        coefficients = self.refit(chosen)
        errors = (self.residual * self.weight).std() * np.linalg.norm(self.terms_inverse, axis=0)
        return [k for k, c, e in zip(chosen, coefficients, errors, strict=True) if abs(c) > 3 * e]

    def shares(self, weights: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """What each row of the design (but the ones) and each term explains, over the residual."""
        left = ((self.residual * self.weight) ** 2).mean() + 1e-300
        rows = (weights**2).mean(axis=0) * (self.weighted**2).mean(axis=1) / left
        chance = 3 * (self.inverse**2).sum(axis=0) * (self.weighted**2).mean(axis=1)
        return np.r_[(rows - chance)[:-1], coefficients**2 * (self.terms**2).mean(axis=1) / left]


def _inverse(rows: np.ndarray) -> np.ndarray:
    """The matrix that gives the coefficients of least squares on `rows`."""
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    unit = np.divide(rows, norms, out=np.zeros_like(rows), where=(norms > 0) & (norms < np.inf))
    inverse = np.linalg.pinv(unit @ unit.T, 1e-13, hermitian=True) if len(rows) else unit @ unit.T
    return (inverse @ unit / np.where(norms > 0, norms, 1)).T


def _chief(owners: Sequence[tuple[Quantity, ...]], shares: np.ndarray) -> tuple[Quantity, ...]:
    explained: dict[Quantity, float] = {}
    for quantities, share in zip(owners, shares, strict=True):
        for q in quantities:
            explained[q] = explained.get(q, 0) + share
    return tuple(
        sorted((q for q in explained if explained[q] > NOTABLE), key=lambda q: -explained[q])
    )


def _product(term: Term, table: QuantityTable) -> np.ndarray:
    return term[0](table) * term[1](table) if len(term) > 1 else term[0](table)


def _tame(values: np.ndarray) -> np.ndarray:
    if values.size and values.min() > -LARGEST and values.max() < LARGEST:
        return values
    return np.maximum(np.fmin(values, np.float64(LARGEST)), -LARGEST)


def _components(q: Quantity, pilot: PilotTable) -> np.ndarray:
    """The leading principal axes, by subspace iteration: those that stand out from noise."""
    z = pilot.normal[q] - pilot.normal[q].mean(axis=1, keepdims=True)
    axes = z[:, :COMPONENTS]
    for _ in range(2):
        axes = np.linalg.qr(z @ (z.T @ axes))[0]
    # The largest variance that independent coordinates show (Marchenko and Pastur).
    edge = z.var() * (1 + math.sqrt(q.size / pilot.draws)) ** 2
    return axes.T[(axes.T @ z).var(axis=1) > 1.3 * edge].astype(float)


def is_rounding(residual: np.ndarray, target: np.ndarray) -> np.ndarray:
    """For each entry, whether a relation holds exactly, as sum(w) = 1 does."""
    some = finite(target[:50, :50])
    printed = np.vectorize("{:.7g}".format)(some).astype(float) == some  # As in a text file.
    precision = 1e-5 if fits_single(some[~printed]) else 1e-7
    return np.median(abs(residual), axis=1) <= precision * np.median(abs(finite(target)), axis=1)
