"""The bet within the fit: the rank of the true value among the draws, made exact.

Given the data, the truth and any one draw of a right fit are exchangeable. So for a statistic g,
D = the mean over the draws of sign(g(draw) − g(truth)) has mean 0 under any autocorrelation, and
1 + λD is an e-value for each λ in [−1, 1]. This needs no pilot, so no posterior is too narrow.

A parameter itself shows a bias. To show a wrong spread or correlation, g measures from the
posterior's centre, and that must come from an independent fit of the same data. Taken from the
other half of the same fit it is only a hint, which decides whether to pay for second fits.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...comparison.evidence import log_total, tilt_log_e
from ...test_functions.scorer import Scorer
from ...values.variable import Variable, rows_of

STAKES = np.array([0.95, 0.7, 0.45, 0.25, 0.1])
LOCATION, SPREAD, DEPENDENCE = "location", "spread", "dependence"
SHARES = {LOCATION: 0.35, SPREAD: 0.5, DEPENDENCE: 0.15}  # Their weights in the e-value.
MOST_PAIRED = 12  # Coordinates of which each two have their product watched.


@dataclass(frozen=True)
class RankStatistic:
    kind: str
    coordinates: Sequence[int]  # Places in `RankStatistics.rows`. Several are pooled, or a pair.


class RankStatistics:
    """The statistics g, for each coordinate of the params and of the user's test functions."""

    def __init__(self, scorer: Scorer) -> None:
        self.coordinates: list[tuple[Variable, int]] = []
        rows, groups = list[int](), list[range]()
        for variable, at in rows_of(scorer.variables).items():
            varying = np.flatnonzero(~scorer.constant[at]).tolist()
            if variable.role != "data" and varying:
                groups.append(range(len(rows), len(rows) + len(varying)))
                rows += [at.start + j for j in varying]
                self.coordinates += [(variable, j) for j in varying]
        self.rows = np.array(rows, int)
        self._vectors = [group for group in groups if len(group) > 1]
        # The first coordinate of each parameter, then the second, and so on.
        self._turns = [k for turn in itertools.zip_longest(*groups) for k in turn if k is not None]
        params = (k for k in self._turns if self.coordinates[k][0].role == "params")
        pairs = list(itertools.combinations(sorted(itertools.islice(params, MOST_PAIRED)), 2))
        self._pairs = np.array(pairs, int).reshape(-1, 2).T
        places = [*([k] for k in range(len(rows))), *self._vectors]
        self.all = [RankStatistic(kind, at) for kind in (LOCATION, SPREAD) for at in places]
        self.all += [RankStatistic(DEPENDENCE, pair) for pair in pairs]
        self.needs_centre = np.arange(len(self.all)) >= len(places)
        # Each variable has one share for its coordinates, and a vector another for their pool.
        own = np.array([1 / len(g) for g in groups for _ in g] + [1.0] * len(self._vectors))
        weights = [SHARES[kind] * own / own.sum() for kind in (LOCATION, SPREAD)]
        weights.append(np.full(len(pairs), SHARES[DEPENDENCE] / max(len(pairs), 1)))
        self.log_weights = np.log(np.concatenate(weights) / sum(w.sum() for w in weights))

    def foremost(self, count: int) -> list[int]:
        """The first coordinates of each variable, this many in all."""
        return self._turns[:count]

    def about(self, parts: Collection[str]) -> np.ndarray:
        """Which statistics are of these parts of the params alone."""
        own = [variable.owners[0] in parts for variable, _ in self.coordinates]
        return np.array([own[s.coordinates[0]] and own[s.coordinates[-1]] for s in self.all])

    def label(self, coordinate: int) -> str:
        variable, j = self.coordinates[coordinate]
        return variable.label(j)

    def subject(self, index: int) -> str:
        """What a statistic is of: a coordinate, a whole vector, or two coordinates."""
        kind, places = self.all[index].kind, self.all[index].coordinates
        if kind != DEPENDENCE and len(places) > 1:
            return self.coordinates[places[0]][0].label(None)
        return " and ".join(map(self.label, places))

    def name(self, index: int) -> str:
        forms = {
            LOCATION: "{}",
            SPREAD: "distance of {} from the centre",
            DEPENDENCE: "product of {}, centred",
        }
        return forms[self.all[index].kind].format(self.subject(index))

    def index(self, kind: str, coordinates: Any) -> Any:
        """Where the location or the spread of single coordinates is among the statistics."""
        return coordinates + (kind == SPREAD) * (len(self.rows) + len(self._vectors))

    def signs(self, truth: np.ndarray, draws: np.ndarray, proposed: np.ndarray) -> np.ndarray:
        """sign(g(draw) − g(truth)), with the shape (statistic, draw).

        The arguments are (coordinate, draw). Each half of the draws is centred on the median of
        the other half of those `proposed`.
        """
        truth, draws, proposed = (x[self.rows] for x in (truth, draws, proposed))
        half = draws.shape[1] // 2
        medians = [np.median(x, axis=1) for x in (proposed[:, half:], proposed[:, :half])]
        centre = np.repeat(np.transpose(medians), [half, draws.shape[1] - half], axis=1)
        with np.errstate(all="ignore"):
            own, true = draws - centre, truth - centre
            first, second = self._pairs
            return np.vstack(
                [
                    *self._with_pools(_sign(draws, truth)),
                    *self._with_pools(_sign(abs(own), abs(true))),
                    _sign(own[first] * own[second], true[first] * true[second]),
                ]
            )

    def _with_pools(self, signs: np.ndarray) -> list[np.ndarray]:
        return [signs, *(signs[g.start : g.stop].mean(axis=0) for g in self._vectors)]

    def log_evidence(self, payoffs: np.ndarray) -> float:
        return log_total(tilt_log_e(payoffs), self.log_weights) if self.all else 0.0


def log_payoffs(differences: np.ndarray) -> np.ndarray:
    """With the shape (direction, stake, statistic), from each statistic's D."""
    gains = STAKES[:, None] * differences
    return np.log1p([gains, -gains])


def _sign(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of a − b; and 0 where either is missing."""
    return (a > b).astype(np.float32) - (a < b)
