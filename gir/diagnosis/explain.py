"""`gir.explain`."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..engine.check import run_check
from ..engine.settings import ITERATIONS, Settings
from ..errors import UsageError, listed
from ..guard.limit import on_guard
from ..guard.watch import Cut, as_cut
from ..model import HOW_TO_SPLIT, Model, Sweep
from ..result.records import Diagnosis, Result, StepReport
from ..result.verdict import ALPHA
from ..simulators.pilot import require_model
from ..simulators.randomness import resolve_seed
from .order import Step, can_be_mended, first_fault, valid_orders
from .probes import Block, Probes
from .trials import Trial, Trials

# Steps get this many calls, and the whole budget only if that leaves a failure unexplained.
STEP_CALLS, STEP_SECONDS = 20_000, 20.0
CONFIRM_CALLS, MOST_ORDERS = 50_000, 3


def explain(
    model: Model,
    sweep: Sweep,
    *,
    seed: int | None = None,
    iterations: int | None = None,
    alpha: float = ALPHA,
    max_seconds: float | None = None,
    jobs: int | None = None,
) -> Diagnosis:
    """Find which steps of `sweep` are wrong or, if none is, an order of them that passes.

    The sweep is checked, and then each step alone. `iterations` and `max_seconds` limit each of
    those checks. A correct sweep is accused with probability at most `alpha` in all.
    """
    return run_explain(model, sweep, Settings(seed, iterations, alpha, max_seconds, jobs))


@dataclass
class _Case:
    """What is known so far."""

    steps: dict[str, StepReport] = field(default_factory=dict)
    misuse: str = ""  # How the given order uses a stale variable.
    order: list[str] | None = None
    confirmation: Result | None = None
    stuck: str = ""  # A sentence on a call that did not return.

    @property
    def faulty(self) -> list[str]:
        return [name for name, step in self.steps.items() if step.status == "wrong"]


@on_guard()
def run_explain(model: Model, sweep: Sweep, settings: Settings) -> Diagnosis:
    require_model(model)
    if not isinstance(sweep, Sweep):
        raise UsageError(
            f"explain needs to see the steps, and this kernel is one function; {HOW_TO_SPLIT}"
        )
    seed, alpha = resolve_seed(settings.seed), settings.alpha
    whole = run_check(model, sweep, replace(settings, seed=seed, alpha=alpha / 2))
    budget = int(settings.iterations or ITERATIONS)
    case, trials, notes = _Case(), None, list(whole.notes)
    try:
        if whole.stopped == "interrupt" or whole._stuck:
            raise Cut(whole.stopped)
        probes = Probes(model, sweep, seed, settings.limits[1])
        checks = 2 * (len(sweep.steps) * (2 * len(probes.blocks) + 1) + MOST_ORDERS)
        seconds = settings.max_seconds or (None if settings.iterations else STEP_SECONDS)
        trials = Trials(
            model, sweep, probes, replace(settings, alpha=alpha / 2 / checks, max_seconds=seconds)
        )
        needed = 4 * whole.kernel_calls if whole.verdict == "fail" else 0
        for calls in sorted({min(STEP_CALLS, budget), budget}):
            case = _investigate(trials, calls, min(budget, max(CONFIRM_CALLS, needed)))
            if whole.verdict != "fail" or case.faulty or case.order:
                break
        notes += [
            f"Step {name} gives other results from the same seed, so what it reads is a guess."
            for name, step in case.steps.items()
            if step.integrates_out and not probes.repeatable(name)
        ]
    except KeyboardInterrupt as error:
        cut = as_cut(error)
        notes.append(f"The search was {'interrupted' if cut.stopped == 'interrupt' else 'ended'}.")
        if cut.stuck and whole.verdict == "fail":
            notes.append(cut.stuck)
        case.stuck = cut.stuck
    verdict, summary = _conclusion(whole, case)
    # Only the check of the whole sweep may accuse: the errors of two steps can cancel.
    steps = [
        replace(step, status="unclear") if step.status == "wrong" and verdict != "fail" else step
        for step in case.steps.values()
    ]
    faulty = case.faulty if verdict == "fail" else []
    calls = whole.kernel_calls + (trials.calls if trials else 0)
    return Diagnosis(verdict, summary, faulty, case.order, steps, alpha, calls, seed, notes, whole)


def undiagnosed(whole: Result) -> Diagnosis:
    assert whole.seed is not None
    run = whole.alpha, whole.kernel_calls, whole.seed
    return Diagnosis(whole.verdict, whole.summary, [], None, [], *run, whole.notes, whole)


def _investigate(trials: Trials, calls: int, confirm_calls: int) -> _Case:
    probes, sweep = trials.probes, trials.sweep
    found = {name: trials.alone(name, calls) for name in sweep.steps}
    case = _Case({name: _report(name, trial, probes) for name, trial in found.items()})
    if case.faulty:
        return case
    steps = _wiring(found, probes)
    fault = first_fault(steps)
    if fault is None:
        return case
    names = _names(fault[1], probes)
    case.misuse = (
        f"step {fault[0]} uses {names} before it is redrawn"
        if fault[0]
        else f"the sweep ends without redrawing {names}"
    )
    for step in steps:
        if not can_be_mended(step, steps):
            message = (
                f"Step {step.name} ignores {_names(step.integrates_out, probes)}, which no "
                "order of the other steps redraws: condition on them, or draw them right after it."
            )
            case.steps[step.name] = replace(case.steps[step.name], status="wrong", message=message)
    for order in itertools.islice(valid_orders(steps), MOST_ORDERS):
        reordered = Sweep(**{name: sweep.steps[name] for name in order})
        result = trials.check(reordered, iterations=confirm_calls)
        if result.passed:
            return replace(case, order=order, confirmation=result)
    return case


def _wiring(found: Mapping[str, Trial], probes: Probes) -> list[Step[Block]]:
    """Only reads of variables that some step integrates out can matter, so only they are probed."""
    collapsed = [b for b in probes.blocks if any(b in t.integrates_out for t in found.values())]
    steps = []
    for name, trial in found.items():
        writes, others = (
            probes.writes[name],
            [b for b in collapsed if b not in trial.integrates_out],
        )
        if others and probes.repeatable(name):
            reads = {block for block in others if probes.reads(name, block)}
        else:
            reads = set(others) - writes
        steps.append(
            Step(name, frozenset(reads), frozenset(writes), frozenset(trial.integrates_out))
        )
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
        message = f"integrates out {stale}, and is right otherwise ({calls})"
    else:
        message = f"is invariant alone ({calls})" if probes.writes[name] else "changes nothing"
    names = [block.name for block in trial.integrates_out]
    return StepReport(name, trial.status, names, f"Step {name} {message}.")


def _conclusion(whole: Result, case: _Case) -> tuple[str, str]:
    remedy = ""
    if case.order and case.confirmation:
        remedy = (
            f" The order {', '.join(case.order)} passes a fresh check of "
            f"{case.confirmation.kernel_calls:,} calls."
        )
    steps = f"step{'s' * (len(case.faulty) > 1)} {listed(case.faulty or [''], most=12)}"
    if whole.verdict == "fail":
        if case.faulty:
            return "fail", f"The sweep fails, and no order would mend it: correct {steps}."
        if remedy:
            return "fail", f"No step is faulty, but the order is wrong: {case.misuse}.{remedy}"
        if case.misuse:
            return "fail", (
                f"The sweep fails, and {case.misuse}; but no other order was confirmed, so the "
                "cause cannot be told. A step may have to be added or repeated."
            )
        return "fail", (
            "The sweep fails, but the cause cannot be told: no step was seen to be wrong or out of "
            "order. Allow more iterations, or look for state that the steps share or keep."
        )
    doubt = f"{steps} failed alone" if case.faulty else case.misuse
    if doubt:
        return "inconclusive", (
            f"The sweep did not fail in {whole.kernel_calls:,} calls, but {doubt}. Whether that "
            f"is harmless cannot be told; allow more iterations.{remedy}"
        )
    if case.stuck:
        return "inconclusive", f"The sweep did not fail, but that is no pass. {case.stuck}"
    if not whole.passed:
        return "inconclusive", whole.summary
    return "pass", f"There is nothing to change. {whole.summary}"
