"""The loop of a check: plan a round, run its batches, add each in."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from ..simulators.support import Breakdown
from .job import Job
from .progress import Progress
from .schedule import plan, within
from .settings import Settings
from .workers import workers

SAVE_EVERY_SECONDS = 1.0


@dataclass(frozen=True)
class State:
    """All that a run goes on from."""

    planned: Progress  # At the start of the present round, which was planned from it.
    now: Progress


@dataclass(frozen=True)
class Ending:
    progress: Progress
    stopped: str
    breakdown: Breakdown | None = None
    unscored_calls: int = 0


def run(
    job: Job, state: State, settings: Settings, deadline: float, save: Callable[[State], None]
) -> Ending:
    budget = settings.limits[0]
    enough = -math.log(settings.alpha) if settings.stop_early else math.inf
    planned, progress, saved_at = state.planned, state.now, time.time()
    try:
        with workers(job, settings.jobs, deadline) as outcomes:
            while progress.calls < budget and not progress.peak >= enough:
                batches = plan(job, planned)
                left = batches[progress.batches - planned.batches :]
                with closing(
                    outcomes(within(left, budget - progress.calls, batches[0].bets))
                ) as each:
                    for outcome in each:
                        progress = (
                            progress.after(job, outcome.scored) if outcome.scored else progress
                        )
                        # Once the chains run singly, the rest of this round is dropped.
                        restart = progress.alone != planned.alone
                        # A batch that was cut is run anew by a longer run, unless it decided.
                        if outcome.whole or (outcome.scored and progress.failed(job)):
                            state = State(progress if restart else planned, progress)
                        settings.watch(progress.calls, budget)
                        if outcome.stopped:
                            stop = outcome.stopped, outcome.breakdown, outcome.unscored_calls
                            return Ending(progress, *stop)
                        if restart or progress.peak >= enough:
                            break
                        if time.time() > saved_at + SAVE_EVERY_SECONDS:
                            save(state)
                            saved_at = time.time()
                planned = progress = progress.next_round()
        return Ending(progress, "evidence" if progress.peak >= enough else "iterations")
    except KeyboardInterrupt:
        return Ending(progress, "interrupt")
    finally:
        save(state)
