"""From what is known of each step to a verdict on the sweep."""

from dataclasses import dataclass, field

import numpy as np

from ...errors import listed
from ...guard.watch import Cut
from ...result.records import Proof, StepProof
from . import order
from .blame import Slight
from .examining import Finding
from .runs import Step
from .target import GIVEN, Target
from .trouble import Untraceable

MOST_MOVES = 40  # On which a step's reading of a stale variable is tried.
USE_CHECK = "The statistical test needs no tracing: run check."


@dataclass
class Case:
    seed: int
    names: list[str]  # That of a kernel with no steps is empty.
    target: Target | None = None
    steps: dict[str, Step] = field(default_factory=dict)
    findings: dict[str, Finding] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    wiring: list[order.Step[int]] | None = None  # Over coordinates, if all steps are exact.
    obstacle: Untraceable | None = None  # To all steps.
    cut: Cut | None = None

    def describe(self, name: str) -> Finding | None:
        """A wrong step is cleared of blame if another may undo or overwrite what it did."""
        finding = self.findings[name]
        if finding.status != "wrong":
            return None
        worst = max(finding.faults, key=lambda fault: abs(fault.gap))
        for k, other in enumerate(self.names):
            # An earlier one may change coordinates, if something changes them back.
            after = [
                self.steps[n].changes for n in self.names[k + 1 :] if k < self.names.index(name)
            ]
            shared = self.steps[other].changes & np.any([worst.moved, *after], axis=0)
            if self.findings[other].status == "unknown" and shared.any():
                return self._excused(name, f"step {other} is unknown, and may make up for that")
        for other in self.names[self.names.index(name) + 1 :]:
            step = self.steps[other]
            if step.repeatable and not (worst.moved & ~step.redraws).any():
                return self._excused(name, f"step {other} overwrites its draw before it is used")
            if not step.repeatable or self._uses(step, worst.moved):
                break
        self.descriptions[name] = f" {worst.describe()}"
        return None

    def _uses(self, step: Step, mask: np.ndarray) -> bool:
        for k, run in enumerate(step.runs[:30], 1):
            start = np.where(mask, step.target.points[-k].x, run.start)
            a, b = run.trace, run.again(run.trace.inputs, start).trace
            same = np.allclose(a.outputs[step.changes], b.outputs[step.changes], 1e-12, 0)
            if not (same and np.allclose(a.log_densities(a.used), b.log_densities(a.used))):
                return True
        return False

    def _excused(self, name: str, why: str) -> Finding:
        return Finding.of(
            len(self.steps[name].changes), Untraceable(f"it is out of balance, but {why}")
        )

    def wire(self) -> None:
        """Coordinates that all steps treat alike are read, or not, together."""
        findings = [self.findings[name] for name in self.names]
        if any(finding.status != "exact" for finding in findings):
            return
        masks = np.array([mask for f in findings for mask in (f.stale, f.written)])
        stale, alike = (
            masks[::2].any(axis=0),
            np.unique(masks, axis=1, return_inverse=True)[1].ravel(),
        )
        wiring = []
        for name, finding in zip(self.names, findings, strict=True):
            reads = np.zeros_like(stale)
            for group in (alike == k for k in np.unique(alike[stale])):
                moves = finding.moves[: MOST_MOVES * len(finding.moves) // finding.points]
                reads |= group & any(move.reads(group & ~move.before) for move in moves)
            sets = (
                frozenset(np.flatnonzero(m).tolist())
                for m in (reads, finding.written, finding.stale)
            )
            wiring.append(order.Step(name, *sets))
        self.wiring = wiring


@dataclass(frozen=True)
class Concluded:
    """With what `explain` goes on from."""

    proof: Proof
    stale: dict[str, dict[str, np.ndarray]]  # For each exact step, a mask for each variable.
    misuse: str = ""
    cut: Cut | None = None


def concluded(case: Case) -> Concluded:
    steps = [_step(case, name) for name in case.names]
    faulty = [step.name for step in steps if step.status == "wrong"]
    unknown = [step.name for step in steps if step.status == "unknown"]
    verdict, misuse, suggested, target = "inconclusive", "", None, case.target
    doubts = _disagreements(target) if target else []
    if faulty:
        verdict, summary = "fail", f"{_subject(faulty)} out of balance with the model."
    elif case.cut:
        why = "It was interrupted." if case.cut.stopped == "interrupt" else "The time ran out."
        summary = case.cut.stuck or why
    elif case.obstacle:
        summary = f"Nothing could be certified, since {_told(case.obstacle)} {USE_CHECK}"
    elif unknown:
        summary = f"{_subject(unknown)} unknown, and no step was found wrong. {USE_CHECK}"
    elif not target or case.wiring is None:
        summary = f"Each step is exact, but there was no time left for their order. {USE_CHECK}"
    elif fault := order.first_fault(case.wiring):
        stale = np.isin(range(target.flat.size), list(fault[1]))
        misuse = order.misuse(fault[0], listed(target.names(stale), 12))
        suggested = next(order.valid_orders(case.wiring), None)
        remedy = (
            f"The order {', '.join(suggested)} is valid."
            if suggested
            else "No order of these steps is."
        )
        summary = (
            f"Each step is exact, but their order is not valid: {misuse}. {remedy} To see the "
            "harm that this does, run check."
        )
    elif (still := _unmoved(case, target)).any():
        summary = (
            f"Each step is exact, but none ever changed {listed(target.names(still), 8)}. See "
            "that the kernel updates and returns it; a value that is meant to stay fixed belongs "
            "in the data."
        )
    elif doubts:
        summary, doubts = f"Each step is exact, but the model is in doubt. {doubts[0]}", doubts[1:]
    else:
        verdict, largest = "pass", max(step.gap or 0 for step in steps)
        subject = "Each step is" if case.names != [""] else "The kernel is"
        ordered = ", and their order is valid" * any(step.integrates_out for step in steps)
        summary = f"{subject} in balance at every point tried, to within {largest:.0e}{ordered}."
    notes = doubts + [
        f"This rests on {GIVEN[role]} as it is given, since {role} cannot be traced: {why.reason}."
        for role, why in (target.problems if target and verdict != "inconclusive" else {}).items()
    ]
    proof = Proof(verdict, verdict == "pass", summary, faulty, suggested, steps, case.seed, notes)
    return Concluded(proof, _stale(case, target) if target else {}, misuse, case.cut)


def _step(case: Case, name: str) -> StepProof:
    finding, subject = case.findings.get(name), f"Step {name}" if name else "The kernel"
    title = name or "kernel"
    if finding and finding.status == "wrong" and name in case.descriptions:
        gap = max(abs(fault.gap) for fault in finding.faults)
        message = f"{subject} is wrong{case.descriptions[name]}."
        return StepProof(title, "wrong", gap if gap < np.inf else None, message)
    if finding and finding.status == "exact" and case.target:
        stale = case.target.names(finding.stale)
        without = f" with {listed(stale, 12)} integrated out" if stale else ""
        extent = f"its largest gap at {finding.points} points is {finding.largest:.0e}"
        return StepProof(
            title, "exact", finding.largest, f"{subject} is exact{without}: {extent}.", stale
        )
    doubts = [*finding.doubts, *(Slight(f.gap) for f in finding.faults)] if finding else []
    doubt = doubts[0] if doubts else case.obstacle or Untraceable("it was not examined")
    return StepProof(title, "unknown", None, f"{subject} is unknown: {_told(doubt)}")


def _told(doubt: Untraceable) -> str:
    remedy = doubt.remedy
    return f"{doubt.reason}." + f" {remedy}." * bool(remedy)


def _subject(names: list[str]) -> str:
    if names == ["kernel"]:
        return "The kernel is"
    return f"Step {names[0]} is" if len(names) == 1 else f"Steps {listed(names, 12)} are"


def _unmoved(case: Case, target: Target) -> np.ndarray:
    written = np.any([move.own for f in case.findings.values() for move in f.moves], axis=0)
    written |= np.any([step.changes for step in case.steps.values()], axis=0)
    return (np.ptp(target.matrix, axis=0) > 1e-12 * abs(target.matrix).max(axis=0)) & ~written


def _disagreements(target: Target) -> list[str]:
    return [
        f"{GIVEN[role]} is not the density of what {role} draws: between two states, they differ "
        f"by {gap:.2g}. The steps were held to {role}; correct whichever is wrong."
        for role, gap in target.disagreements.items()
    ]


def _stale(case: Case, target: Target) -> dict[str, dict[str, np.ndarray]]:
    flat = target.flat
    return {
        name: {
            leaf.name: finding.stale[flat.owners == k].reshape(leaf.shape)
            for k, leaf in enumerate(flat.leaves)
        }
        for name, finding in case.findings.items()
        if finding.status == "exact"
    }
