"""Which steps are wrong, or out of order: from what `certify` knows, and checks of the rest."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import listed
from ...model import Sweep
from ...result.records import Result, StepReport
from ..certify.order import Step, can_be_mended, first_fault, misuse, valid_orders
from .probes import Block, Probes
from .trials import Trial, Trials

if TYPE_CHECKING:
    from ..certify.conclusion import Concluded

# Steps get this many calls, and the whole budget only if that leaves a failure unexplained.
STEP_CALLS, CONFIRM_CALLS, MOST_ORDERS = 20_000, 50_000, 3


@dataclass
class Case:
    """What is known so far."""

    steps: dict[str, StepReport] = field(default_factory=dict)
    hopeless: set[str] = field(default_factory=set)  # Steps that were seen to fail in any order.
    misuse: str = ""  # How the given order uses a stale variable.
    order: list[str] | None = None
    confirmation: Result | None = None
    stuck: str = ""  # A sentence on a call that did not return.

    @property
    def faulty(self) -> list[str]:
        return [name for name, step in self.steps.items() if step.status == "wrong"]

    def accuse(self, name: str, why: str) -> None:
        self.steps[name] = replace(self.steps[name], status="wrong", message=f"Step {name} {why}.")


def certified(exact: "Concluded") -> dict[str, StepReport]:
    return {
        step.name: StepReport(
            step.name,
            step.status.replace("exact", "integrates out" if step.integrates_out else "invariant"),
            step.integrates_out,
            step.message,
        )
        for step in exact.proof.steps
        if step.status != "unknown"
    }


def investigated(trials: Trials, exact: "Concluded", whole: Result, budget: int) -> Case:
    failed, known = whole.verdict == "fail", certified(exact)
    confirm_calls = min(budget, max(CONFIRM_CALLS, 4 * whole.kernel_calls * failed))
    unknown = [name for name in trials.sweep.steps if name not in known]
    for calls in sorted({min(STEP_CALLS, budget), budget}):
        found = {name: trials.alone(name, calls) for name in unknown}
        case = _case(trials, exact, found, confirm_calls)
        if failed and not case.faulty and not case.order:
            _by_elimination(case, found, trials.probes)
        if not failed or case.faulty or case.order:
            break
    return case


def _case(trials: Trials, exact: "Concluded", found: Mapping[str, Trial], calls: int) -> Case:
    probes, sweep = trials.probes, trials.sweep
    reports = certified(exact) | {k: _report(k, trial, probes) for k, trial in found.items()}
    case = Case({name: reports[name] for name in sweep.steps})
    # Unless another step draws the same variables, and might do so after it.
    case.hopeless = {
        name
        for name, trial in found.items()
        if not any(probes.writes[name] & probes.writes[k] for k in sweep.steps if k != name)
    }
    doubts = {name: trial.doubt for name, trial in found.items() if trial.doubt}
    if (faulty := case.faulty) and not doubts:
        return case
    stale: dict[str, list[Block]] = {name: [] for name in sweep.steps}
    stale |= {name: list(trial.integrates_out) for name, trial in found.items()} | {
        name: [b for b in probes.blocks if np.any(masks.get(b.part.name, False) & b.mask)]
        for name, masks in exact.stale.items()
    }
    steps = _wiring(stale, found, probes)
    if not faulty:
        if (fault := first_fault(steps)) is None:
            return case
        case.misuse = misuse(fault[0], _names(fault[1], probes))
    for step in steps:
        if can_be_mended(step, steps):
            if faulty and step.name in doubts:
                case.steps[step.name] = replace(case.steps[step.name], status="unclear")
        elif step.name in doubts:
            case.accuse(step.name, f"is not invariant: {doubts[step.name]}")
        elif not faulty:
            case.accuse(
                step.name,
                f"ignores {_names(step.integrates_out, probes)}, which no order of the other steps "
                "redraws: condition on them, or draw them right after it",
            )
    if faulty:
        return case
    # A short check may not show all that a step integrates out, so the safest order comes first.
    most = {
        name: [
            b for b in probes.blocks if b not in probes.writes[name] and not probes.reads(name, b)
        ]
        for name, trial in found.items()
        if trial.integrates_out and not trial.doubt and probes.repeatable(name)
    }
    safest = itertools.islice(valid_orders(_wiring(stale | most, found, probes)), bool(most))
    orders = [*safest, *itertools.islice(valid_orders(steps), MOST_ORDERS)]
    for order in list({tuple(order): order for order in orders}.values())[:MOST_ORDERS]:
        result = trials.check(Sweep(**{k: sweep.steps[k] for k in order}), iterations=calls)
        if result.passed:
            return replace(case, order=order, confirmation=result)
    return case


def _by_elimination(case: Case, found: Mapping[str, Trial], probes: Probes) -> None:
    """The sweep fails, and no order was found that mends it."""
    case.hopeless.clear()
    for name, trial in found.items():
        if trial.doubt:
            case.accuse(name, f"is not invariant: {trial.doubt}")
    if len(found) == 1 and not case.faulty and not case.misuse:
        for name in (name for name in found if probes.writes[name]):
            case.accuse(
                name, "is to blame, since all the others are exact and their order is valid"
            )


def _wiring(
    stale: Mapping[str, list[Block]], found: Mapping[str, Trial], probes: Probes
) -> list[Step[Block]]:
    """Only reads of variables that some step leaves stale can matter, so only they are probed."""
    collapsed = [b for b in probes.blocks if any(b in blocks for blocks in stale.values())]
    steps = []
    for name, own in stale.items():
        writes, reads_own = probes.writes[name], name in found and found[name].doubt
        others = [b for b in collapsed if reads_own or b not in own]
        if others and probes.repeatable(name):
            reads = {block for block in others if probes.reads(name, block)}
        else:
            reads = set(others) - writes
        steps.append(Step(name, frozenset(reads), frozenset(writes), frozenset(own)))
    return steps


def _names(blocks: Iterable[Block], probes: Probes) -> str:
    return listed([block.name for block in probes.blocks if block in blocks], most=12)


def _report(name: str, trial: Trial, probes: Probes) -> StepReport:
    calls = f"{trial.result.kernel_calls:,} calls"
    if trial.status == "wrong":
        message = (
            f"is not invariant, whatever is integrated out: {trial.result.findings[0].message}"
        )
    elif trial.status == "unclear":
        message = f"had only {calls}, too few to tell"
    elif trial.integrates_out:
        stale = _names(trial.integrates_out, probes)
        does = f"leaves {stale} stale" if trial.doubt else f"integrates out {stale}"
        message = f"{does}, and is right otherwise ({calls})"
    else:
        message = f"is invariant alone ({calls})" if probes.writes[name] else "changes nothing"
    names = [block.name for block in trial.integrates_out]
    return StepReport(name, trial.status, names, f"Step {name} {message}.")
