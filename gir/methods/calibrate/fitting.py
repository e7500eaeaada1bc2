"""Simulating a data set, and calling the user's fit on it, whatever then befalls that call."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...guard.guarded_call import Interruption, this_thread
from ...guard.time_limit import within
from ...model import Function, title
from ...simulators.pilot import Pilot
from ...simulators.randomness import Purpose, stream
from ...values.batch import ValueBatch
from ...values.copying import copy
from ...values.form import Fixed
from .draws import FitDraws, read_draws

# A fit has hung once it has taken this many seconds more than twice the slowest fit so far, which
# may have had to compile, and this many times the mean of the others.
LEAST_PATIENCE, TIMES_USUAL = 5.0, 30


@dataclass(frozen=True)
class DataSet:
    """A draw from the joint distribution: the true params, and the data that a fit gets."""

    index: int
    truth: ValueBatch  # Each holds one draw.
    data: ValueBatch


@dataclass(frozen=True)
class Fitted:
    """What came of one call of the fit: draws, or the reason that there are none."""

    draws: FitDraws | None
    seconds: float = 0.0
    failure: str = ""
    error: BaseException | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Durations:
    """Of the fits that have finished, in seconds."""

    count: int = 0
    total: float = 0.0
    slowest: float = 0.0

    def after(self, seconds: Sequence[float]) -> "Durations":
        slowest = max([self.slowest, *seconds])
        return Durations(self.count + len(seconds), self.total + sum(seconds), slowest)

    @property
    def patience(self) -> float:
        """How long the next fit may take."""
        if not self.count:
            return math.inf
        usual = (self.total - self.slowest) / (self.count - 1) if self.count > 1 else self.slowest
        return LEAST_PATIENCE + 2 * self.slowest + TIMES_USUAL * usual


class Fitter:
    """Each data set and each fit has a random stream of its own, so none can reseed another."""

    def __init__(self, pilot: Pilot, fit: Function, seed: int) -> None:
        self.joint, self.fit, self.seed = pilot.joint, fit, seed
        self.form, self.data_form = pilot.layout.forms[:2]
        self.title = title("fit", fit)
        self.not_finite = {name for name, _ in self.form.oddities(pilot.draws[0])}

    def data_set(self, index: int) -> DataSet:
        with stream(self.seed, Purpose.DATA_SET, index) as rng:
            return DataSet(index, *self.joint.draw(rng, 1))

    def __call__(self, data_set: DataSet, turn: int, patience: float, deadline: float) -> Fitted:
        """The first or the second fit of a data set: `turn` is 0 or 1."""
        began, data, shared = time.time(), data_set.data.rows[0], self.joint.shared
        if began >= deadline:
            raise Interruption

        def call() -> Any:
            with stream(self.seed, Purpose.FIT, 2 * data_set.index + turn) as rng:
                this_thread.guard.note(self.title, None, data, shared)
                return this_thread.guard.call(
                    self.title, (None, data), self.fit, rng, copy(data, shared)
                )

        try:
            returned = within(min(deadline, began + patience), call)
        except Interruption as cut:
            if cut.stopped == "interrupt" or deadline <= began + patience:
                raise
            return Fitted(None, failure=f"it had not returned after {patience:.0f} s")
        except Exception as error:
            words = " ".join(str(error).split())[:300]
            return Fitted(None, failure=f"it raised {type(error).__name__}: {words}", error=error)
        seconds, draws = time.time() - began, read_draws(returned, self.form)
        failure = self._not_finite(draws)
        return Fitted(None if failure else draws, seconds, failure)

    def _not_finite(self, draws: FitDraws) -> str:
        for name, values in draws.parts.items():
            checked = values.dtype.kind == "f" and name not in self.not_finite
            if checked and len(bad := values[~np.isfinite(values)]):
                return f"it returned {bad[0]} for {name}"
        if draws.log_weights is not None and not np.isfinite(draws.log_weights.max()):
            return "its weights were all 0, or not all finite"
        return ""

    def arrays_of(self, data_set: DataSet) -> Mapping[str, np.ndarray]:
        """The parts of its data that are arrays of one shape."""
        read = self.data_form.read(data_set.data)
        return {p.name: read[p.name][0, ...] for p in self.data_form.parts if isinstance(p, Fixed)}
