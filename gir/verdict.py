"""From statistics to a verdict, and to findings in the user's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .comparison.statistics import Statistics, ks_distance
from .comparison.tally import table_rows
from .result import Finding, Result, Row
from .test_functions.scorer import Scorer
from .test_functions.variables import coordinates_of

FEWEST_MOVES = 100
MOST_FINDINGS = 5
# Beyond the strongest, a finding needs this much evidence after its share of the stake.
FINDING_EVIDENCE = 100
NEAR_DUPLICATE = 0.7


@dataclass(frozen=True)
class Run:
    """What was run, for the result and its wording."""

    alpha: float
    kernel_calls: int
    seed: int | None
    stopped: str
    extent: str  # Such as "250,000 kernel calls (the whole budget)".
    method: str = "exact"


def conclude(
    run: Run,
    statistics: Statistics | None,
    log_evidence: float,
    obstacles: Sequence[str],
    notes: Sequence[str],
    breakdown: Finding | None = None,
) -> Result:
    """Fail on the evidence or a `breakdown`. Otherwise pass, unless there are `obstacles`."""
    rejected = log_evidence >= -math.log(run.alpha)
    p_value = 0.0 if breakdown else math.exp(-max(log_evidence, 0))
    findings = _findings(statistics) if rejected and statistics else []
    table = _table(statistics, findings) if statistics else []
    hidden = None
    if breakdown:
        verdict, findings = "fail", [breakdown, *findings]
        summary = f"The kernel returned a value that the model cannot produce, after {run.extent}."
    elif rejected:
        shown = f"= {p_value:.2g}" if p_value > 1e-300 else "< 1e-300"
        verdict = "fail"
        summary = (
            "The kernel does not leave the joint distribution invariant: "
            f"p {shown} at alpha = {run.alpha:g}, after {run.extent}."
        )
    elif obstacles or statistics is None:
        verdict = "inconclusive"
        summary = " ".join(
            [f"No error was established in {run.extent}, but that is no pass.", *obstacles]
        )
    else:
        verdict, hidden = "pass", statistics.largest_hidden_effect()
        summary = f"No error was found in {run.extent}, at alpha = {run.alpha:g}."
        if hidden is not None:
            summary += (
                f" A shift of up to {hidden:.2g} standard deviations in a test function "
                "could still hide."
            )
    return Result(
        verdict,
        verdict == "pass",
        summary,
        p_value,
        run.alpha,
        run.kernel_calls,
        run.seed,
        run.stopped,
        run.method,
        hidden,
        findings,
        list(dict.fromkeys(notes)),
        table,
        statistics,
    )


def unmoved(scorer: Scorer, moves: np.ndarray) -> list[str]:
    """An obstacle to a pass, if a parameter that varies under the prior hardly moved."""
    stuck = (moves < FEWEST_MOVES) & ~scorer.quantities.ranks.constant
    names = []
    for q in scorer.quantities.own:
        at = np.flatnonzero(stuck[q.rows]) if q.role == "params" else np.array([], int)
        if len(at) == q.size:
            names.append(f"{q.label()} moved {moves[q.rows].min()} times")
        else:
            names += [f"{q.label(int(j))} moved {moves[q.rows][j]} times" for j in at]
    if not names:
        return []
    listed = ", ".join(names[:8]) + (f", and {len(names) - 8} more" if len(names) > 8 else "")
    return [
        f"A pass needs {FEWEST_MOVES} moves of each coordinate, since standing still is always "
        f"invariant: {listed}. Run more iterations, or see that the kernel updates and returns "
        "them; a value that is meant to stay fixed belongs in the data."
    ]


def _findings(statistics: Statistics) -> list[Finding]:
    """The strongest test functions, less those that say what a stronger one has said."""
    scorer, evidence = statistics.scorer, statistics.log_evidence
    order = np.argsort(-evidence, kind="stable")[:200]
    order = order[: max(1, int((evidence[order] >= math.log(FINDING_EVIDENCE)).sum()))]
    with np.errstate(all="ignore"):
        related = abs(np.atleast_2d(np.corrcoef(scorer(statistics.mcs[:, :300])[order])))
    findings: list[Finding] = []
    chosen: list[int] = []
    topics, wrong_alone = set(), set[tuple[str, str]]()
    for k, index in enumerate(order):
        function = scorer.function(index)
        topic = frozenset(f.quantity.source.key for f in function.factors), len(function.factors)
        if topic in topics or (related[k, chosen] > NEAR_DUPLICATE).any():
            continue
        # A product shifts whenever one of its factors does, and then says nothing of dependence.
        quantities = {(f.quantity.kind, f.quantity.label(plain=True)) for f in function.factors}
        if len(function.factors) == 1:
            wrong_alone |= quantities
        elif quantities & wrong_alone:
            continue
        chosen.append(k)
        topics.add(topic)
        effect = _number(statistics.effects[index])
        size = "it is constant under the prior" if effect is None else f"by {abs(effect):.2g} sd"
        findings.append(
            Finding(
                f"{function.meaning(bool(statistics.too_high[index]))} ({size})",
                list(function.variables),
                function.name,
                effect,
                float(evidence[index] / math.log(10)),
                int(index),
            )
        )
    return findings[:MOST_FINDINGS]


def _table(statistics: Statistics, findings: Sequence[Finding]) -> list[Row]:
    scorer, values, scores = statistics.scorer, statistics.values, statistics.scores
    evidence = statistics.log_evidence / math.log(10)
    labels = coordinates_of(scorer.variables)
    table = []
    for k, row in enumerate(table_rows(scorer)):
        variable, j = labels[row]
        z = 0.0 if scorer.quantities.ranks.constant[row] and statistics.ks[k] == 0 else values.z[k]
        numbers = _number(values.mcs[k]), _number(values.scs[k]), _number(z)
        strength = float(evidence[scorer.levels[row]])
        table.append(Row(variable.label(j), *numbers, float(statistics.ks[k]), strength))
    if findings:
        mcs, scs = scorer(statistics.mcs[:, :2000]), scorer(statistics.scs[:, :2000])
    for finding in findings:
        i = finding._index
        assert i is not None
        function = scorer.function(i)
        # Back from [0, 1] to a mean of normal scores, where a product reads as a correlation.
        low, span = scorer.low[i, 0] / function.width, scorer.span[i, 0] / function.width
        numbers = (
            float(low + span * scores.mcs[i]),
            float(low + span * scores.scs[i]),
            _number(scores.z[i]),
        )
        ks = ks_distance(mcs[i], scs[i])
        table.append(Row(f"score: {function.name}", *numbers, ks, float(evidence[i])))
    return table


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
