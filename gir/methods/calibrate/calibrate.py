"""`gir.calibrate`: the test of a program that takes data and returns posterior draws."""

from dataclasses import replace
from os import PathLike

from ...engine.progress_bar import progress_bar
from ...engine.run import NotBegun, run_test
from ...engine.settings import ALPHA, Settings
from ...engine.sources import Source
from ...errors import whole_number
from ...model import Function, Model, require_signature
from ...result.calibration import Calibration
from ...simulators.pilot import Pilot, require_model, run_pilot
from .conclusion import concluded, not_begun, repeats_itself
from .design import FitDesign
from .first_fits import first_fits
from .fitting import Fitter
from .setup import FitSetup, marginal

FITS, SECONDS = 500, 600.0  # The budget, if none is given.


def calibrate(
    model: Model,
    fit: Function,
    *,
    seed: int | None = None,
    fits: int | None = None,
    log_prior_ratio: Function | None = None,
    alpha: float = ALPHA,
    max_seconds: float | None = None,
    jobs: int | None = None,
    stop_early: bool = True,
    checkpoint: str | PathLike[str] | None = None,
) -> Calibration:
    """Test whether `fit(rng, data)` returns draws from the model's posterior.

    Parameters
    ----------
    model : Model
        The prior and the simulator, from which the data sets come.
    fit : callable
        `fit(rng, data)` runs the whole sampler, and returns draws of some or all of the params:
        arrays of shape (draw, ...) or (chain, draw, ...) by name, or a library's own object.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default a fresh one, which the result holds.
    fits : int, optional
        The most calls of `fit`. With neither this nor `max_seconds`: 500 fits or ten minutes.
    log_prior_ratio : callable, optional
        `log_prior_ratio(params, data)` is the log of the model's prior over the fit's, up to a
        constant. Give it if the fit's prior is flat, vague or taken from the data.
    alpha : float
        A right fit fails with at most this probability, however its draws are correlated.
    max_seconds : float, optional
        A time limit. Ctrl-C also ends the run with the verdict so far.
    jobs : int, optional
        The number of processes; -1 for every core.
    stop_early : bool
        Whether to end at a rejection. To measure the size of an error, set it to False.
    checkpoint : path, optional
        A file in which each fit's result is saved, and from which the run goes on.

    Returns
    -------
    Result
        With `fits`, the number of calls, and each parameter's bias and coverage in `parameters`.

    Examples
    --------
    >>> import gir
    >>> def simulate(rng, params):
    ...     return {"y": rng.normal(params["mu"])}
    >>> model = gir.Model(lambda rng: {"mu": rng.normal()}, simulate)
    >>> def fit(rng, data):  # The variance is given where the sd belongs.
    ...     return {"mu": rng.normal(data["y"] / 2, 0.5, size=200)}
    >>> gir.calibrate(model, fit, seed=1).verdict
    'fail'
    """
    if fits is not None:
        whole_number("fits", fits)
    settings = Settings(seed, fits, alpha, max_seconds, jobs, stop_early, checkpoint)
    with progress_bar("calibrate") as show_progress:
        return run_calibrate(
            model, fit, log_prior_ratio, replace(settings, show_progress=show_progress)
        )


class _RepeatsItself(Exception):
    """Ends a run before its rounds. Its one argument is the result."""


def run_calibrate(
    model: Model, fit: Function, log_prior_ratio: Function | None, settings: Settings
) -> Calibration:
    """Draw the pilot, make the first fits, fix the test functions, run the rest, and conclude."""
    require_model(model)
    require_signature("fit", fit)
    if log_prior_ratio is None:  # `gir.load` puts that of a file here.
        log_prior_ratio = getattr(fit, "log_prior_ratio", None)
    if log_prior_ratio is not None:
        require_signature("log_prior_ratio", log_prior_ratio)
    settings = replace(settings, default_limits=(FITS, SECONDS))
    prepared: list[tuple[Pilot, list[str]]] = []  # The verdict needs these, and workers do not.

    def prepare(seed: int, hurry: float, deadline: float) -> FitDesign:
        pilot = run_pilot(model, seed, deadline=hurry)
        fitter = Fitter(pilot, fit, seed)
        first = first_fits(fitter, pilot, settings.limits[0], deadline)
        if first.repeated:
            calls = sum(len(fitted) for _, fitted in first.done.values())
            raise _RepeatsItself(repeats_itself(first.repeated, settings.alpha, seed, calls))
        pilot, ratio, left_out = marginal(pilot, first.draws.parts, log_prior_ratio, seed, hurry)
        prepared.append((pilot, left_out))
        return FitDesign(FitSetup(pilot, first.draws, ratio, seed), fitter, first, settings.alpha)

    try:
        run = run_test(prepare, Source(model, [fit, log_prior_ratio]), settings)
    except _RepeatsItself as stop:
        return stop.args[0]
    if isinstance(run, NotBegun):
        return not_begun(run.cut, settings.alpha, run.seed)
    return concluded(run, *prepared[0])
