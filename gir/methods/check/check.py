"""`gir.check`."""

import math
import time
from dataclasses import replace
from os import PathLike

from ...engine.checkpoint import Checkpoint
from ...engine.running import Limits, State, run
from ...engine.workers import workers
from ...guard.box import CALLS
from ...guard.limit import on_guard, within
from ...guard.watch import as_cut, own
from ...model import Function, Model, require_signature
from ...result.advice import with_advice
from ...result.records import Result
from ...result.verdict import ALPHA
from ...simulators.pilot import require_model, run_pilot
from .conclusion import concluded, cut_short
from .job import Grounds, Job, fit
from .resuming import resume
from .settings import Settings

# The pilot may take this share of a time limit.
PILOT_SHARE = 1 / 3


def check(
    model: Model,
    kernel: Function,
    *,
    seed: int | None = None,
    iterations: int | None = None,
    alpha: float = ALPHA,
    max_seconds: float | None = None,
    jobs: int | None = None,
    stop_early: bool = True,
    checkpoint: str | PathLike[str] | None = None,
) -> Result:
    """Test whether `kernel(rng, params, data)` leaves the model's joint distribution invariant.

    A correct kernel fails with probability at most `alpha`. With neither `iterations` (kernel
    calls) nor `max_seconds`, the check ends at 250,000 calls or after a minute. It ends at a
    rejection unless `stop_early` is false, and at Ctrl-C with the verdict so far. A `seed` fixes
    the result, whatever `jobs` is. Progress is saved in, and taken from, the file `checkpoint`.
    """
    settings = Settings(seed, iterations, alpha, max_seconds, jobs, stop_early, checkpoint)
    return with_advice(run_check(model, kernel, settings), kernel, "gir.explain(model, sweep)")


def run_check(model: Model, kernel: Function, settings: Settings) -> Result:
    """Pilot, fit, run, conclude."""
    require_model(model)
    require_signature("kernel", kernel)
    began, (budget, seconds) = time.time(), settings.limits
    deadline, box = began + seconds, own.watch.box
    own.watch.forget()

    def fitted() -> tuple[Job, Grounds]:
        # A pilot that the clock cut short could not be drawn again for a checkpoint.
        hurry = math.inf if checkpoint.path else began + PILOT_SHARE * seconds
        return fit(run_pilot(model, seed, deadline=hurry), kernel, seed, settings)

    def keep(state: State) -> None:
        box.header[CALLS] = state.now.calls
        checkpoint.keep(state)
        settings.watch(state.now.calls, budget)

    with Checkpoint(model, kernel, settings) as checkpoint, on_guard():
        seed = checkpoint.seed
        box.remember(seed=box.memo.get("seed", str(seed)))
        try:
            job, grounds = within(deadline, fitted)
            limits = Limits(budget, deadline, lambda now: settings.stop_early and now.failed(job))
            with workers(job, settings.jobs) as outcomes:
                state = resume(checkpoint, job, outcomes, budget, deadline)
                progress, end = run(job, state, outcomes, limits, keep)
        except KeyboardInterrupt as error:
            return cut_short(as_cut(error), settings.alpha, seed)
    result = concluded(job, grounds, progress, end)
    return replace(result, notes=[*result.notes, *filter(None, [checkpoint.warning])])
