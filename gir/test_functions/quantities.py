"""The quantities that test functions are made of: variables, their summaries, and residuals."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .ranks import COARSE, LIMIT, Ranks, finite
from .residuals import SMALL, Regressions, Term
from .variables import Variable

MOST_DISTANCES = 12


@dataclass(frozen=True)
class Quantity(Term):
    """A scalar or a vector: some rows of the matrix of normal scores."""

    kind: str  # "variable", "summary" or "residual"
    role: str
    source: Variable
    before: str = ""
    after: str = ""

    def label(self, coordinate: int | None = None) -> str:
        if coordinate is None:
            index = ""
        elif self.kind == "summary":
            index = f" (number {coordinate})" if self.size > 1 else ""
        else:
            index = self.source.index(coordinate)
        return f"{self.before}{self.source.name}{index}{self.after}"


class Quantities:
    """Maps a matrix of values to the normal scores of every quantity. The variables come first."""

    def __init__(self, variables: Sequence[Variable], pilot: np.ndarray) -> None:
        self.all: list[Quantity] = []
        for variable in variables:
            self._add(variable.size, (variable.name,), "variable", variable.role, variable)
        own = list(self.all)
        sizes = abs(finite(pilot))
        magnitude = np.empty(len(pilot))
        for q in own:
            # A test function of rounding alone, such as sum(x) − 1, has lost its scale.
            least = 1.0 if q.role == "test function" else 0.0
            magnitude[q.rows] = max(least, np.median(sizes[q.rows].max(axis=0)))
        self.ranks = Ranks(pilot, magnitude, np.zeros(len(pilot)))
        state = [
            q for q in own if q.role != "test function" and not all(self.ranks.constant[q.rows])
        ]

        self.summaries: list[Callable[[np.ndarray], np.ndarray]] = []
        noise = []
        for function, sources, before, after in _summaries(state):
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
            target = state[state.index(fit.target)]
            self.scored.append(target.role == "params")
            if self.scored[-1]:
                self._add_residual(target, fit.given, "")
            if target.size > 1:
                names = tuple(dict.fromkeys(target.variables + fit.given))
                after = f" about its regression on {_listed(fit.given, target)}"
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
            self._add_residual(state[state.index(fit.target)], fit.given, "the ranks of ")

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
                rows.append(_mean(residual**2))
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
        after = f" (given {scale}{_listed(given, target)})"
        self._add(target.size, names, "residual", "params", target.source, "", after)


def _listed(names: Sequence[str], target: Quantity) -> str:
    words = [f"the rest of {name}" if name in target.variables else name for name in names]
    words = [*words[:3], "others"] if len(words) > 4 else words
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _summaries(state: Sequence[Quantity]) -> Iterator[tuple[partial, list[Quantity], str, str]]:
    for q in state:
        log = "log " if q.source.log_of else ""
        if q.size > 1:
            yield partial(_mean_of, q), [q], f"the mean of {log}", ""
            yield partial(_spread_of, q), [q], f"the spread within {log}", ""
        if q.size > SMALL and len(q.source.shape) == 2 and min(q.source.shape) > 1:
            yield partial(_margin_of, q, 1), [q], f"the row mean of {log}", ""
            yield partial(_margin_of, q, 0), [q], f"the column mean of {log}", ""
    params = [q for q in state if q.role == "params"]
    pairs = (
        (a, b)
        for a in sorted(state, key=lambda q: q.role != "data")[: 4 * MOST_DISTANCES]
        for b in params[: 4 * MOST_DISTANCES]
        if (a.role == "data" or a.size > b.size)
        and not (a.source.log_of or b.source.log_of)
        and a.source.shape[len(a.source.shape) - len(b.source.shape) :] == b.source.shape
    )
    for a, b in itertools.islice(pairs, MOST_DISTANCES):
        yield partial(_distance, a, b), [a, b], "the distance between ", f" and {b.source.name}"


def _mean(rows: np.ndarray) -> np.ndarray:
    return rows.mean(axis=0, keepdims=True)


def _mean_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return _mean(values[q.rows])


def _spread_of(q: Quantity, values: np.ndarray) -> np.ndarray:
    return values[q.rows].std(axis=0, keepdims=True)


def _margin_of(q: Quantity, axis: int, values: np.ndarray) -> np.ndarray:
    return values[q.rows].reshape(*q.source.shape, -1).mean(axis=axis)


def _distance(a: Quantity, b: Quantity, values: np.ndarray) -> np.ndarray:
    gaps = values[a.rows].reshape(-1, b.size, values.shape[1]) - values[b.rows]
    return np.sqrt(_mean((gaps**2).reshape(a.size, -1)))
