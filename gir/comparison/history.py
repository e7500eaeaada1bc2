"""What a run keeps for its pictures, in memory that does not grow.

That is an even sample of its states, the ECDFs of the test functions with the most evidence, and
the e-value after each batch.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..test_functions.scorer import Scorer
from . import ecdf_sums
from .ecdf_sums import EcdfSums
from .evidence import log_shares
from .sample import Sample, SamplePiece, SampleSize
from .tally import table_rows

KERNEL = "the kernel"  # The key of its evidence, beside those of the controls.
MOST_POINTS = 400
Curve = Sequence[Sequence[float]]  # Kernel calls, and the log evidence after them.


@dataclass(frozen=True)
class HistoryRequest:
    """What a batch is to return of this."""

    below: tuple[float, float] = (1.0, 1.0)
    traced: tuple[int, ...] = ()


@dataclass(frozen=True)
class HistoryUpdate:
    chains: SamplePiece
    references: SamplePiece
    sums: Mapping[int, np.ndarray]


@dataclass(frozen=True)
class History:
    chains: Sample = field(default_factory=Sample)
    references: Sample = field(default_factory=Sample)
    traces: Mapping[int, EcdfSums] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)

    def after(
        self,
        size: SampleSize,
        batch: int,
        seen: HistoryUpdate,
        calls: int,
        evidence: Mapping[str, float],
    ) -> "History":
        old = self.traces
        curves = {k: _thinned([*self.curves.get(k, ()), (calls, x)]) for k, x in evidence.items()}
        return History(
            self.chains.after(seen.chains, size.chains),
            self.references.after(seen.references, size.references * size.chains),
            {
                k: EcdfSums(old[k].since, old[k].sums + sums) if k in old else EcdfSums(batch, sums)
                for k, sums in seen.sums.items()
            },
            {**self.curves, **curves},
        )

    def wanted(self, scorer: Scorer, log_e_values: np.ndarray, size: SampleSize) -> HistoryRequest:
        """While the sample still holds every chain, nothing needs a trace."""
        below = self.chains.below, self.references.below
        if self.chains.count < size.chains / 2:
            return HistoryRequest(below)
        shares, log_e = log_shares(log_e_values, scorer.log_weights), log_e_values.max(axis=0)
        notable = np.flatnonzero(log_e > 0)
        ahead = notable[np.argsort(-shares[notable], kind="stable")][: 2 * ecdf_sums.MOST_LEADERS]
        leaders = [
            k
            for rank, k in enumerate(ahead.tolist())
            if k in self.traces or (rank < ecdf_sums.MOST_LEADERS and log_e[k] > ecdf_sums.NOTABLE)
        ]
        return HistoryRequest(below, tuple(dict.fromkeys([*shown(scorer), *leaders])))


def shown(scorer: Scorer) -> list[int]:
    """The plain test functions of the first variables: a coordinate of each, and then more."""
    rows = table_rows(scorer)
    rows = rows[~scorer.constant[rows]]
    firsts = np.cumsum([0, *(variable.size for variable in scorer.variables)])
    functions = scorer.levels[rows]
    order = np.lexsort((~np.isin(rows, firsts), ~scorer.of_params[functions]))
    return list(dict.fromkeys(functions[order].tolist()))[: ecdf_sums.SHOWN]


def _thinned(curve: list[Sequence[float]]) -> Curve:
    return curve if len(curve) <= MOST_POINTS else curve[::-2][::-1]
