"""The table of a result: the first coordinates of each variable, and then the findings."""

import math
from collections.abc import Sequence

from ..comparison.statistics import Statistics, ks_distance
from ..comparison.tally import table_coordinates
from .records import Finding, Row

DRAWS = 2000


def table_of(statistics: Statistics, findings: Sequence[Finding]) -> list[Row]:
    scorer, values, scores = statistics.scorer, statistics.values, statistics.scores
    evidence, zs = statistics.log_evidence / math.log(10), values.z
    table = []
    for k, (variable, j, row) in enumerate(table_coordinates(scorer)):
        z = 0.0 if scorer.constant[row] and statistics.ks[k] == 0 else zs[k]
        numbers = _number(values.mcs[k]), _number(values.scs[k]), _number(z)
        strength = float(evidence[scorer.levels[row]])
        table.append(Row(variable.label(j), *numbers, float(statistics.ks[k]), strength))
    findings = [finding for finding in findings if finding._index is not None]
    if findings:
        count = min(DRAWS, 4 * scorer.chunk)
        mcs, scs = scorer(statistics.mcs[:, :count]), scorer(statistics.scs[:, :count])
    for finding in findings:
        i = finding._index
        assert i is not None
        function = scorer.function(i)
        numbers = (
            float(scorer.unscaled(i, scores.mcs[i])),
            float(scorer.unscaled(i, scores.scs[i])),
            _number(scores.z[i]),
        )
        ks = ks_distance(mcs[i], scs[i])
        table.append(Row(f"score: {function.name}", *numbers, ks, float(evidence[i])))
    return table


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
