"""`gir.explain`: a full check gives the verdict; tracing and checks of single steps find why."""

from dataclasses import replace

from ...engine.settings import ALPHA, Settings
from ...errors import UsageError, listed
from ...guard.guarded_call import Interruption, as_interruption
from ...guard.time_limit import on_guard
from ...model import HOW_TO_SPLIT, Model, Sweep
from ...result.records import Diagnosis, Result
from ...simulators.pilot import require_model
from ...simulators.randomness import resolve_seed
from ..check.check import run_check
from ..check.conclusion import cut_short
from .investigation import STEP_CALLS, Investigation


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
    """Find which steps of a sweep are wrong or, if none is, an order of them that passes.

    The steps are traced as in `certify`, and the sweep is checked as in `check`. Each step that
    tracing leaves unknown is then checked alone.

    Parameters
    ----------
    model : Model
        The joint distribution.
    sweep : Sweep
        The kernel, as named steps.
    seed : int, optional
        Fixes the result. By default a fresh one is drawn, and kept in the result.
    iterations : int, optional
        The most kernel calls of each check, as in `check`.
    alpha : float
        The most probability with which a correct sweep fails.
    max_seconds : float, optional
        The time limit of the tracing, and of each check.
    jobs : int, optional
        The number of processes, as in `check`.

    Returns
    -------
    Diagnosis
        The verdict, the faulty steps or a better order, and the check of the whole sweep.

    Examples
    --------
    Here b is drawn with a integrated out, so a has to be drawn after it.

    >>> import gir
    >>> def prior(rng):
    ...     b = rng.normal()
    ...     return {"a": rng.normal(b), "b": b}
    >>> sweep = gir.Sweep(
    ...     a=lambda rng, params, data: {"a": rng.normal(params["b"])},
    ...     b=lambda rng, params, data: {"b": rng.normal()},
    ... )
    >>> model = gir.Model(prior, lambda rng, params: {})
    >>> gir.explain(model, sweep, seed=1, iterations=2000).suggested_order
    ['b', 'a']
    """
    return run_explain(model, sweep, Settings(seed, iterations, alpha, max_seconds, jobs))


@on_guard()
def run_explain(model: Model, sweep: Sweep, settings: Settings, draws: bool = False) -> Diagnosis:
    """With `draws`, for pictures, the sweep gets its whole budget even if that is not needed."""
    from ..certify.analysis import SECONDS, analyse

    require_model(model)
    if not isinstance(sweep, Sweep):
        raise UsageError(
            f"explain needs to see the steps, and this kernel is one function; {HOW_TO_SPLIT}"
        )
    seed, alpha = resolve_seed(settings.seed), settings.alpha
    checking = settings = replace(settings, seed=seed)
    # To `check`, a log_likelihood is any test function, so no verdict here rests on it.
    bare = replace(model, log_prior=None, log_likelihood=None)
    analysis = analyse(bare, sweep, seed, min(SECONDS, settings.max_seconds or SECONDS))
    if analysis.cut and (analysis.cut.stuck or analysis.cut.stopped == "interrupt"):
        return undiagnosed(cut_short(analysis.cut, alpha, seed))
    if analysis.proved_wrong and not draws:
        checking = replace(settings, iterations=min(settings.iterations or STEP_CALLS, STEP_CALLS))
    whole = run_check(model, sweep, checking)
    return _diagnosis(Investigation(model, sweep, settings, analysis, whole), seed)


def _diagnosis(inquiry: Investigation, seed: int) -> Diagnosis:
    whole, alpha, stuck = inquiry.whole, inquiry.settings.alpha, ""
    try:
        if whole.stopped == "interrupt" or whole._stuck:
            raise Interruption(whole.stopped)
        inquiry.run()
        notes = inquiry.notes()
    except KeyboardInterrupt as error:
        cut = as_interruption(error)
        notes = [f"The search was {'interrupted' if cut.stopped == 'interrupt' else 'ended'}."]
        notes += [cut.stuck] * bool(cut.stuck and inquiry.failed)
        stuck = cut.stuck or "The search was cut short."
    verdict, summary = (
        ("fail", _failure(inquiry)) if inquiry.failed else _no_failure(inquiry, stuck)
    )
    # A step's own check may not accuse: the errors of two steps can cancel.
    steps = [
        replace(step, status="unclear") if step.status == "wrong" and not inquiry.failed else step
        for step in inquiry.reports
    ]
    faulty, notes = inquiry.faulty if inquiry.failed else [], [*whole.notes, *notes]
    calls = whole.kernel_calls + inquiry.calls
    return Diagnosis(
        verdict, summary, faulty, inquiry.order, steps, alpha, calls, seed, notes, whole
    )


def undiagnosed(whole: Result) -> Diagnosis:
    assert whole.seed is not None
    run = whole.alpha, whole.kernel_calls, whole.seed
    return Diagnosis(whole.verdict, whole.summary, [], None, [], *run, whole.notes, whole)


def _failure(inquiry: Investigation) -> str:
    if inquiry.faulty:
        wrong = f"{_steps(inquiry.faulty)} {'is' if len(inquiry.faulty) == 1 else 'are'} wrong"
        if inquiry.whole.verdict != "fail":
            return (
                f"The sweep is not invariant, since {wrong}. The densities show this; a check of "
                f"{inquiry.whole.kernel_calls:,} calls did not."
            )
        hopeless = " No other order would mend it." * (set(inquiry.faulty) <= inquiry.hopeless)
        return f"The sweep fails, and {wrong}.{hopeless}"
    if inquiry.order:
        return f"No step is faulty, but the order is wrong: {inquiry.misuse}.{_remedy(inquiry)}"
    if inquiry.misuse:
        return (
            f"The sweep fails, and {inquiry.misuse}; but no other order was confirmed, so the "
            "cause cannot be told. A step may have to be added or repeated."
        )
    return (
        "The sweep fails, but the cause cannot be told: no step was seen to be wrong or out of "
        "order. Allow more iterations, or look for state that the steps share or keep."
    )


def _no_failure(inquiry: Investigation, stuck: str) -> tuple[str, str]:
    whole, faulty = inquiry.whole, inquiry.faulty
    sign = f"{_steps(faulty)} would not be invariant alone" if faulty else inquiry.misuse
    if not sign and inquiry.unbalanced:
        sign = f"the acceptance in {_steps(inquiry.unbalanced)} does not give detailed balance"
    if sign:
        return "inconclusive", (
            f"The sweep did not fail in {whole.kernel_calls:,} calls, but {sign}. Whether that "
            f"is harmless cannot be told; allow more iterations.{_remedy(inquiry)}"
        )
    if not whole.passed:
        return "inconclusive", whole.summary
    if stuck:
        return "inconclusive", f"The sweep did not fail, but that is no pass. {stuck}"
    return "pass", f"The sweep passes. {whole.summary}"


def _steps(names: list[str]) -> str:
    return f"step{'s' * (len(names) > 1)} {listed(names, most=12)}"


def _remedy(inquiry: Investigation) -> str:
    if not inquiry.order:
        return ""
    calls = inquiry.confirming_calls
    return f" The order {', '.join(inquiry.order)} passes a fresh check of {calls:,} calls."
