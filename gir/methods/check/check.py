"""`gir.check`."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike

from ...engine.run import NotBegun, run_test
from ...engine.settings import ALPHA, Settings
from ...engine.sources import Source
from ...model import Function, Model, require_signature
from ...result.advice import with_advice
from ...result.records import Result
from ...simulators.pilot import Pilot, require_model, run_pilot
from .conclusion import concluded, cut_short
from .design import ChainDesign
from .setup import Setup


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


def run_check(
    model: Model,
    kernel: Function,
    settings: Settings,
    setup: Callable[[Pilot, Function, int], Setup] = Setup,
) -> Result:
    """Draw the pilot, fix the test functions, run the chains, and conclude."""
    require_model(model)
    require_signature("kernel", kernel)
    pilots: list[Pilot] = []  # The verdict needs it, and workers do not.

    def prepare(seed: int, hurry: float, deadline: float) -> ChainDesign:
        pilots.append(run_pilot(model, seed, deadline=hurry))
        return ChainDesign(setup(pilots[0], kernel, seed), settings.alpha)

    run = run_test(prepare, Source(model, [kernel]), settings)
    if isinstance(run, NotBegun):
        return cut_short(run.cut, settings.alpha, run.seed)
    result = concluded(run, pilots[0])
    return replace(result, notes=[*result.notes, *run.notes])
