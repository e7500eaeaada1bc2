"""`gir.check`."""

import itertools
import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..comparison.statistics import from_tally
from ..errors import UsageError, positive_number, whole_number
from ..model import HOW_TO_SPLIT, Function, Model, Sweep, require_signature
from ..result import Finding, Result
from ..simulators.irregular import with_stand_ins
from ..simulators.pilot import Pilot, require_model, run_pilot
from ..simulators.randomness import resolve_seed
from ..simulators.transition import Transition
from ..test_functions.ranks import finite
from ..test_functions.scorer import Scorer
from ..test_functions.variables import matrix, variables_of
from ..verdict import FEWEST_MOVES, Run, conclude, unmoved
from . import checkpoint as checkpoints
from .batch import Job, Outcome
from .progress import Progress
from .schedule import schedule
from .sources import source_digest
from .workers import outcomes

ITERATIONS, SECONDS, ALPHA = 250_000, 60.0, 1e-5
SAVE_EVERY_SECONDS = 1.0
_ENDINGS = {
    "evidence": "",
    "breakdown": "",
    "iterations": " (the whole budget)",
    "max_seconds": " (the time limit)",
    "interrupt": " (interrupted)",
}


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
    if result.verdict != "fail":
        return result
    first = "" if isinstance(kernel, Sweep) else f"{HOW_TO_SPLIT}; then "
    advice = f"To find the faulty step or order, {first}run: {explain}"
    return replace(result, notes=[*result.notes, advice])


@dataclass(frozen=True)
class Settings:
    seed: int | None = None
    iterations: int | None = None
    alpha: float = ALPHA
    max_seconds: float | None = None
    jobs: int | None = None
    stop_early: bool = True
    checkpoint: str | PathLike[str] | None = None
    # What a checkpoint must match besides the above; by default the functions' source.
    identity: Mapping[str, Any] | None = None
    watch: Callable[[int, float], None] = lambda calls, budget: None
    # For a step of a sweep: the coordinates not to score, and whether chains draw new data.
    omit: Mapping[str, np.ndarray] = field(default_factory=dict)
    redraw_data: bool = True

    def __post_init__(self) -> None:
        positive_number("alpha", self.alpha, below=1)
        if self.iterations is not None:
            whole_number("iterations", self.iterations)
        if self.max_seconds is not None:
            positive_number("max_seconds", self.max_seconds)
        if self.jobs not in (None, -1):
            whole_number("jobs (or -1, for every core)", self.jobs)

    @property
    def limits(self) -> tuple[float, float]:
        """The most calls, and the most seconds."""
        if self.iterations is None and self.max_seconds is None:
            return ITERATIONS, SECONDS
        return self.iterations or math.inf, self.max_seconds or math.inf


def run_check(model: Model, kernel: Function, settings: Settings) -> Result:
    require_model(model)
    require_signature("kernel", kernel)
    began, seconds = time.time(), settings.limits[1]
    path = None if settings.checkpoint is None else Path(settings.checkpoint)
    saved = checkpoints.load(path) if path else None
    seed = resolve_seed(
        saved.identity["seed"] if saved and settings.seed is None else settings.seed
    )
    run = Run(settings.alpha, 0, seed, "interrupt", "0 kernel calls")
    identity: dict[str, Any] = {"seed": seed, "alpha": settings.alpha}
    if path:
        identity |= settings.identity or {"source": source_digest(model, kernel)}
    try:
        pilot = run_pilot(model, seed, deadline=math.inf if path else began + seconds / 3)
        extended, covered = with_stand_ins(model, pilot)
        if covered:
            model, pilot = (
                extended,
                run_pilot(extended, seed, len(next(iter(pilot.draws.values())))),
            )
        variables = variables_of(pilot.shapes, pilot.roles, model.log_scale)
        if all(variable.role == "data" for variable in variables):
            raise UsageError(
                "the prior draws no numbers of a fixed shape, so nothing can be scored; return a "
                "dict of numbers and arrays, or give the model test_functions={name: g}"
            )
        omit = np.concatenate(
            [np.broadcast_to(settings.omit.get(v.key, False), v.shape).ravel() for v in variables]
        )
        mcs = matrix(variables, pilot.draws)
        mcs[omit] = 0
        transition = Transition(model, kernel, pilot)
        job = Job(transition, Scorer(variables, mcs), seed, omit, settings.redraw_data)
    except KeyboardInterrupt:
        return conclude(run, None, 0, ["The check was interrupted before it began."], [])

    progress, save = Progress(), lambda progress: None
    if path:
        medians = np.median(finite(mcs), axis=1)
        identity["test functions"] = len(job.scorer)
        if saved:
            checkpoints.require_same(path, saved, identity, medians)
            progress = saved.progress
            if progress.calls > settings.limits[0]:
                raise UsageError(
                    f"the checkpoint {path} already holds {progress.calls:,} kernel calls; "
                    "ask for at least that many iterations"
                )

        def save(progress: Progress) -> None:
            checkpoints.save(path, checkpoints.Saved(identity, medians, progress))

        save(progress)
    progress, stopped, last = _advance(job, progress, settings, began + seconds, save)
    calls = progress.calls + (last.unscored_calls if last else 0)
    extent = f"{calls:,} kernel call{'s' * (calls != 1)}{_ENDINGS[stopped]}"
    run = replace(run, kernel_calls=calls, stopped=stopped, extent=extent)
    return _conclude(run, job, pilot, covered, mcs, progress, last)


