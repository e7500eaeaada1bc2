"""`gir.certify`: tracing proposes a verdict, and an argument or a statistical test decides it."""

import time
from collections.abc import Callable

from ...engine.settings import ALPHA, Settings
from ...errors import positive_number
from ...guard.time_limit import on_guard
from ...model import Function, Model, Sweep, require_signature
from ...result.records import Proof, Result
from ...simulators.pilot import require_model
from ...simulators.randomness import resolve_seed
from ..check.check import run_check
from .analysis import SECONDS, Analysis, analyse
from .conclusion import obstacle_to_a_pass, proof

TRACING = 0.75  # Its share of the time. The rest is kept for the test.
# Kernel calls of the check that a pass needs: the first budget at which it has a verdict.
PASS_CALLS = (1500, 40_000)
LEVEL = ALPHA / len(PASS_CALLS)  # Of each check, so that together they keep to `ALPHA`.
CONFIRM_CALLS, STEP_CALLS = 40_000, 10_000  # To confirm a gap: in the kernel, and in one step.


def certify(
    model: Model, kernel: Function, *, seed: int | None = None, max_seconds: float | None = None
) -> Proof:
    """Compute the density of each step from its code, and check detailed balance with the model.

    Each step is exact, wrong or unknown. A pass needs exact steps in a valid order, and a brief
    `check` that passes. A failure needs a Gibbs draw that is not the model's conditional, or a
    `check` that fails.

    Parameters
    ----------
    model : Model
        The joint distribution. Its `prior` and `simulate` are traced, as the steps are.
    kernel : Sweep or callable
        One transition, `kernel(rng, params, data)`. A `Sweep` gets an answer for each step.
    seed : int, optional
        Fixes the result. By default a fresh one is drawn, and kept in the result.
    max_seconds : float, optional
        The time limit, 60 by default. A step that needs more than its share is unknown.

    Returns
    -------
    Proof
        The verdict, and what was found for each step. It is true only for a pass.

    Examples
    --------
    >>> import gir
    >>> model = gir.Model(
    ...     lambda rng: {"mu": rng.normal()},
    ...     lambda rng, params: {"y": rng.normal(params["mu"])},
    ... )
    >>> def draw_mu(rng, params, data):
    ...     return {"mu": rng.normal(data["y"] / 2, 0.707)}  # The sd is 0.70711.
    >>> gir.certify(model, gir.Sweep(mu=draw_mu), seed=1).faulty_steps
    ['mu']
    """
    require_model(model)
    require_signature("kernel", kernel)
    seconds = SECONDS if max_seconds is None else positive_number("max_seconds", max_seconds)
    end, seed = time.time() + seconds, resolve_seed(seed)

    def check(function: Function, calls: int) -> Result:
        left = max(end - time.time(), (1 - TRACING) * seconds / 2)
        return run_check(model, function, Settings(seed, calls, LEVEL, left))

    with on_guard():
        analysis, checked = analyse(model, kernel, seed, TRACING * seconds), None
        if analysis.suspects and not analysis.proved_wrong and not analysis.cut:
            checked = check(kernel, CONFIRM_CALLS)
        elif not obstacle_to_a_pass(analysis):
            for calls in PASS_CALLS:
                checked = check(kernel, calls)
                if checked.verdict != "inconclusive" or checked.stopped != "iterations":
                    break
        failed = analysis.proved_wrong or (checked is not None and checked.verdict == "fail")
        return proof(analysis, checked, _faulty(analysis, check) if failed else [], seed)


def _faulty(analysis: Analysis, check: Callable[[Function, int], Result]) -> list[str]:
    """The steps of a wrong kernel that are not invariant, as far as that can be told."""
    if wrong := analysis.wrong_conditionals:
        return wrong
    others = [name for name in analysis.functions if name not in analysis.exact]
    if len(analysis.functions) == 1:
        return list(analysis.functions)
    if len(others) == 1 and not any(each.stale.any() for each in analysis.exact.values()):
        return others
    return [
        name
        for name in analysis.suspects
        if not analysis.may_collapse(name)
        and check(Sweep(**{name: analysis.functions[name]}), STEP_CALLS).verdict == "fail"
    ]
