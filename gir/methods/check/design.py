"""The design of `check`: batches of short chains of a kernel, each from a draw of the joint."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...comparison import controls, extremes
from ...comparison.history import KERNEL
from ...engine.design import Design, Outcome, Rerun, State
from ...guard.guarded_call import Interruption
from . import format1, format2, schedule
from .batch import run_batch
from .progress import ChainSums, CheckProgress, KernelFacts
from .schedule import ChainBatch
from .setup import Setup

SLOW_AFTER = 64  # Slow coordinates are looked for once, after this many single transitions.
REPLAY_SECONDS = 2.0  # A replay has one round, and then goes on for this long.


class ChainDesign(Design[ChainBatch, CheckProgress, ChainSums]):
    types = ChainBatch, CheckProgress, ChainSums
    unit, budget_option = "kernel calls", "iterations"

    def __init__(self, setup: Setup, alpha: float) -> None:
        self.setup, self.seed, self.alpha = setup, setup.seed, alpha

    @property
    def test_functions(self) -> int:
        return len(self.setup.scorer)

    def start(self) -> CheckProgress:
        return CheckProgress()

    def plan(self, progress: CheckProgress) -> tuple[CheckProgress, Sequence[ChainBatch]]:
        progress = replace(progress, evidence=progress.evidence.next_round())
        return progress, schedule.plan(self.setup, progress)

    def shortened(self, batch: ChainBatch, calls: int) -> Sequence[ChainBatch]:
        return schedule.shortened(batch, calls)

    def run(self, batch: ChainBatch, deadline: float) -> Outcome[ChainSums]:
        return run_batch(self.setup, batch, deadline)

    def add(self, progress: CheckProgress, sums: ChainSums, deadline: float) -> CheckProgress:
        setup, scorer, calls = self.setup, self.setup.scorer, progress.calls + sums.calls
        evidence = progress.evidence.after(scorer, sums.evidence)
        needed = max(controls.LOG_EVIDENCE, -math.log(self.alpha) - evidence.carried)
        caught, curves = progress.controls.after(
            sums.controls, partial(controls.evidence_of, scorer), needed
        )
        support = progress.support.after(sums.extremes).searched(
            setup.support_statistics, setup.draw_values, setup.size, self.seed, self.alpha, deadline
        )
        # The bets have all of alpha but the share of the test for rare gross errors.
        now = evidence.log_evidence + math.log1p(-extremes.SHARE)
        curves[KERNEL] = now = max(now, -math.log(self.alpha / 2)) if support.confirmed else now
        slow, singles = progress.slow, evidence.tallies[1]
        if slow is None and setup.controls and singles.chains >= SLOW_AFTER:
            slow = tuple(controls.slow_coordinates(scorer, singles.steps[0]))
        new = replace(
            progress,
            batches=progress.batches + 1,
            calls=calls,
            peak=progress.peak_after(now, self.alpha),
            evidence=evidence,
            controls=caught,
            support=support,
            kernel=progress.kernel.after(sums.kernel),
            history=progress.history.after(
                setup.sample_size, progress.batches, sums.history, calls, curves
            ),
            slow=slow,
        )
        rejected = new.rejects(self.alpha) and not progress.rejects(self.alpha)
        if rejected and not (new.alone or support.confirmed) and evidence.is_scattered(scorer):
            facts = KernelFacts(seeded=new.kernel.seeded)
            return new.begun_anew(evidence.carried, peak=0.0, alone=True, kernel=facts)
        return new

    def replay(
        self, stored: CheckProgress, rerun: Rerun[CheckProgress], deadline: float
    ) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        ends = np.empty(0) if stored.kernel.ends is None else stored.kernel.ends
        if ends.size and not stored.evidence.tallies:  # Only format 1 has ends and no sums.
            return ends, partial(format1.first_ends, self.setup, ends.shape[1], deadline)
        return ends, partial(_first_ends, stored, ends, rerun)

    def resumed(self, stored: CheckProgress, vouched: bool) -> CheckProgress:
        if not vouched:
            return stored.begun_anew(stored.evidence.log_evidence, kernel=KernelFacts(seeded=False))
        return (
            stored
            if stored.evidence.tallies
            else replace(stored, kernel=replace(stored.kernel, ends=None))
        )

    def migrated(self, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> State:
        if header["format"] == 1:
            return State(format1.progress(header, arrays))
        planned, now = format2.progresses(header, arrays)
        return State(now, schedule.plan(self.setup, planned)[now.batches - planned.batches :])


def _first_ends(stored: CheckProgress, ends: np.ndarray, rerun: Rerun[CheckProgress]) -> np.ndarray:
    """The last states of the stored run's first chains, from running those again."""
    start, until = stored.opening(), time.time() + REPLAY_SECONDS

    def enough(progress: CheckProgress) -> bool:
        late = progress.batches >= start.batches + schedule.BATCHES and time.time() > until
        have = 0 if progress.kernel.ends is None else progress.kernel.ends.shape[1]
        return late or have >= ends.shape[1] or progress.alone != start.alone

    progress, end = rerun(start, enough)
    short = progress.batches < min(start.batches + schedule.BATCHES, stored.batches)
    if end.stuck or end.stopped == "interrupt" or (end.stopped == "max_seconds" and short):
        raise Interruption(end.stopped or "", end.stuck)
    # A batch that now breaks down gives nothing, where the stored one gave values.
    if end.breakdown or progress.kernel.ends is None:
        return np.full((len(ends), 1), np.inf)
    return progress.kernel.ends