def _advance(
    job: Job,
    progress: Progress,
    settings: Settings,
    deadline: float,
    save: Callable[[Progress], None],
) -> tuple[Progress, str, Outcome | None]:
    """Run the batches that `progress` lacks. Return it, why the run ended, and the last batch."""
    budget = settings.limits[0]
    enough = -math.log(settings.alpha) if settings.stop_early else math.inf
    if progress.peak >= enough:
        return progress, "evidence", None
    batches = itertools.islice(schedule(job.largest_batch, budget), progress.batches, None)
    whole, saved_at, outcome = progress, time.time(), None
    try:
        with closing(outcomes(job, batches, settings.jobs, deadline)) as results:
            for outcome in results:
                progress = progress.after(outcome, job.scorer.log_weights)
                whole = progress if outcome.batch.whole else whole
                settings.watch(progress.calls, budget)
                if outcome.stopped or progress.peak >= enough:
                    return progress, outcome.stopped or "evidence", outcome
                if time.time() > saved_at + SAVE_EVERY_SECONDS:
                    save(whole)
                    saved_at = time.time()
        return progress, "iterations", outcome
    except KeyboardInterrupt:
        return progress, "interrupt", None
    finally:
        save(whole)


def _conclude(
    run: Run,
    job: Job,
    pilot: Pilot,
    covered: list[str],
    mcs: np.ndarray,
    progress: Progress,
    last: Outcome | None,
) -> Result:
    notes = [
        f"{name} ({role}) is not an array of numbers of one shape, so it was not scored"
        f"{' itself, but only through summaries of its numbers' * (name in covered)}; "
        "a log_likelihood or test function that uses it would cover it."
        for name, role in pilot.roles.items()
        if name not in pilot.shapes
    ]
    if pilot.cut_short:
        notes.append(
            "The time limit cut the pilot sample short, so the seed will not repeat this run."
        )
    breakdown, obstacles = None, []
    if last and last.breakdown and last.breakdown.given_infinity:
        obstacles = [
            "The model gave the kernel an infinite input, as a vague prior can by overflow; narrow "
            f"the prior, or have the kernel handle it: {last.breakdown.message}."
        ]
    elif last and last.breakdown:
        name = job.transition.model.log_scale.get(last.breakdown.variable, last.breakdown.variable)
        breakdown = Finding(last.breakdown.message, [name])
    # Even the grossest error gains only about one unit of log evidence a call.
    fewest = max(FEWEST_MOVES, math.ceil(4 * math.log(len(job.scorer) / run.alpha)))
    if progress.calls < fewest and not obstacles:
        obstacles = [
            f"The budget was too small: allow at least {fewest} calls, and better thousands."
        ]
    if not progress.calls:
        return conclude(run, None, 0, obstacles, notes, breakdown)
    total = progress.total()
    statistics = from_tally(job.scorer, total, progress.log_wealth(), mcs, np.hstack(progress.ends))
    obstacles = obstacles or unmoved(job.scorer, total.moves)
    if all(job.scorer.quantities.ranks.constant):
        obstacles.append("Nothing varies under the prior; draw its values with rng.")
    return conclude(run, statistics, progress.peak, obstacles, notes, breakdown)
