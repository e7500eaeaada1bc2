"""Searching for the inputs of several blocks at once, so that they share runs of the program.

A search is a generator. It yields values for its own inputs, and is sent the run that they gave.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .program import Call, Execution
from .structure import DrawBlock

T = TypeVar("T")
Search = Generator[np.ndarray, Execution, T]
CLOSE = 1e-9  # A derived output matches within this share of its size.


@dataclass(frozen=True)
class Preimage:
    """One way in which a block gives its target."""

    log: float  # The density of its free outputs, or their probability.
    inputs: np.ndarray
    other: np.ndarray  # Inputs elsewhere that do the same, if there are any.
    free: tuple[int, ...] = ()  # The outputs that have a density. The others follow from them.
    error: float = 0.0  # What rounding alone may do to `log`.
    live: tuple[int, ...] = ()  # The positions of the smooth inputs that have an effect.


@dataclass(frozen=True)
class Goal:
    block: DrawBlock
    target: np.ndarray  # Of the outputs that matter.
    outputs: np.ndarray  # Those, with the ones first that are preferred as free.
    logs: np.ndarray  # Which of them are nearer to linear in logarithms.
    call: Call
    thorough: bool
    measure: bool  # Or any inputs that give the target will do.

    @property
    def rng(self) -> np.random.Generator:
        return self.call.program.rng

    def look(self, inputs: np.ndarray) -> Search[np.ndarray]:
        trace = yield inputs
        return trace.outputs[self.outputs]

    def is_met(self, outputs: np.ndarray) -> bool:
        return bool(matches(outputs, self.target).all())


def matches(outputs: np.ndarray, target: np.ndarray) -> np.ndarray:
    return abs(outputs - target) <= CLOSE * abs(target)


def changed(inputs: np.ndarray, at: Any, values: Any) -> np.ndarray:
    inputs = inputs.copy()
    inputs[at] = values
    return inputs


def together(
    call: Call, inputs: np.ndarray, searches: Sequence[tuple[np.ndarray, Search[T]]]
) -> list[T]:
    """The results of searches, each with its slots."""
    results: dict[int, T] = {}
    traces: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while traces:
        asked, trial = {}, inputs.copy()
        for k, trace in traces.items():
            slots, search = searches[k]
            try:
                trial[slots] = asked[k] = search.send(trace)
            except StopIteration as stop:
                results[k] = stop.value
        if not asked:
            break
        traces = dict.fromkeys(asked, trace := call(trial))
        if trace.error and len(asked) > 1:  # One search's extremes must not blind the others.
            traces = {k: call.with_(inputs, searches[k][0], x) for k, x in asked.items()}
    return [results[k] for k in range(len(searches))]
