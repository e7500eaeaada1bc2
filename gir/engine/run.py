"""One whole run of a sequential test: prepare its design, resume a checkpoint, run the rounds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..guard.box import CALLS
from ..guard.limit import on_guard, within
from ..guard.watch import Cut, as_cut, own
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

    cut: Cut
    seed: int


def run_test(
    prepare: Callable[[int, float, float], D], source: Source, settings: Settings
) -> Finished[D] | NotBegun:
    """`prepare(seed, hurry, deadline)` makes the design. Its pilot ends by the time `hurry`."""
    began, (budget, seconds) = time.time(), settings.limits
    deadline, box = began + seconds, own.watch.box
    own.watch.forget()

    def keep(state: State) -> None:
        box.header[CALLS] = state.progress.calls
        checkpoint.keep(state)
        settings.watch(max(state.progress.calls / budget, (time.time() - began) / seconds), 1)

    with Checkpoint(source, settings) as checkpoint, on_guard():
        seed = checkpoint.seed
        box.remember(seed=box.memo.get("seed", str(seed)))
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
            return NotBegun(as_cut(error), seed)
    return Finished(design, progress, ending, [checkpoint.warning] * bool(checkpoint.warning))
