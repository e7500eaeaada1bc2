"""The quantities that test functions are made of: variables, their summaries, and residuals."""

from collections.abc import Callable, Sequence

import numpy as np

from .quantity import Quantity
from .ranks import COARSE, LIMIT, Ranks, finite
from .residuals import Fit, Regressions, Term
from .summaries import mean_row, summaries
from .variables import Variable, listed


class Quantities:
    """Maps a matrix of values to the normal scores of every quantity. The variables come first."""

    def __init__(self, variables: Sequence[Variable], pilot: np.ndarray) -> None:
        self.all: list[Quantity] = []
        for variable in variables:
            self._add(variable.size, (variable.name,), "variable", variable.role, variable)
        self.own = list(self.all)  # The variables themselves.
        sizes = abs(finite(pilot))
        magnitude = np.empty(len(pilot))
        for q in self.own:
            # A test function of rounding alone, such as sum(x) − 1, has lost its scale.
            least = 1.0 if q.role == "test function" else 0.0
            magnitude[q.rows] = max(least, np.median(sizes[q.rows].max(axis=0)))
        # So has a variable such as the total of effects that sum to zero: tiny, with few values.
        lost = (sizes.max(axis=1) < COARSE) & (pilot.min(axis=1) < 0) & (pilot.max(axis=1) > 0)
        lost[lost] = [len(np.unique(row)) < len(row) / 4 for row in pilot[lost]]
        self.ranks = Ranks(pilot, magnitude, 10 * COARSE * lost)
        state = [
            q
            for q in self.own
            if q.role != "test function" and not all(self.ranks.constant[q.rows])
        ]

        self.summaries: list[Callable[[np.ndarray], np.ndarray]] = []
        noise = []
        for function, sources, before, after in summaries(state, pilot):
            self.summaries.append(function)
            size = len(function(pilot[:, :1]))
            role = "data" if all(q.role == "data" for q in sources) else "params"
            names = tuple(q.source.name for q in sources)
            self._add(size, names, "summary", role, sources[0].source, before, after)
            noise += [COARSE * min(sizes[q.rows].max() for q in sources)] * size
        linear = state + [q for q in self.all if q.kind == "summary" and q.size > 1]
        targets = [q for q in state if q.role == "params" or q.size > 1]
        raw = np.vstack([pilot, *(summary(pilot) for summary in self.summaries)])
        self.linear = Regressions(raw, linear, targets)
        self.scored = []
        for fit in self.linear.fits:
            target = _target(fit, state)
            self.scored.append(target.role == "params")
            if self.scored[-1]:
                self._add_residual(target, fit.given, "")
            if target.size > 1:
                names = tuple(dict.fromkeys(target.variables + fit.given))
                after = f" about its regression on {listed(names[1:] or ['its other entries'])}"
                self._add(1, names, "summary", "params", target.source, "the scatter of ", after)
        derived = self._derived(pilot)
        noise += [0.0] * (len(derived) - len(noise))
        self.derived_ranks = (
            Ranks(derived, np.zeros(len(noise)), np.array(noise)) if noise else None
        )
        z = self._ranked(pilot)

        # The second regression is between ranks, so it follows any monotone relation. A variable
        # with both signs also enters by its size, which is what a scale parameter depends on.
        self.signed = [q for q in state if np.quantile(finite(pilot[q.rows]), 0.1) < 0]
        self.signed = [q for q in self.signed if not q.source.log_of]
        terms: list[Term] = [*state, *(q for q in self.all if q.kind == "summary")]
        end = len(z)
        for q in self.signed:
            terms.append(Term(slice(end, end := end + q.size), q.variables))
        params = [q for q in state if q.role == "params"]
        self.monotone = Regressions(self._with_sizes(z), terms, params)
        for fit in self.monotone.fits:
            self._add_residual(_target(fit, state), fit.given, "rank ")

    def __call__(self, values: np.ndarray) -> np.ndarray:
        z = self._ranked(values)
        residuals = [r.clip(-LIMIT, LIMIT) for r in self.monotone(self._with_sizes(z))]
        return np.vstack([z, *residuals], dtype=np.float32)

    def _derived(self, values: np.ndarray) -> np.ndarray:
        rows = [values[:0], *(summary(values) for summary in self.summaries)]
        for residual, scored in zip(
            self.linear(np.vstack([values, *rows])), self.scored, strict=True
        ):
            if scored:
                rows.append(residual)
            if len(residual) > 1:
                rows.append(mean_row(residual**2))
        return np.vstack(rows)

    def _ranked(self, values: np.ndarray) -> np.ndarray:
        if self.derived_ranks is None:
            return self.ranks(values)
        return np.vstack([self.ranks(values), self.derived_ranks(self._derived(values))])

    def _with_sizes(self, z: np.ndarray) -> np.ndarray:
        return np.vstack([z, *(abs(z[q.rows]) for q in self.signed)])

    def _add(
        self,
        size: int,
        variables: tuple[str, ...],
        kind: str,
        role: str,
        source: Variable,
        before: str = "",
        after: str = "",
    ) -> None:
        start = self.all[-1].rows.stop if self.all else 0
        rows = slice(start, start + size)
        self.all.append(Quantity(rows, variables, kind, role, source, before, after))

    def _add_residual(self, target: Quantity, given: tuple[str, ...], scale: str) -> None:
        names = tuple(dict.fromkeys(target.variables + given))
        self._add(target.size, names, "residual", "params", target.source, f"{scale}residual of ")


def _target(fit: Fit, state: Sequence[Quantity]) -> Quantity:
    return next(q for q in state if q.rows == fit.target.rows)
