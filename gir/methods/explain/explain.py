"""`gir.explain`."""

from dataclasses import replace

from ...engine.settings import ITERATIONS, Settings
from ...errors import UsageError, listed
from ...guard.limit import on_guard
from ...guard.watch import Cut, as_cut
from ...model import HOW_TO_SPLIT, Model, Sweep
from ...result.records import Diagnosis, Finding, Proof, Result
from ...result.verdict import ALPHA
from ...simulators.pilot import require_model
from ...simulators.randomness import resolve_seed
from ..check.check import run_check
from ..check.conclusion import cut_short
from .investigation import MOST_ORDERS, Case, certified, investigated
from .probes import Probes
from .trials import Trials

STEP_SECONDS = 20.0
BRIEF = 500  # Calls for the table and the pictures of a sweep that `certify` has decided.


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

    `certify` comes first. The sweep is checked, only briefly if that has decided; and then each
    step that is still unknown, alone. `iterations` and `max_seconds` limit each of those
    checks. A correct sweep is accused with probability at most `alpha` in all.
    """
    return run_explain(model, sweep, Settings(seed, iterations, alpha, max_seconds, jobs))


@on_guard()
def run_explain(model: Model, sweep: Sweep, settings: Settings, draws: bool = False) -> Diagnosis:
    """With `draws`, for pictures, the sweep gets its whole budget even if that is not needed."""
    from ..certify.certify import SECONDS, run_certify

    require_model(model)
    if not isinstance(sweep, Sweep):
        raise UsageError(
            f"explain needs to see the steps, and this kernel is one function; {HOW_TO_SPLIT}"
        )
    seed, alpha = resolve_seed(settings.seed), settings.alpha
    # To `check`, a log_likelihood is any test function, so no verdict here rests on it.
    bare = replace(model, log_prior=None, log_likelihood=None)
    exact = run_certify(bare, sweep, seed, min(SECONDS, settings.max_seconds or SECONDS))
    if exact.cut and (exact.cut.stuck or exact.cut.stopped == "interrupt"):
        return undiagnosed(cut_short(exact.cut, alpha, seed))
    checking = replace(settings, seed=seed, alpha=alpha / 2)
    decided = exact.proof.verdict != "inconclusive"
    if decided and not draws:
        checking = replace(checking, iterations=min(settings.iterations or BRIEF, BRIEF))
    whole = run_check(model, sweep, checking)
    if decided and whole.verdict != "fail" and whole.stopped != "interrupt" and not whole._stuck:
        whole = _with_proof(whole, exact.proof)
    case, trials, notes = Case(certified(exact)), None, list(whole.notes)
    try:
        if whole.stopped == "interrupt" or whole._stuck:
            raise Cut(whole.stopped)
        if exact.proof.suggested_order:
            case.misuse, case.order = exact.misuse, exact.proof.suggested_order
        elif len(case.steps) < len(sweep.steps) or exact.misuse:
            probes = Probes(model, sweep, seed, settings.limits[1])
            checks = 2 * (len(sweep.steps) * (2 * len(probes.blocks) + 1) + MOST_ORDERS)
            seconds = settings.max_seconds or (None if settings.iterations else STEP_SECONDS)
            each = replace(settings, alpha=alpha / 2 / checks, max_seconds=seconds)
            trials = Trials(model, sweep, probes, each)
            case = investigated(trials, exact, whole, int(settings.iterations or ITERATIONS))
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
    # A step's own check may not accuse: the errors of two steps can cancel.
    steps = [
        replace(step, status="unclear") if step.status == "wrong" and verdict != "fail" else step
        for step in case.steps.values()
    ]
    faulty = case.faulty if verdict == "fail" else []
    calls = whole.kernel_calls + (trials.calls if trials else 0)
    return Diagnosis(verdict, summary, faulty, case.order, steps, alpha, calls, seed, notes, whole)


def _with_proof(checked: Result, proof: Proof) -> Result:
    return replace(
        checked,
        verdict=proof.verdict,
        passed=proof.passed,
        summary=proof.summary,
        p_value=checked.p_value * proof.passed,
        stopped="certified",
        findings=[Finding(step.message, []) for step in proof.steps if step.status == "wrong"],
        notes=[],
    )


def undiagnosed(whole: Result) -> Diagnosis:
    assert whole.seed is not None
    run = whole.alpha, whole.kernel_calls, whole.seed
    return Diagnosis(whole.verdict, whole.summary, [], None, [], *run, whole.notes, whole)


def _conclusion(whole: Result, case: Case) -> tuple[str, str]:
    remedy = ""
    if case.order and case.confirmation:
        remedy = (
            f" The order {', '.join(case.order)} passes a fresh check of "
            f"{case.confirmation.kernel_calls:,} calls."
        )
    elif case.order:
        remedy = f" The order {', '.join(case.order)} passes, as each step is exact."
    steps = f"step{'s' * (len(case.faulty) > 1)} {listed(case.faulty or [''], most=12)}"
    if whole.verdict == "fail":
        if case.faulty:
            hopeless = ", and no order would mend it" * (set(case.faulty) <= case.hopeless)
            return "fail", f"The sweep fails{hopeless}: correct {steps}."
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
