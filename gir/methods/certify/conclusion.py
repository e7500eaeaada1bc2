"""The result of `certify`, in words: from what tracing showed, and from the statistical test."""

import math

import numpy as np

from ...errors import listed
from ...result.records import Proof, Result, StepProof
from . import order
from .analysis import Analysis
from .joint_density import GIVEN, JointDensity
from .reasons import Cause, Reason

USE_CHECK = "The statistical test needs no tracing: run check."


def proof(analysis: Analysis, checked: Result | None, faulty: list[str], seed: int) -> Proof:
    steps = [step_proof(analysis, name, name in faulty) for name in analysis.functions]
    verdict, summary = _verdict(analysis, checked, faulty)
    notes, share = _disagreements(analysis.target), None
    notes = [note for note in notes if note not in summary]
    if checked is not None and checked.verdict == "fail":
        notes += [f"The check found: {finding.message}" for finding in checked.findings[:1]]
    if analysis.target and verdict != "inconclusive":
        notes += [
            f"This rests on {GIVEN[role]} as it is given, since {role} cannot be traced: "
            f"{cause.clause}."
            for role, cause in analysis.target.problems.items()
        ]
    if verdict == "pass":
        share = max(each.unseen for each in analysis.evidence.values())
        summary += (
            f" Up to {math.ceil(100 * share)}% of a step's runs could still have a gap, with 95% "
            "confidence."
        )
    names = [step.name for step in steps if step.status == "wrong"]
    suggested = valid_order(analysis) if order_fault(analysis) else None
    return Proof(verdict, verdict == "pass", summary, names, suggested, steps, seed, notes, share)


def _verdict(analysis: Analysis, checked: Result | None, faulty: list[str]) -> tuple[str, str]:
    if analysis.proved_wrong:
        return "fail", f"{_subject(faulty)} wrong: a Gibbs draw is not the model's conditional."
    if checked is None:
        return "inconclusive", obstacle_to_a_pass(analysis)
    calls = f"{checked.kernel_calls:,} calls"
    if checked.verdict == "fail":
        if faulty:
            return "fail", f"{_subject(faulty)} wrong, as a check confirms. {checked.summary}"
        if not analysis.causes:
            where = "No step has a gap at the points that were tried, but a check fails."
        else:
            where = f"{_subject(list(analysis.causes))} unknown, and a check fails."
        return "fail", f"{where} {checked.summary} To find the step, run explain."
    if analysis.causes:
        longer = f"A check of {calls} confirmed no error; for a longer one, run check."
        unknown = f"{_subject(list(analysis.causes))} unknown."
        return "inconclusive", f"{unknown} {checked._stuck or longer}"
    if not checked.passed:
        return "inconclusive", f"Each step is exact, but a check must pass too. {checked.summary}"
    largest = max(each.largest for each in analysis.evidence.values())
    subject = "The kernel is" if "" in analysis.functions else "Each step is"
    ordered = ", and their order is valid" * any(e.stale.any() for e in analysis.evidence.values())
    return "pass", (
        f"{subject} in detailed balance at every point tried, to within {largest:.0e}{ordered}. "
        f"A check of {calls} passes."
    )


def obstacle_to_a_pass(analysis: Analysis) -> str:
    """Why tracing does not support a pass, in sentences; empty if it does."""
    if cut := analysis.cut:
        why = "It was interrupted." if cut.stopped == "interrupt" else "The time ran out."
        return cut.stuck or why
    if analysis.obstacle:
        return f"Nothing could be certified, since {analysis.obstacle.sentences} {USE_CHECK}"
    for cause in analysis.causes.values():
        if cause.reason is Reason.STUCK:
            return str(cause.details[0])
    if analysis.causes:
        unknown = _subject(list(analysis.causes))
        return f"{unknown} unknown, and no step was found wrong. {USE_CHECK}"
    if not analysis.target or analysis.dataflow is None:
        return f"Each step is exact, but there was no time left for their order. {USE_CHECK}"
    if fault := order_fault(analysis):
        valid = valid_order(analysis)
        remedy = (
            f"The order {', '.join(valid)} is valid." if valid else "No order of these steps is."
        )
        return (
            f"Each step is exact, but their order is not valid: {fault}. {remedy} To see the harm "
            "that this does, run check."
        )
    if (still := _unmoved(analysis, analysis.target)).any():
        return (
            f"Each step is exact, but none ever changed {listed(analysis.target.names(still), 8)}. "
            "See that the kernel updates and returns it; a value that is meant to stay fixed "
            "belongs in the data."
        )
    for disagreement in _disagreements(analysis.target):
        return f"Each step is exact, but the model contradicts itself. {disagreement}"
    return ""


def order_fault(analysis: Analysis) -> str:
    """How the order of exact steps uses a stale variable, as a clause; empty if it does not."""
    if not analysis.target or not (fault := order.first_fault(analysis.dataflow or [])):
        return ""
    stale = np.isin(range(analysis.target.flat.size), list(fault[1]))
    return order.misuse(fault[0], listed(analysis.target.names(stale), 12))


def valid_order(analysis: Analysis) -> list[str] | None:
    return next(order.valid_orders(analysis.dataflow), None) if analysis.dataflow else None


def step_proof(analysis: Analysis, name: str, is_wrong: bool) -> StepProof:
    title, subject = name or "kernel", f"Step {name}" if name else "The kernel"
    evidence, cause = analysis.evidence.get(name), analysis.causes.get(name)
    found = evidence and evidence.imbalance
    gap = abs(found.gap) if found and np.isfinite(found.gap) else None
    if is_wrong:
        if found and cause:
            how = f" {cause.details[0]}."
        elif cause:
            how = f", since a check fails. It is not exact: {cause.sentences}"
        else:
            how = ", since a check fails, although it has no gap at the points that were tried."
        return StepProof(title, "wrong", gap, f"{subject} is wrong{how}")
    if evidence and evidence.is_exact and analysis.target:
        stale = analysis.target.names(evidence.stale)
        without = f" with {listed(stale, 12)} integrated out" if stale else ""
        extent = f"its largest gap at {len(evidence.balanced)} points is {evidence.largest:.0e}"
        message = f"{subject} is exact{without}: {extent}."
        return StepProof(title, "exact", evidence.largest, message, stale)
    cause = cause or analysis.obstacle or Cause(Reason.NOT_EXAMINED)
    return StepProof(title, "unknown", gap, f"{subject} is unknown: {cause.sentences}")


def _subject(names: list[str]) -> str:
    if names == [""]:
        return "The kernel is"
    return f"Step {names[0]} is" if len(names) == 1 else f"Steps {listed(names, 12)} are"


def _unmoved(analysis: Analysis, target: JointDensity) -> np.ndarray:
    moves = (move for each in analysis.evidence.values() for move in each.moves)
    written = np.any([move.own for move in moves], axis=0)
    written |= np.any([step.changes for step in analysis.steps.values()], axis=0)
    return (np.ptp(target.matrix, axis=0) > 1e-12 * abs(target.matrix).max(axis=0)) & ~written


def _disagreements(target: JointDensity | None) -> list[str]:
    return [
        f"{GIVEN[role]} is not the density of what {role} draws: between two states, they differ "
        f"by {gap:.2g}. The steps were held to {role}; change whichever is wrong."
        for role, gap in (target.disagreements if target else {}).items()
    ]
