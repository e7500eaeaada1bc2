"""`gir.check`: the test of whether one transition of a kernel leaves the posterior invariant."""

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

    Parameters
    ----------
    model : Model
        The prior and the data simulator.
    kernel : callable or Sweep
        One transition. It returns the params that it updates.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default a fresh one, which the result holds.
    iterations : int, optional
        The most kernel calls. With neither this nor `max_seconds`: 250,000 calls or a minute.
    alpha : float
        A correct kernel fails with at most this probability, however slowly it mixes.
    max_seconds : float, optional
        A time limit. Ctrl-C also ends the run with the verdict so far.
    jobs : int, optional
        The number of processes; -1 for every core.
    stop_early : bool
        Whether to end at a rejection. To measure the size of an error, set it to False.
    checkpoint : path, optional
        A file in which progress is saved, and from which the run goes on.

    Examples
    --------
    >>> import gir
    >>> model = gir.Model(lambda rng: rng.normal(), lambda rng, mu: rng.normal(mu))
    >>> def kernel(rng, mu, y):  # The variance is given where the sd belongs.
    ...     return rng.normal(y / 2, 0.5)
    >>> gir.check(model, kernel, seed=1).verdict
    'fail'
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
