"""What each step of a sweep writes and reads, with no tracing.

A step is run on a state, and again with the same seed after one variable has been changed. If its
result differs, it reads that variable.
"""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import listed
from ...guard.time_limit import within
from ...model import Model, Sweep
from ...simulators.dependency_probe import depends_on, differs
from ...simulators.draws import PILOT_DRAWS
from ...simulators.pilot import run_pilot
from ...simulators.randomness import Purpose, stream
from ...simulators.transition import Transition
from ...values.batch import ValueBatch
from ...values.form import Fixed, Part
from ...values.variable import bracketed

PROBES, FEWEST_PROBES, SECONDS = 100, 10, 10.0
# A coordinate that never changes is left alone by design if another changes this often.
OFTEN = 0.25


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The coordinates of a variable that the same steps write: usually all of them."""

    part: Part
    mask: np.ndarray
    name: str


class StepProbes:
    """A call on a state that the model drew may take `seconds`."""

    def __init__(self, model: Model, sweep: Sweep, seed: int, seconds: float) -> None:
        self.seconds = seconds
        pilot = self._timed(run_pilot, model, seed, PILOT_DRAWS)
        self.joint, self.forms, self.seed = pilot.joint, pilot.layout.forms, seed
        self.steps = {k: Transition(Sweep(**{k: s}), self.forms[0]) for k, s in sweep.steps.items()}
        self.states: list[tuple[Any, Any]] = []
        self.outputs: dict[str, list[Any]] = {name: [] for name in self.steps}
        began = time.time()
        while len(self.states) < (PROBES if time.time() < began + SECONDS else FEWEST_PROBES):
            self._timed(self._add_state)
        self.patience = 100 * (time.time() - began) / len(self.states)

        self.blocks: list[Coordinates] = []
        self.writes: dict[str, set[Coordinates]] = {name: set() for name in self.steps}
        for part in self.forms[0].parts:
            shape = part.shape if isinstance(part, Fixed) else ()
            written = np.array([self._written(name, part, shape).ravel() for name in self.steps])
            patterns, at = np.unique(written, axis=1, return_inverse=True)
            title = model.log_scale.get(part.name, part.name)
            for k in dict.fromkeys(at.ravel()):
                mask = at.reshape(shape) == k
                some = [title + bracketed(index) for index in np.argwhere(mask)[:5].tolist()]
                self.blocks.append(Coordinates(part, mask, title if mask.all() else listed(some)))
                for name, writes in zip(self.steps, patterns[:, k], strict=True):
                    self.writes[name] |= {self.blocks[-1]} if writes else set()
        self.reads = functools.cache(self._reads)
        self.repeatable = functools.cache(self._repeatable)
        self.test_functions_of = functools.cache(self._test_functions_of)

    def _timed(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return within(time.time() + self.seconds, functools.partial(function, *arguments))

    def _add_state(self) -> None:
        with stream(self.seed, Purpose.PROBE, PROBES + len(self.states)) as rng:
            params = self.joint.params(rng)
            self.states.append((params, self.joint.data(rng, params)))
        for name, outputs in self.outputs.items():
            outputs.append(self._run(name, len(outputs), params))

    def _test_functions_of(self, block: Coordinates) -> list[str]:
        """The user's test functions that depend on `block`."""

        def depends(function: Part, k: int, params: Any) -> bool:
            own, data = self.states[k]
            values = self.joint.tests(ValueBatch([own, params]), ValueBatch([data, data])).rows
            return bool(differs(function, *values).any())

        functions = self.forms[2].parts
        return [g.name for g in functions if self._matters(block, functools.partial(depends, g))]

    def _repeatable(self, name: str) -> bool:
        """False for a step with a generator or a memory of its own."""
        own = range(FEWEST_PROBES)
        return not any(self._timed(self._changes, name, k, self.states[k][0]) for k in own)

    def _reads(self, name: str, block: Coordinates) -> bool:
        return self._matters(block, functools.partial(self._changes, name))

    def _matters(
        self,
        block: Coordinates,
        changes: Callable[[int, Any], bool],
        probes: int = PROBES,
        broken: bool = True,
    ) -> bool:
        """Whether a value of `block` from another draw changes anything. `broken` if it raises."""

        states = [params for params, _ in self.states]
        return depends_on(block.part, states, changes, block.mask, probes, self.patience, broken)

    def _run(self, name: str, k: int, params: Any) -> Any:
        with stream(self.seed, Purpose.PROBE, k) as rng:
            return self.steps[name](rng, params, self.states[k][1], None)

    def _changes(self, name: str, k: int, params: Any) -> bool:
        before, after = self.outputs[name][k], self._run(name, k, params)
        return any((differs(b.part, before, after) & b.mask).any() for b in self.writes[name])

    def _written(self, name: str, part: Part, shape: tuple[int, ...]) -> np.ndarray:
        def changed(params: Any, after: Any) -> np.ndarray:
            change = differs(part, params, after)
            return change if change.shape == shape else np.full(shape, change.any())

        def restores(k: int, params: Any) -> bool:
            return bool(changed(params, self._run(name, k, params)).any())

        pairs = zip(self.states, self.outputs[name], strict=True)
        rates = np.mean([changed(params, after) for (params, _), after in pairs], axis=0)
        if rates.max(initial=0) >= OFTEN:
            return np.asarray(rates > 0)
        # A step that computes sigma from tau changes nothing until sigma is out of date.
        whole = Coordinates(part, np.array(True), part.name)
        return np.full(shape, rates.any() or self._matters(whole, restores, 3, broken=False))
