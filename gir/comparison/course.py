"""What a check keeps for its pictures: a sample, the leaders' traces, and the evidence so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..test_functions.scorer import Scorer
from . import traces
from .evidence import log_shares
from .sample import Piece, Sample, SampleSize
from .tally import table_rows
from .traces import Trace

KERNEL = "the kernel"  # The key of its evidence, beside those of the controls.
MOST_POINTS = 400
Curve = Sequence[Sequence[float]]  # Kernel calls, and the log evidence after them.


@dataclass(frozen=True)
class Wanted:
    """What a batch is to return of this."""

    below: tuple[float, float] = (1.0, 1.0)
    traced: tuple[int, ...] = ()


@dataclass(frozen=True)
class Seen:
    chains: Piece
    partners: Piece
    sums: Mapping[int, np.ndarray]


@dataclass(frozen=True)
class Course:
    chains: Sample = field(default_factory=Sample)
    partners: Sample = field(default_factory=Sample)
    traces: Mapping[int, Trace] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)

    def after(
        self, size: SampleSize, batch: int, seen: Seen, calls: int, evidence: Mapping[str, float]
    ) -> "Course":
        old = self.traces
        curves = {k: _thinned([*self.curves.get(k, ()), (calls, x)]) for k, x in evidence.items()}
        return Course(
            self.chains.after(seen.chains, size.chains),
            self.partners.after(seen.partners, size.partners * size.chains),
            {
                k: Trace(old[k].since, old[k].sums + sums) if k in old else Trace(batch, sums)
                for k, sums in seen.sums.items()
            },
            {**self.curves, **curves},
        )

    def wanted(self, scorer: Scorer, log_wealth: np.ndarray, size: SampleSize) -> Wanted:
        """While the sample still holds every chain, nothing needs a trace."""
        below = self.chains.below, self.partners.below
        if self.chains.count < size.chains / 2:
            return Wanted(below)
        shares, wealth = log_shares(log_wealth, scorer.log_weights), log_wealth.max(axis=0)
        notable = np.flatnonzero(wealth > 0)
        ahead = notable[np.argsort(-shares[notable], kind="stable")][: 2 * traces.MOST_LEADERS]
        leaders = [
            k
            for rank, k in enumerate(ahead.tolist())
            if k in self.traces or (rank < traces.MOST_LEADERS and wealth[k] > traces.NOTABLE)
        ]
        return Wanted(below, tuple(dict.fromkeys([*shown(scorer), *leaders])))


def shown(scorer: Scorer) -> list[int]:
    """The plain test functions of the first variables: a coordinate of each, and then more."""
    rows = table_rows(scorer)
    rows = rows[~scorer.constant[rows]]
    firsts = np.cumsum([0, *(variable.size for variable in scorer.variables)])
    functions = scorer.levels[rows]
    order = np.lexsort((~np.isin(rows, firsts), ~scorer.of_params[functions]))
    return list(dict.fromkeys(functions[order].tolist()))[: traces.SHOWN]


def _thinned(curve: list[Sequence[float]]) -> Curve:
    return curve if len(curve) <= MOST_POINTS else curve[::-2][::-1]
