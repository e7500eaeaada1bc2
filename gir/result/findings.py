"""From the evidence to findings in the user's terms."""

import math
from dataclasses import replace

import numpy as np

from ..comparison.statistics import Statistics
from ..test_functions.catalogue import FunctionBlock
from .hints import bookkeeping, renumbering
from .records import Finding
from .sentences import meaning
from .sizes import size_of

MOST_FINDINGS, MOST_CONSIDERED, DRAWS = 5, 200, 300
# Beyond the strongest, a finding needs this much evidence after its share of the stake.
FINDING_EVIDENCE = 100
NEAR_DUPLICATE = 0.7
RIVAL = 0.4  # A share of the largest log evidence.
AS_LARGE = 0.75  # A share of another test function's effect.
SWAMPING = 2.0  # An effect that disturbs all else about its variables.


def findings_of(statistics: Statistics, with_options: bool) -> list[Finding]:
    """`with_options`, they name an option of the model that may remove their cause."""
    findings = [_finding(statistics, index) for index in _distinct(statistics)[:MOST_FINDINGS]]
    if not with_options:
        return findings
    for k, finding in enumerate(findings):
        if hint := bookkeeping(statistics, finding):
            findings[k] = replace(finding, message=f"{finding.message}. {hint}", _hinted=True)
    if renumbered := renumbering(statistics):
        name, message = renumbered
        return [replace(findings[0], message=message, variables=[name], _hinted=True)]
    return findings


def _distinct(statistics: Statistics) -> list[int]:
    """The strongest test functions, less those that echo a plainer one."""
    scorer, evidence = statistics.scorer, statistics.log_evidence
    order = np.argsort(-evidence, kind="stable")[:MOST_CONSIDERED]
    top, notable = evidence[order[0]], math.log(FINDING_EVIDENCE)
    order = order[evidence[order] >= min(top, notable, top * RIVAL)]
    functions = [scorer.function(index) for index in order]
    with np.errstate(all="ignore"):
        scores = scorer(statistics.mcs[:, : min(DRAWS, scorer.chunk)])[order]
        related = abs(np.atleast_2d(np.corrcoef(scores)))
    # Among the strongest and its rivals, those about the parameters speak first.
    later = [
        _is_misfit(f) or evidence[i] < top * RIVAL for f, i in zip(functions, order, strict=True)
    ]
    chosen, effects = list[int](), statistics.effects[order]
    topics, wrong_alone, named = set(), set[tuple[str, str]](), set[str]()
    for k in sorted(range(len(order)), key=later.__getitem__):
        k = _plainest(k, functions, evidence[order], effects)
        factors = functions[k].factors
        topic = frozenset(f.quantity.source.key for f in factors), len(factors)
        weak = chosen and evidence[order[k]] < notable
        if weak or topic in topics or (related[k, chosen] > NEAR_DUPLICATE).any():
            continue
        if any(_repeats(functions[k], functions[j], named, effects[j]) for j in chosen):
            continue
        # The data seem to misfit whenever a parameter is wrong.
        if _is_misfit(functions[k]) and named & set(functions[k].variables):
            continue
        # A product shifts whenever one of its factors does, and then says nothing of dependence.
        quantities = {(f.quantity.kind, f.quantity.label(plain=True)) for f in factors}
        if len(factors) == 1:
            wrong_alone |= quantities
        elif quantities & wrong_alone:
            continue
        chosen.append(k)
        topics.add(topic)
        named |= {f.quantity.source.name for f in factors}
    return order[sorted(chosen)].tolist()


def _repeats(
    function: FunctionBlock, earlier: FunctionBlock, named: set[str], effect: float
) -> bool:
    """That a is too spread out given b, and b given a, is one error."""
    nothing_new = all(f.quantity.source.name in named for f in function.factors)
    alike = nothing_new or function.shapes == earlier.shapes or abs(effect) > SWAMPING
    return alike and set(function.variables) <= set(earlier.variables)


def _plainest(
    k: int, functions: list[FunctionBlock], evidence: np.ndarray, effects: np.ndarray
) -> int:
    """A large shift also shows in a spread, and either in a tail. The plainest of them is told."""
    first, *others = functions[k].factors
    rivals = (evidence >= RIVAL * evidence[k]) & (abs(effects) >= AS_LARGE * abs(effects[k]))
    for shapes in [] if others else [("level",), ("spread", "size")]:
        if first.shape in shapes:
            break
        for j in np.flatnonzero(rivals):
            own, *more = functions[j].factors
            if not more and own.shape in shapes and own.quantity.source == first.quantity.source:
                return int(j)
    return k


def _is_misfit(function: FunctionBlock) -> bool:
    """Whether it is about how the data fit, and not about a parameter directly."""
    return any(f.quantity.source.role == "data" != f.quantity.role for f in function.factors)


def _finding(statistics: Statistics, index: int) -> Finding:
    function, effect = statistics.scorer.function(index), float(statistics.effects[index])
    message = meaning(function, bool(statistics.too_high[index])) + size_of(statistics, index)
    # A tilt also wins on a long tail, and the mean then need not have moved.
    if (
        "fit" in statistics.sides
        and function.shapes == ("level",)
        and abs(statistics.scores.z[index]) < 1
    ):
        subject = function.factors[0].label(plain=True)
        message = (
            f"{subject} has a longer tail than it should, given the rest, though no clear bias"
        )
    return Finding(
        message,
        list(function.variables),
        function.name,
        effect if math.isfinite(effect) else None,
        float(statistics.log_evidence[index] / math.log(10)),
        index,
    )
