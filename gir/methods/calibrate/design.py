"""The design of `calibrate`: a batch is one simulated data set, with one fit of it or two."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...comparison import controls
from ...comparison.controls import MIRRORED, ControlEvidence
from ...comparison.history import KERNEL, HistoryRequest
from ...comparison.tally import best_pairing
from ...engine.design import Design, Outcome, Rerun
from ...guard.guarded_call import as_interruption
from ...simulators.randomness import Purpose, stream
from . import joint_bet
from .batch import FitBatch, score
from .draws import FitDraws
from .first_fits import FirstFits
from .fitting import Fitted, Fitter
from .progress import FitProgress, FitSums, Payoffs
from .setup import FitSetup

JOINT_SHARE = 0.7  # Its weight in the e-value. The bet within the fit has the rest.
# A round has a quarter as many data sets as all before it, within these limits.
SMALLEST_ROUND, LARGEST_ROUND = 16, 512
# Data sets get second fits if the bet against the joint has not caught a mirrored control in this
# many of them, or while the ranks hint at an error with this log e-value.
BLIND_AFTER, HINT = 32, math.log(20)
TRACED = 3.0  # A log e-value.
SIZED_FITS = 8  # Effective draws are estimated until a round ends with this many fits done.


class FitDesign(Design[FitBatch, FitProgress, FitSums]):
    types = FitBatch, FitProgress, FitSums
    unit = budget_option = "fits"
    saves_every_batch = True

    def __init__(self, setup: FitSetup, fitter: Fitter, first: FirstFits, alpha: float) -> None:
        self.setup, self.fitter, self.first = setup, fitter, first
        self.seed, self.alpha = fitter.seed, alpha

    @property
    def test_functions(self) -> int:
        return len(self.setup.scorer)

    def start(self) -> FitProgress:
        return FitProgress(first_draws=_some(self.first.draws), durations=self.first.durations)

    def plan(self, progress: FitProgress) -> tuple[FitProgress, Sequence[FitBatch]]:
        scorer, wanted = self.setup.scorer, HistoryRequest()
        if progress.payoffs:
            log_e = joint_bet.log_e_values(scorer, progress.payoffs.joint)
            wanted = progress.history.wanted(scorer, log_e, self.setup.sample_size)
            # A pass shows ranks, so only a test function that may become a finding needs a trace.
            likely = [k for k in wanted.traced if log_e[:, k].max() > TRACED]
            wanted = replace(wanted, traced=tuple(likely))
        waiting = progress.joint_controls.waiting(self.setup.controls)
        fits = 2 if self._is_blind(progress) or self.log_hint(progress) >= HINT else 1
        size = int(np.clip(progress.batches // 4, SMALLEST_ROUND, LARGEST_ROUND))
        batch = partial(
            FitBatch,
            patience=progress.durations.patience,
            pairing=best_pairing(progress.tally, len(scorer)),
            wanted=wanted,
            sized=not progress.ranks or progress.ranks.sized < SIZED_FITS,
        )
        return progress, [
            batch(
                len(self.first.done[index][1]) if index in self.first.done else fits,
                controls=controls.in_turn(waiting, index),
                index=index,
            )
            for index in range(progress.batches, progress.batches + size)
        ]

    def _is_blind(self, progress: FitProgress) -> bool:
        waiting = progress.joint_controls.waiting(self.setup.controls)
        tried = progress.ranks.single.fits + progress.ranks.double.fits if progress.ranks else 0
        turns = math.ceil(len(self.setup.controls) / controls.MOST_AT_ONCE)
        return tried >= BLIND_AFTER * turns and any(c.kind == MIRRORED for c in waiting)

    def log_hint(self, progress: FitProgress) -> float:
        return self.setup.ranks.log_evidence(progress.payoffs.hints) if progress.payoffs else 0.0

    def shortened(self, batch: FitBatch, calls: int) -> Sequence[FitBatch]:
        return [replace(batch, fits=calls, whole=False)]

    def run(self, batch: FitBatch, deadline: float) -> Outcome[FitSums]:
        try:
            if batch.index in self.first.done:
                data_set, fitted = self.first.done[batch.index]
            else:
                data_set, fitted = self.fitter.data_set(batch.index), []
            while len(fitted) < batch.fits and all(fit.draws for fit in fitted):
                lost = Fitted(None, failure=batch.lost)
                fit = (
                    lost
                    if batch.lost
                    else self.fitter(data_set, len(fitted), batch.patience, deadline)
                )
                fitted = [*fitted, fit]
            with stream(self.seed, Purpose.SCORING, batch.index) as rng:
                sums = score(self.setup, self.fitter, batch, data_set, fitted[: batch.fits], rng)
        except KeyboardInterrupt as error:
            return Outcome.of(as_interruption(error))
        return Outcome(sums, batch.whole)

    def retry(self, batch: FitBatch, cause: str) -> FitBatch | None:
        return None if batch.lost else replace(batch, lost=cause.partition(", given ")[0])

    def add(self, progress: FitProgress, sums: FitSums, deadline: float) -> FitProgress:
        setup, calls = self.setup, progress.calls + sums.calls
        payoffs: Payoffs = _added(progress.payoffs, sums.payoffs)
        needed = max(controls.LOG_EVIDENCE, -math.log(self.alpha) - progress.unvouched_evidence)
        joint_controls, curves = progress.joint_controls.after(
            sums.joint_controls, partial(joint_bet.log_evidence, setup.scorer), needed
        )
        open_ranks = {k: x for k, x in sums.rank_controls.items() if k not in joint_controls.caught}
        rank_controls, more = progress.rank_controls.after(
            open_ranks, setup.ranks.log_evidence, needed
        )
        curves = {
            k: max(x, more.get(k, x))
            for k, x in curves.items()
            if k not in progress.rank_controls.caught
        }
        curves[KERNEL] = now = self.log_evidence(payoffs)
        history = progress.history.after(
            setup.sample_size, progress.batches, sums.history, calls, curves
        )
        timed = () if progress.batches in self.first.done else sums.seconds
        return replace(
            progress,
            batches=progress.batches + 1,
            calls=calls,
            peak=progress.peak_after(now, self.alpha),
            durations=progress.durations.after(timed),
            failures=progress.failures + sums.failures,
            payoffs=payoffs,
            tally=_added(progress.tally, sums.tally),
            ranks=_added(progress.ranks, sums.ranks),
            profile=_added(progress.profile, sums.profile),
            joint_controls=joint_controls,
            rank_controls=rank_controls,
            history=history,
        )

    def log_shares(self, payoffs: Payoffs) -> tuple[float, float]:
        """What the bet against the joint and the bet within the fit add to the e-value."""
        return (
            math.log(JOINT_SHARE) + joint_bet.log_evidence(self.setup.scorer, payoffs.joint),
            math.log(1 - JOINT_SHARE) + self.setup.ranks.log_evidence(payoffs.ranks),
        )

    def log_evidence(self, payoffs: Payoffs) -> float:
        return float(np.logaddexp(*self.log_shares(payoffs)))

    def replay(
        self, stored: FitProgress, rerun: Rerun[FitProgress], deadline: float
    ) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        """This run has already made its first fit again."""
        replays = [self.first.draws]

        def again() -> np.ndarray:
            data_set = self.fitter.data_set(self.first.index)
            draws = replays.pop() if replays else self.fitter(data_set, 0, math.inf, deadline).draws
            return _some(draws) if draws else np.full((1, 1), np.inf)

        return stored.first_draws, again

    def resumed(self, stored: FitProgress, vouched: bool) -> FitProgress:
        if vouched:
            return stored
        return replace(
            stored,
            first_batch=stored.batches,
            unvouched=stored.calls,
            unvouched_evidence=self.log_evidence(stored.payoffs) if stored.payoffs else 0.0,
            joint_controls=ControlEvidence(),
            rank_controls=ControlEvidence(),
            ranks=None,
        )


def _added(total: Any, more: Any) -> Any:
    return more if total is None else total if more is None else total + more


def _some(draws: FitDraws) -> np.ndarray:
    """The last few, with the shape (coordinate, draw)."""
    last = [x[-8:].reshape(len(x[-8:]), -1) for x in draws.parts.values() if x.dtype != object]
    return np.hstack([np.empty((min(len(draws), 8), 0)), *last]).T
