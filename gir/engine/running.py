"""The loop of a check: plan a round, run its batches, add each in."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

from ..guard.watch import as_cut
from ..methods.check.batch import Outcome
from ..methods.check.job import Job
from ..methods.check.progress import Progress
from ..methods.check.schedule import plan, within
from .workers import Outcomes


@dataclass(frozen=True)
class State:
    """All that a run goes on from."""

    planned: Progress  # At the start of the present round, which was planned from it.
    now: Progress


@dataclass(frozen=True)
class Limits:
    calls: float
    deadline: float
    enough: Callable[[Progress], bool]


def run(
    job: Job, state: State, outcomes: Outcomes, limits: Limits, keep: Callable[[State], None]
) -> tuple[Progress, Outcome]:
    """The progress at the end, and what ended it. `keep` gets each state that is fit to store."""
    progress, stop = state.now, None
    try:
        with closing(_steps(job, state, outcomes, limits)) as steps:  # type: ignore[type-var]
            for now, outcome in steps:
                progress, stop = now.now, outcome if outcome.stopped else None
                # A batch that was cut is run anew by a longer run, unless it decided.
                if outcome.whole or (outcome.scored and progress.failed(job)):
                    keep(now)
                if stop:
                    break
    except KeyboardInterrupt as error:
        stop = stop if stop and stop.stuck else Outcome.of(as_cut(error))
    ended = "evidence" if limits.enough(progress) else "iterations"
    return progress, stop or Outcome(None, False, ended)


def _steps(
    job: Job, state: State, outcomes: Outcomes, limits: Limits
) -> Iterator[tuple[State, Outcome]]:
    planned, progress = state.planned, state.now
    while progress.calls < limits.calls and not limits.enough(progress):
        batches = plan(job, planned)
        left = batches[progress.batches - planned.batches :]
        left = list(within(left, limits.calls - progress.calls, batches[0].bets))
        with closing(outcomes(left, limits.deadline)) as each:
            for outcome in each:
                progress = progress.after(job, outcome.scored) if outcome.scored else progress
                # Once the chains run singly, the rest of this round is dropped.
                restart = progress.alone != planned.alone
                yield State(progress if restart else planned, progress), outcome
                if restart or limits.enough(progress):
                    break
        planned = progress = progress.next_round()
