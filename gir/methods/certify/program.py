"""One of the user's functions as a map from a vector of inputs to a vector of outputs.

Each draw has a *slot* in the inputs, found by its place in the code and by the *round* of the loops
around it. So a draw that is made only sometimes does not shift those after it.
"""

import functools
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ...values.flat import Uneven
from .families import NOISE, Family
from .global_generators import current
from .reasons import OutOfTime, Reason, Untraceable
from .tape import Tape

MOST_INPUTS, MOST_SLOTS = 3000, 100_000
NO_INPUTS = np.empty(0)
ROUNDING = 1e-13


def differs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """By more than rounding. Nothing is known of a NaN."""
    return abs(a - b) > ROUNDING * np.minimum(abs(a), abs(b))


class Site(NamedTuple):
    """One call of the tape."""

    slots: slice
    family: Family
    shape: tuple[int, ...]
    parameters: list[np.ndarray]


@dataclass
class Execution:
    inputs: np.ndarray  # NaN in a slot that has no value yet.
    outputs: np.ndarray  # NaN if the function raised.
    sites: list[Site]
    rounds: int
    error: Exception | None = None

    @functools.cached_property
    def used(self) -> np.ndarray:
        slots = [np.arange(site.slots.start, site.slots.stop) for site in self.sites]
        return np.concatenate([np.empty(0, int), *slots])

    def log_densities(self, slots: np.ndarray) -> np.ndarray:
        """Of these inputs, each given those before it; 0 for one that was not used."""
        logs, low, high = np.zeros(len(self.inputs)), slots.min(initial=1e9), slots.max(initial=0)
        for at, family, shape, parameters in self.sites:
            if at.start <= high and at.stop > low:
                each = family.log_density(self.inputs[at].reshape(shape), *parameters)
                logs[at] = each.ravel()
        return logs[slots]

    def span(self, slot: int) -> range | None:
        """The values of a whole input that have mass."""
        for at, family, shape, parameters in self.sites:
            if at.start <= slot < at.stop and family.span:
                ends = (
                    np.broadcast_to(x, shape).flat[slot - at.start]
                    for x in family.span(*parameters)
                )
                low, high = np.nan_to_num(list(ends)).clip(-1e15, 1e15)
                return range(int(low), int(high) + 1)
        return None


@dataclass
class Program:
    """What all calls of one function share."""

    size: int  # Of its outputs.
    rng: np.random.Generator
    deadline: Callable[[], float]
    kinds: list[int] = field(default_factory=list)  # For each slot.
    places: list[tuple[int, ...]] = field(default_factory=list)  # Its round, and then its place.
    runs: int = 0
    constant: bool = False  # Whether it has no arguments.
    serial: bool = False  # Whether thresholds were seen to need measuring one at a time.
    structures: dict[Any, Any] = field(default_factory=dict)
    edges: dict[int, list[float]] = field(default_factory=dict)  # The latest thresholds of a slot.

    def __post_init__(self) -> None:
        self.addresses: dict[Any, slice] = {}
        self.tape = Tape(self._take)
        self.trace, self.place = Execution(NO_INPUTS, NO_INPUTS, [], 0), tuple[int, ...]()
        self.untouched = self.tape.bit_generator.state

    def padded(self, inputs: np.ndarray) -> np.ndarray:
        """A copy, with all the slots that are known by now."""
        lacking = len(self.kinds) - len(inputs)
        return np.concatenate([inputs, np.full(lacking, np.nan)]) if lacking else inputs.copy()

    def run(self, function: Callable[[Tape], np.ndarray], inputs: np.ndarray) -> Execution:
        """A slot with no value gets a random one."""
        if time.time() > self.deadline():
            raise OutOfTime
        self.runs += 1
        self.trace = trace = Execution(self.padded(inputs), NO_INPUTS, [], 0)
        self.place, current.tape = (), self.tape
        try:
            trace.outputs = function(self.tape)
        except Uneven as error:
            raise Untraceable(Reason.VARYING_SHAPE, str(error)) from None
        except Exception as error:
            trace.outputs, trace.error = np.full(self.size, np.nan), error
        finally:
            current.tape = None
        if self.tape.formulas.unsupported:
            raise Untraceable(Reason.UNSUPPORTED, self.tape.formulas.unsupported)
        return trace

    def _take(self, family: Family, shape: tuple[int, ...], parameters: list[np.ndarray]) -> Any:
        frame, steps, trace = sys._getframe(1), [], self.trace
        while frame.f_code is not _RUN and frame.f_back:
            steps.append(frame.f_lasti)
            frame = frame.f_back
        place = tuple(steps[::-1])
        trace.rounds += place <= self.place
        self.place = place
        address = trace.rounds, place, shape, family.kind
        if (at := self.addresses.get(address)) is None:
            count = prod(shape)
            if max(count, len(trace.sites)) > MOST_INPUTS or len(self.kinds) > MOST_SLOTS:
                self.tape.formulas.unsupported = "makes thousands of draws"
                raise RuntimeError(self.tape.formulas.unsupported)
            at = self.addresses[address] = slice(len(self.kinds), len(self.kinds) + count)
            self.kinds += [family.kind] * count
            self.places += [(trace.rounds, *place)] * count
            trace.inputs = self.padded(trace.inputs)
        inputs = trace.inputs[at]
        if (total := inputs.dot(inputs)) != total:
            current.tape = None
            try:
                fresh = np.ravel(family.draw(self.rng, shape, *parameters))
            finally:
                current.tape = self.tape
            np.copyto(inputs, fresh, where=np.isnan(inputs))
        trace.sites.append(Site(at, family, shape, [] if family.kind == NOISE else parameters))
        return np.array(family.value(inputs.reshape(shape), *parameters))


_RUN = Program.run.__code__


@dataclass(frozen=True)
class Call:
    """A program with its arguments."""

    program: Program
    function: Callable[[Tape], np.ndarray]
    start: np.ndarray | None = None  # The state, if it is a step.
    held: np.ndarray = field(default_factory=lambda: NO_INPUTS)  # Inputs that count as given.

    def __call__(self, inputs: np.ndarray = NO_INPUTS) -> Execution:
        if len(self.held):
            inputs = self.program.padded(inputs)
            np.copyto(inputs[: len(self.held)], self.held, where=~np.isnan(self.held))
        return self.program.run(self.function, inputs)

    def with_(self, inputs: np.ndarray, slots: Any, values: Any) -> Execution:
        inputs = self.program.padded(inputs)
        inputs[slots] = values
        return self(inputs)

    def free(self, trace: Execution) -> np.ndarray:
        """The slots that were used, and are not held."""
        held = np.flatnonzero(~np.isnan(self.held))
        return np.setdiff1d(trace.used, held, assume_unique=True) if len(held) else trace.used
