"""Going on from a checkpoint, once the kernel has shown that it still does what it did."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ...engine.checkpoint import Checkpoint
from ...engine.running import Limits, State, run
from ...engine.workers import Outcomes
from ...errors import UsageError
from ...guard.limit import within
from ...guard.watch import Cut
from ...simulators.support import Breakdown
from . import format1
from .job import Job
from .progress import Progress
from .schedule import BATCHES

# A replay has one round, and then goes on for this long. It may overrun a time limit by as much.
REPLAY_SECONDS = 2.0
_CHANGED = "was saved with a kernel or model that gave other values from the same seed"


def resume(
    checkpoint: Checkpoint, job: Job, outcomes: Outcomes, budget: float, deadline: float
) -> State:
    state = checkpoint.stored(job)
    if state.now.calls > budget:
        raise UsageError(
            f"the checkpoint {checkpoint.path} already holds {state.now.calls:,} kernel calls; "
            "ask for at least that many iterations"
        )
    deadline, now = max(deadline, time.time() + REPLAY_SECONDS), state.now
    if (ends := checkpoint.arrays.get("ends")) is not None:
        _vouch(checkpoint, ends, partial(_replay_format_1, job, ends.shape[1], deadline))
    elif now.ends is not None:
        replay = partial(_replay, job, now, outcomes, deadline)
        if not _vouch(checkpoint, now.ends, replay) and not now.failed(job):
            state = State(unsure := now.evidence_only(), unsure)
    checkpoint.begin(job, state)
    if now.calls:
        log = logging.getLogger("gir")
        log.info("gir: %s already holds %s kernel calls", checkpoint.path, f"{now.calls:,}")
    return state


def _vouch(checkpoint: Checkpoint, stored: np.ndarray, replay: Callable[[], np.ndarray]) -> bool:
    """Whether the replay agrees. If not, but a second agrees with the first, that is refused."""
    again = replay()
    same = _agree(stored, again)
    if not same.all() and (_agree(replay(), again) & ~same).any():
        raise checkpoint.refusal(_CHANGED)
    return bool(same.all())


def _agree(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For each coordinate of b, over the chains that both have."""
    if len(a) < len(b):
        return np.zeros(len(b), bool)
    both = np.s_[: len(b), : min(a.shape[1], b.shape[1])]
    return np.isclose(a[both], b[both], 1e-5, 1e-9, equal_nan=True).all(axis=1)


def _replay(job: Job, stored: Progress, outcomes: Outcomes, deadline: float) -> np.ndarray:
    assert stored.ends is not None
    start, wanted, until = stored.opening(), stored.ends.shape[1], time.time() + REPLAY_SECONDS

    def enough(progress: Progress) -> bool:
        late = progress.batches >= start.batches + BATCHES and time.time() > until
        return late or (progress.ends is not None and progress.ends.shape[1] >= wanted)

    limits = Limits(
        math.inf, deadline, lambda progress: enough(progress) or progress.alone != start.alone
    )
    progress, end = run(job, State(start, start), outcomes, limits, lambda state: None)
    short = progress.batches < min(start.batches + BATCHES, stored.batches)
    if end.stuck or end.stopped == "interrupt" or (end.stopped == "max_seconds" and short):
        raise Cut(end.stopped or "", end.stuck)
    # A batch that now breaks down gives nothing, where the stored one gave values.
    broken = end.breakdown or progress.ends is None
    return np.full((len(stored.ends), 1), np.inf) if broken else np.asarray(progress.ends)


def _replay_format_1(job: Job, chains: int, deadline: float) -> np.ndarray:
    try:
        return within(deadline, partial(format1.first_ends, job, chains))
    except Breakdown:
        return np.full((1, 1), np.inf)
