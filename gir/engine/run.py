"""One whole run of a sequential test: prepare its design, resume a checkpoint, run the rounds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..guard.crash_record import CALLS
from ..guard.guarded_call import Interruption, as_interruption, this_thread
from ..guard.time_limit import on_guard, within
from .checkpoint import Checkpoint
from .design import Design, Outcome, State
from .resuming import resume
from .rounds import Limits, run_rounds
from .settings import Settings
from .sources import Source
from .workers import workers

PILOT_SHARE = 1 / 3  # Of a time limit.
D = TypeVar("D", bound=Design)


@dataclass(frozen=True)
class Finished(Generic[D]):
    design: D
    progress: Any
    ending: Outcome  # What stopped it.
    notes: list[str]


@dataclass(frozen=True)
class NotBegun:
    """The time limit or Ctrl-C came before the first batch."""

    cut: Interruption
    seed: int


def run_test(
    prepare: Callable[[int, float, float], D], source: Source, settings: Settings
) -> Finished[D] | NotBegun:
    """`prepare(seed, hurry, deadline)` makes the design. Its pilot ends by the time `hurry`."""
    began, (budget, seconds) = time.time(), settings.limits
    deadline, crash_record = began + seconds, this_thread.guard.crash_record
    this_thread.guard.forget()

    def keep(state: State) -> None:
        crash_record.header[CALLS] = state.progress.calls
        checkpoint.keep(state)
        settings.show_progress(
            max(state.progress.calls / budget, (time.time() - began) / seconds), 1
        )

    with Checkpoint(source, settings) as checkpoint, on_guard():
        seed = checkpoint.seed
        crash_record.remember(seed=crash_record.memo.get("seed", str(seed)))
        # A pilot that the clock cut short could not be drawn again for a checkpoint.
        hurry = math.inf if checkpoint.path else began + PILOT_SHARE * seconds
        try:
            design = within(deadline, lambda: prepare(seed, hurry, deadline))
            limits = Limits(
                budget,
                deadline,
                lambda now: settings.stop_early and now.rejects(design.alpha),
                design.saves_every_batch and bool(checkpoint.path),
            )
            with workers(design, settings.jobs, settings.isolated) as outcomes:
                state = resume(checkpoint, design, outcomes, budget, deadline)
                progress, ending = run_rounds(design, state, outcomes, limits, keep)
        except KeyboardInterrupt as error:
            return NotBegun(as_interruption(error), seed)
    return Finished(design, progress, ending, [checkpoint.warning] * bool(checkpoint.warning))
