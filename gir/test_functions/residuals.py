"""Residuals from regressions fitted on the pilot. y − θ₁ − θ₂ may be all that shows an error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .ranks import finite

# A block with more rows than SMALL predicts others through its principal components, and
# coordinate by coordinate where sizes match. That keeps the cost linear in the dimension.
SMALL, COMPONENTS, MOST_PREDICTORS, MOST_ALIGNED = 40, 12, 200, 6


@dataclass(frozen=True)
class Term:
    """Rows of the input matrix, and the variables that they are computed from."""

    rows: slice
    variables: tuple[str, ...]

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start


@dataclass(frozen=True)
class Fit:
    """One target's residual: its rows, less `aligned` terms, less `weights` × the design."""

    target: Term
    given: tuple[str, ...]
    weights: np.ndarray
    aligned: tuple[tuple[slice, int, float], ...]  # rows, shift along the vector, coefficient
    scale: np.ndarray  # 1 / typical residual; 0 where the residual is only rounding


class Regressions:
    """The residual of each target given all the terms that are not computed from it."""

    def __init__(self, pilot: np.ndarray, terms: Sequence[Term], targets: Sequence[Term]) -> None:
        low, self.centre, high = np.quantile(finite(pilot), [0.1, 0.5, 0.9], axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            spread = np.where(high > low, (high - low) / 2.56, finite(pilot).std(1, keepdims=True))
        varies = spread > 1e-11 * np.maximum(abs(self.centre), 1e-280)
        self.factor = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        x = self._standardized(pilot)
        # Shrinking far draws towards the centre keeps linear relations, and tames heavy tails.
        weight = 1 / np.sqrt(1 + (x**2).mean(axis=0) / 4)
        x *= weight

        self.parts: list[tuple[Term, np.ndarray | None]] = []
        owners: list[Term] = []
        for term in terms:
            width = term.size if term.size <= SMALL else COMPONENTS
            if len(owners) + width <= min(MOST_PREDICTORS, pilot.shape[1] // 5):
                self.parts.append((term, None if term.size <= SMALL else _components(x[term.rows])))
                owners += [term] * width
        design = self._design(x)
        design[-1] = weight
        gram = design @ design.T
        fits = (self._fit(t, x, design, gram, owners, terms) for t in targets)
        self.fits = [fit for fit in fits if fit.given and fit.scale.any()]

    def __call__(self, values: np.ndarray) -> list[np.ndarray]:
        if not self.fits:
            return []
        x = self._standardized(values)
        design = self._design(x)
        return [
            (_less_aligned(x, fit.target.rows, fit.aligned) - fit.weights @ design) * fit.scale
            for fit in self.fits
        ]

    def _standardized(self, values: np.ndarray) -> np.ndarray:
        x = values - self.centre
        x *= self.factor
        return x if abs(x).max() < 1e30 else np.maximum(np.fmin(x, 1e30), -1e30)

    def _design(self, x: np.ndarray) -> np.ndarray:
        parts = [x[term.rows] if axes is None else axes @ x[term.rows] for term, axes in self.parts]
        return np.vstack([*parts, np.ones(x.shape[1])])

    def _fit(
        self,
        target: Term,
        x: np.ndarray,
        design: np.ndarray,
        gram: np.ndarray,
        owners: list[Term],
        terms: Sequence[Term],
    ) -> Fit:
        def other(term: Term) -> bool:
            return target.variables[0] not in term.variables

        used = np.array([*map(other, owners), True])
        inverse = np.linalg.pinv(gram[np.ix_(used, used)], 1e-11, hermitian=True)

        def regress(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            weights = np.zeros((len(y), len(design)))
            weights[:, used] = y @ design[used].T @ inverse
            return weights, y - weights @ design

        explained: dict[tuple[str, ...], float] = {}
        aligned: tuple[tuple[slice, int, float], ...] = ()
        if target.size > SMALL:
            sources = [(t, 0) for t in terms if t.size == target.size and other(t)][:MOST_ALIGNED]
            sources += [(target, -1), (target, 1)]
            stride = slice(None, None, 1 + target.size // 200)
            columns = [np.roll(x[t.rows], shift, 0)[stride] for t, shift in [*sources, (target, 0)]]
            left = np.array([regress(column)[1].ravel() for column in columns])
            pooled = np.linalg.lstsq(left[:-1].T, left[-1], rcond=1e-6)[0]
            aligned = tuple((t.rows, s, c) for (t, s), c in zip(sources, pooled, strict=True))
            explained = {t.variables: c**2 for (t, _), c in zip(sources, pooled, strict=True)}
        weights, residual = regress(_less_aligned(x, target.rows, aligned))

        own = np.array([term == target for term in owners] + [False])
        if 1 < target.size <= SMALL and own.any():
            covariance = residual @ residual.T
            spectrum = np.linalg.eigvalsh(covariance)
            if spectrum[0] > 1e-9 * spectrum[-1]:  # Else a constraint fixes each given the rest.
                precision = np.linalg.inv(covariance)
                mix = precision / np.diag(precision)[:, None]
                weights, residual = mix @ weights, mix @ residual
                weights[:, own] = np.eye(target.size) - mix

        power = np.diag(gram)[:-1] / gram[-1, -1]
        shares = (weights[:, :-1] ** 2).mean(axis=0) * power - 2 / x.shape[1]
        for term, share in zip(owners, shares, strict=True):
            explained[term.variables] = explained.get(term.variables, 0) + share
        least = max(0.02, 0.05 * max(explained.values(), default=0))
        chief = sorted((v for v in explained if explained[v] > least), key=lambda v: -explained[v])
        typical = np.sqrt((residual**2).mean(axis=1, keepdims=True))
        rounding = 1e-4 + 1e-6 * abs(self.centre * self.factor)[target.rows]
        scale = np.divide(1, typical, out=np.zeros_like(typical), where=typical > rounding)
        given = tuple(dict.fromkeys(name for names in chief for name in names))
        return Fit(target, given, weights, aligned, scale)


def _less_aligned(
    x: np.ndarray, rows: slice, aligned: Sequence[tuple[slice, int, float]]
) -> np.ndarray:
    y = x[rows]
    for source, shift, coefficient in aligned:
        y = y - coefficient * (np.roll(x[source], shift, 0) if shift else x[source])
    return y


def _components(x: np.ndarray) -> np.ndarray:
    """The leading principal axes, by subspace iteration from the first draws."""
    axes = x[:, :COMPONENTS]
    for _ in range(3):
        axes = np.linalg.qr(x @ (x.T @ axes))[0]
    return axes.T
