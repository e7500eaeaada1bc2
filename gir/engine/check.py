"""`gir.check`."""

import math
import time
from dataclasses import replace
from os import PathLike

from ..model import HOW_TO_SPLIT, Function, Model, Sweep, require_signature
from ..result.records import Result
from ..result.verdict import ALPHA, Run, conclude
from ..simulators.pilot import require_model, run_pilot
from .checkpoint import Checkpoint
from .conclusion import concluded
from .job import fit
from .running import run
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


def with_advice(result: Result, kernel: Function, explain: str) -> Result:
    """After a failure, the way to find its cause."""
    if result.verdict != "fail" or any(finding._hinted for finding in result.findings[:1]):
        return result
    first = "" if isinstance(kernel, Sweep) else f"{HOW_TO_SPLIT}; then "
    advice = f"To find the faulty step or order, {first}run: {explain}"
    return replace(result, notes=[*result.notes, advice])


def run_check(model: Model, kernel: Function, settings: Settings) -> Result:
    """Pilot, fit, run, conclude."""
    require_model(model)
    require_signature("kernel", kernel)
    began, seconds = time.time(), settings.limits[1]
    checkpoint = Checkpoint(model, kernel, settings)
    # A pilot that the clock cut short could not be drawn again for a checkpoint.
    pilot_deadline = math.inf if checkpoint.path else began + PILOT_SHARE * seconds
    try:
        pilot = run_pilot(model, checkpoint.seed, deadline=pilot_deadline)
        job, grounds = fit(pilot, kernel, checkpoint.seed, settings)
        state = checkpoint.resume(job)
    except KeyboardInterrupt:
        nothing = Run(settings.alpha, 0, checkpoint.seed, "interrupt", "0 kernel calls")
        return conclude(nothing, None, 0, ["The check was interrupted before it began."], [])
    ending = run(job, state, settings, began + seconds, checkpoint.save)
    return concluded(job, grounds, ending)
