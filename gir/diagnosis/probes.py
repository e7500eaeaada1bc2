"""What each step writes and reads, found by running it on changed inputs with the same seed."""

import functools
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import Model, Sweep, on_one_chain
from ..simulators.joint import Joint, call
from ..simulators.pilot import run_pilot
from ..simulators.randomness import Purpose, stream
from ..simulators.values import copy, named, numbers
from ..test_functions.variables import Variable, listed

PROBES, FEWEST_PROBES, SECONDS = 100, 10, 10.0
# A coordinate that never changes is left alone by design if another changes this often.
OFTEN = 0.25


@dataclass(frozen=True, eq=False)
class Block:
    """The coordinates of a variable that the same steps write: usually all of them."""

    key: str
    mask: np.ndarray
    name: str


class Probes:
    def __init__(self, model: Model, sweep: Sweep, seed: int) -> None:
        self.joint, self.seed = Joint(model, None), seed
        self.pilot = run_pilot(model, seed, most=50)
        self.steps = {k: on_one_chain(s) for k, s in sweep.steps.items()}
        self.states: list[tuple[Any, Any]] = []
        self.outputs: dict[str, list[Mapping[str, Any]]] = {name: [] for name in self.steps}
        began = time.time()
        while len(self.states) < (PROBES if time.time() < began + SECONDS else FEWEST_PROBES):
            with stream(seed, Purpose.PROBE, PROBES + len(self.states)) as rng:
                self.states.append(self.joint.draw(rng))
            for name, outputs in self.outputs.items():
                outputs.append(self._run(name, len(outputs), self.states[-1][0]))
        self.patience = 1 + 100 * (time.time() - began) / len(self.states)

        self.blocks: list[Block] = []
        self.writes: dict[str, set[Block]] = {name: set() for name in self.steps}
        for key in named(self.states[0][0], "params"):
            shape = self.pilot.shapes.get(str(key), ())
            written = np.array([self._written(name, key, shape).ravel() for name in self.steps])
            patterns, at = np.unique(written, axis=1, return_inverse=True)
            variable = Variable(str(key), shape, log_of=model.log_scale.get(key))
            for k in dict.fromkeys(at.ravel()):
                mask = at.reshape(shape) == k
                parts = [variable.name + variable.index(int(j)) for j in np.flatnonzero(mask)[:5]]
                self.blocks.append(Block(key, mask, variable.name if mask.all() else listed(parts)))
                for name, writes in zip(self.steps, patterns[:, k], strict=True):
                    self.writes[name] |= {self.blocks[-1]} if writes else set()
        self.reads = functools.cache(self._reads)
        self.repeatable = functools.cache(self._repeatable)
        self.test_functions_of = functools.cache(self._test_functions_of)

    def _test_functions_of(self, block: Block) -> list[str]:
        """The user's test functions that depend on `block`."""
        keys = [key for key, role in self.pilot.roles.items() if role == "test function"]

        def depends(key: str, k: int, params: Any) -> bool:
            before, after = (
                self.joint.record(p, self.states[k][1])[key] for p in (self.states[k][0], params)
            )
            return bool(_differs(before, after).any())

        return [key for key in keys if self._matters(block, functools.partial(depends, key))]

    def _repeatable(self, name: str) -> bool:
        """False for a step with a generator or a memory of its own."""
        return not any(self._changes(name, k, self.states[k][0]) for k in range(FEWEST_PROBES))

    def _reads(self, name: str, block: Block) -> bool:
        return self._matters(block, functools.partial(self._changes, name))

    def _matters(
        self,
        block: Block,
        changes: Callable[[int, Any], bool],
        probes: int = PROBES,
        broken: bool = True,
    ) -> bool:
        """Whether a value of `block` from another draw changes anything. `broken` if it raises."""
        for k, (params, _) in enumerate(self.states[:probes]):
            own, other = named(copy(params), "params"), named(self.states[k - 1][0], "params")
            value = other[block.key]
            value = value if block.mask.all() else np.where(block.mask, value, own[block.key])
            try:
                with _at_most(self.patience), warnings.catch_warnings(action="ignore"):
                    if changes(
                        k, {**own, block.key: value} if isinstance(params, Mapping) else value
                    ):
                        return True
            except Exception:
                return broken
        return False

    def _run(self, name: str, k: int, params: Any) -> Mapping[str, Any]:
        with stream(self.seed, Purpose.PROBE, k) as rng:
            returned = call("step", self.steps[name], name, rng, params, self.states[k][1])
        return {**named(params, "params"), **named(returned, "params")}

    def _changes(self, name: str, k: int, params: Any) -> bool:
        before, after = self.outputs[name][k], self._run(name, k, params)
        return any(
            (_differs(before[b.key], after[b.key]) & b.mask).any() for b in self.writes[name]
        )

    def _written(self, name: str, key: str, shape: tuple[int, ...]) -> np.ndarray:
        def changed(params: Any, after: Mapping[str, Any]) -> np.ndarray:
            change = _differs(named(params, "params")[key], after[key])
            return change if change.shape == shape else np.full(shape, change.any())

        def restores(k: int, params: Any) -> bool:
            return bool(changed(params, self._run(name, k, params)).any())

        pairs = zip(self.states, self.outputs[name], strict=True)
        rates = np.mean([changed(params, after) for (params, _), after in pairs], axis=0)
        if rates.max(initial=0) >= OFTEN:
            return np.asarray(rates > 0)
        # A step that computes sigma from tau changes nothing until sigma is out of date.
        whole = Block(key, np.array(True), key)
        return np.full(shape, rates.any() or self._matters(whole, restores, 3, broken=False))


def _differs(first: Any, second: Any) -> np.ndarray:
    a, b = numbers(first), numbers(second)
    if a is None or b is None or a.shape != b.shape:
        return np.array(first is not second and repr(first) != repr(second))
    rounding = 1e-6 if np.float32 in (a.dtype, b.dtype) else 1e-9
    return np.asarray(~np.isclose(a, b, rtol=rounding, atol=0, equal_nan=True))


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    """A slice or rejection sampler can loop for ever on a state that the model cannot reach."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def give_up(*_: object) -> None:
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
