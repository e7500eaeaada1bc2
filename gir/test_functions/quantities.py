"""Every family's quantities, as one frozen map from draws to normal scores."""

from collections.abc import Sequence

import numpy as np

from .families import FAMILIES
from .normal_scores import NormalScores, Standardized
from .quantity import PilotTable, Quantity, QuantityTable, finite

# In a wide model, a quantity with more coordinates than this is standardized and not ranked.
LONG = 32


class Quantities:
    def __init__(self, pilot: PilotTable) -> None:
        """This fills in the pilot's table."""
        self.all: list[Quantity] = []
        self.constant: dict[Quantity, np.ndarray] = {}
        self._maps: list[tuple[list[Quantity], NormalScores | Standardized]] = []
        for family in FAMILIES:
            found = list(family(pilot))
            long = [q for q in found if pilot.wide and q.size > LONG]
            short = [q for q in found if q not in long]
            self._add([q for q in short if q.ranked], NormalScores, pilot)
            for group in ([q for q in short if not q.ranked], *([q] for q in long)):
                self._add(group, Standardized, pilot)
            self.all += found
            pilot.own |= {q.source: q for q in found if q.kind == "variable"}
            pilot.varying += [q for q in found if not self.constant[q].all()]
        self.own = list(pilot.own.values())  # The variables themselves.

    def _add(
        self, group: list[Quantity], kind: type[NormalScores | Standardized], pilot: QuantityTable
    ) -> None:
        if not group:
            return
        sizes = [q.size for q in group]
        magnitude = np.repeat([_magnitude(q, pilot) for q in group], sizes)
        normal = kind(_stacked(group, pilot), magnitude, np.repeat([q.noise for q in group], sizes))
        self._maps.append((group, normal))
        self.constant |= _split(group, normal.constant)
        pilot.normal |= _split(group, normal(_stacked(group, pilot)))

    def __call__(self, matrix: np.ndarray) -> QuantityTable:
        table = QuantityTable(matrix)
        for group, normal in self._maps:
            table.normal |= _split(group, normal(_stacked(group, table)))
        return table


def _magnitude(q: Quantity, pilot: QuantityTable) -> float:
    """A variable's entries are rounded as its largest is, as in a correlation matrix."""
    if q.kind != "variable":
        return 0.0
    # A test function of rounding alone, such as sum(x) − 1, has lost its scale.
    least = 1.0 if q.role == "test function" else 0.0
    return max(least, float(np.median(abs(finite(pilot[q][:, :50])).max(axis=0))))


def _stacked(group: Sequence[Quantity], table: QuantityTable) -> np.ndarray:
    return table[group[0]] if len(group) == 1 else np.concatenate([table[q] for q in group])


def _split(group: Sequence[Quantity], rows: np.ndarray) -> dict[Quantity, np.ndarray]:
    parts, start = {}, 0
    for q in group:
        parts[q] = rows[start : (start := start + q.size)]
    return parts
