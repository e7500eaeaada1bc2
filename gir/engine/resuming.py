"""Going on from a checkpoint, once a replay has shown that the user's code does what it did."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import UsageError
from .checkpoint import Checkpoint
from .design import Design, Outcome, State
from .rounds import Limits, run_rounds
from .workers import Outcomes

REPLAY_SECONDS = 2.0  # A replay may overrun a time limit by this much.


def resume(
    checkpoint: Checkpoint, design: Design, outcomes: Outcomes, budget: float, deadline: float
) -> State:
    """The stored state; or the design's start, if nothing is stored."""
    state = checkpoint.stored(design)
    stored, held = state.progress, f"{state.progress.calls:,} {design.unit}"
    if stored.calls > budget:
        raise UsageError(
            f"the checkpoint {checkpoint.path} already holds {held}; "
            f"ask for at least that many {design.budget_option}"
        )
    deadline = max(deadline, time.time() + REPLAY_SECONDS)

    def rerun(start: Any, enough: Callable[[Any], bool]) -> tuple[Any, Outcome]:
        return run_rounds(design, State(start), outcomes, Limits(math.inf, deadline, enough))

    if stored.calls:
        then, again = design.replay(stored, rerun, deadline)
        vouched = not then.size or _vouch(checkpoint, then, again) or stored.rejects(design.alpha)
        progress = design.resumed(stored, vouched)
        same_round = progress.first_batch == stored.first_batch
        state = replace(state, progress=progress) if same_round else State(progress)
        logging.getLogger("gir").info("gir: %s already holds %s", checkpoint.path, held)
    checkpoint.begin(design, state)
    return state


def _vouch(checkpoint: Checkpoint, stored: np.ndarray, replay: Callable[[], np.ndarray]) -> bool:
    """Whether the replay agrees with the stored values.

    If it does not, either the code has changed or the seed does not fix it. A second replay tells
    which, and changed code is refused.
    """
    again = replay()
    same = _agree(stored, again)
    if not same.all() and (_agree(replay(), again) & ~same).any():
        raise checkpoint.refusal(
            "was saved with a kernel, fit or model that gave other values from the same seed"
        )
    return bool(same.all())


def _agree(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For each coordinate of b, over the draws that both have."""
    if len(a) < len(b):
        return np.zeros(len(b), bool)
    both = np.s_[: len(b), : min(a.shape[1], b.shape[1])]
    return np.isclose(a[both], b[both], 1e-5, 1e-9, equal_nan=True).all(axis=1)
