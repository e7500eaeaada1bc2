"""Simulating and scoring one batch: all that a worker does."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ..comparison.tally import Tally, tally
from ..simulators.joint import Joint, Record
from ..simulators.randomness import Purpose, stream
from ..simulators.transition import Breakdown, Transition
from ..test_functions.scorer import Scorer
from ..test_functions.variables import matrix
from .schedule import Batch

KEPT_VALUES = 500


@dataclass(frozen=True)
class Outcome:
    batch: Batch  # As far as it got.
    tally: Tally | None
    ends: np.ndarray | None  # The last states of some opening chains, for pictures.
    stopped: str | None = None
    breakdown: Breakdown | None = None
    unscored_calls: int = 0


@dataclass(frozen=True)
class Job:
    transition: Transition
    scorer: Scorer
    seed: int
    # A step that integrates coordinates out leaves them stale: they are scored as constants,
    # and no data may be drawn from them.
    omit: np.ndarray
    redraw_data: bool

    @property
    def largest_batch(self) -> int:
        return int(np.clip(3_000_000 // len(self.scorer), 32, 4096))

    def run(self, batch: Batch, deadline: float) -> Outcome:
        """A plain kernel runs chain after chain, so an early stop keeps the finished ones."""
        joint = Joint(self.transition.model, batch.chains if self.transition.many else None)
        chains: list[list[Record]] = []
        stopped, breakdown, calls = None, None, 0
        scored, redraw = batch.scored, batch.redraws_data and self.redraw_data
        with stream(self.seed, Purpose.BATCH, batch.index) as rng:
            try:
                for _ in range(1 if joint.size else batch.chains):
                    records = [joint.record(*joint.draw(rng)) for _ in range(batch.fresh)]
                    params, data = joint.draw(rng)
                    records.append(joint.record(params, data))
                    for step in range(1, batch.length + 1):
                        if time.time() >= deadline:
                            raise _OutOfTime
                        data = joint.data(rng, params) if step > 1 and redraw else data
                        calls += joint.size or 1
                        params = self.transition(rng, params, data, joint.size)
                        if step in scored:
                            records.append(joint.record(params, data))
                    chains.append(records)
            except _OutOfTime:
                stopped = "max_seconds"
            except KeyboardInterrupt:
                stopped = "interrupt"
            except Breakdown as error:
                stopped, breakdown = "breakdown", error.with_traceback(None)
        if stopped:
            batch = replace(batch, chains=len(chains) * (joint.size or 1), whole=False)
        unscored = calls - batch.calls if breakdown else 0
        if not chains:
            return Outcome(batch, None, None, stopped, breakdown, unscored)
        arrays = joint.gather([record for draw in zip(*chains, strict=True) for record in draw])
        arrays = _as_the_kernel_rounds(arrays, [records[-1] for records in chains[:64]])
        values = matrix(self.scorer.variables, arrays)
        values[self.omit] = 0
        values = values.reshape(len(values), -1, batch.chains)
        sums = tally(self.scorer, values, batch.fresh + 1, batch.opening)
        keep = batch.opening and (len(values) <= KEPT_VALUES or batch.index < 32)
        ends = values[:, -1].copy() if keep else None
        return Outcome(batch, sums, ends, stopped, breakdown, unscored)


def _as_the_kernel_rounds(arrays: Record, ends: list[Record]) -> Record:
    """Where a kernel returns float32, 1 − 1e-9 is 1. The prior's draws must be rounded alike."""
    narrow = {
        str(k) for end in ends for k, v in end.items() if getattr(v, "dtype", 0) == np.float32
    }
    with np.errstate(over="ignore"):
        return {
            name: array.astype(np.float32) if name in narrow and array.dtype.kind == "f" else array
            for name, array in arrays.items()
        }


class _OutOfTime(Exception):
    pass
