"""Which outputs of a program each random input affects, found by changing one at a time.

An input acts smoothly, through a threshold, or only on the distribution of other inputs. The
probes also see where an output turns or is flat, and where the number of draws varies.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from .families import NOISE, WHOLE
from .program import MOST_INPUTS, Call, Execution, differs
from .reasons import Reason, Untraceable

# Noise beyond REACH has a mass below 2e-15. At UTMOST, a uniform is 1e-300.
REACH, UTMOST, NUDGE = 7.9, 37.0, 1e-4
GRID = np.array([-REACH, -4.3, -2.1, -0.7, 0.7, 2.1, 4.3, REACH])
FAR, STIRS = 5.0, (-UTMOST, 0.3, UTMOST)
MOST_BASES = 24
SPILL = 1e-9  # The share of a change in one output that rounding may pass on to others.


@dataclass
class Effect:
    """Of one input. Each array has an entry for each output."""

    changes: np.ndarray
    turns: np.ndarray  # How often an output changes direction as the input grows.
    # At each end of a threshold's input: which outputs always, and which ever, fail to stay.
    stays: np.ndarray
    moves: np.ndarray
    follows: np.ndarray  # Whether an output is a whole input plus a constant.
    smooth: bool = False
    flat: bool = False  # Whether it has a range with no effect.
    hidden: list[int] = field(default_factory=list)  # Inputs whose density alone it affects.


def _changes(outputs: np.ndarray, base: np.ndarray) -> np.ndarray:
    """For each run, the outputs that differ from the `base` by more than rounding.

    A large change in one output can disturb the last digits of others, as in a matrix's inverse.
    """
    shares = np.nan_to_num(abs(outputs - base) / np.maximum(abs(outputs), abs(base)), nan=0.0)
    spill = SPILL * shares.max(axis=1, keepdims=True, initial=0)
    return differs(outputs, base) & ~((shares < spill) & np.isfinite(outputs))


def _beside(call: Call, trace: Execution) -> Execution:
    """Inputs that were solved for may give the very start, which would look like a rejection."""
    if call.start is None:
        return trace
    slots = [slot for slot in call.free(trace) if call.program.kinds[slot] != WHOLE]
    nudges = call.program.rng.normal(0, NUDGE, len(slots))
    other = call.with_(trace.inputs, np.array(slots, int), trace.inputs[slots] + nudges)
    return other if not other.error and np.array_equal(other.used, trace.used) else trace


def is_stirred(call: Call, trace: Execution, idle: list[int], outputs: Any = slice(None)) -> bool:
    """Whether inputs that seemed idle have an effect on this run."""
    noise = np.array(call.program.kinds)[idle] == NOISE
    others = (call.with_(trace.inputs, idle, np.where(noise, z, np.nan)) for z in STIRS)
    return bool(idle) and any(differs(t.outputs, trace.outputs)[outputs].any() for t in others)


def awakening(
    call: Call, inputs: np.ndarray, live: list[int], switches: list[int], idle: list[int]
) -> Iterator[Execution]:
    """Runs with the live inputs far out, in which the idle ones are stirred."""
    noise = np.array(call.program.kinds)[live] == NOISE
    ends = product((-FAR, FAR), (-FAR, FAR)[: 1 + bool(switches)])
    for end, side in ends if idle and live else ():
        far = call.program.padded(inputs)
        far[live], far[switches] = np.where(noise, end, far[live] + np.sign(end)), side
        if is_stirred(call, trace := call(far), idle):
            yield trace


class InputProbes:
    def __init__(self, call: Call, first: Execution, bases: int) -> None:
        first = _beside(call, first)
        self.call, self.rounds, size = call, first.rounds, call.program.size
        self.kinds, self.example = call.program.kinds, first.inputs
        self.positive, self.unseen = np.ones(size, bool), list[Execution]()
        self.effects: dict[int, Effect] = defaultdict(
            lambda: Effect(
                np.zeros(size, bool),
                np.zeros(size, int),
                np.ones((2, size), bool),
                np.zeros((2, size), bool),
                np.ones(size, bool),
            )
        )
        if len(first.used) > MOST_INPUTS:
            raise Untraceable(Reason.OUT_OF_TIME)
        self._examine(first, call.free(first), GRID)
        for _ in range(bases - 1):
            other = self._seen(call())
            self._examine(other, call.free(other), call.program.rng.normal(0, 1.5, 1 + bases // 2))
        self._examine_unseen()
        # A proposal that was rejected looks like a threshold, until its own is forced.
        places = defaultdict(list)
        for slot in self.switches:
            places[call.program.places[slot][1:]].append(slot)
        for slots in places.values() if len(places) > 1 or self._any_smooth else ():
            for end in (-UTMOST, UTMOST):
                forced = self._seen(call.with_(self.example, slots, end))
                self._examine(forced, call.free(forced), GRID, set(slots))
        # A threshold may matter only after a poor proposal, and a race's leader once it has rivals.
        idle = [k for k, effect in self.effects.items() if not effect.changes.any()]
        live = [k for k in self.effects if k not in idle]
        for far in awakening(call, self.example, live, self.switches, idle):
            self._examine(self._seen(far), np.intersect1d(idle, far.used), np.array(STIRS))
        self._examine_unseen()
        self._find_hidden(first)

    @property
    def switches(self) -> list[int]:
        """Noise that matters only by the side of a threshold that it is on."""
        noise = ((k, e) for k, e in self.effects.items() if self.kinds[k] == NOISE)
        return [k for k, effect in noise if effect.changes.any() and not effect.smooth]

    @property
    def _any_smooth(self) -> bool:
        return any(e.smooth or self.kinds[k] == WHOLE for k, e in self.effects.items())

    def _seen(self, trace: Execution) -> Execution:
        if trace.error is None:
            if trace.rounds != self.rounds:
                raise Untraceable(Reason.LOOP)
            self.positive &= ~(trace.outputs < 0)
            if len(self.example) < len(trace.inputs) or np.isnan(self.example[trace.used]).any():
                example = self.call.program.padded(self.example)
                self.example = np.where(np.isnan(example), trace.inputs, example)
                self.unseen.append(trace)
        return trace

    def _examine_unseen(self) -> None:
        for count, trace in enumerate(self.unseen):  # It grows meanwhile.
            if count > max(MOST_BASES, 2 * self.rounds):
                raise Untraceable(Reason.VARYING_DRAWS)
            self._examine(trace, [k for k in self.call.free(trace) if k not in self.effects], GRID)

    def _examine(
        self,
        base: Execution,
        slots: "np.ndarray | list[int]",
        grid: np.ndarray,
        ends: Container[int] = (),
    ) -> None:
        """Slots at their `ends` are only tried at the other end."""
        if base.error or not np.isfinite(base.outputs).all():
            return
        for slot in map(int, slots):
            effect, own, kind = self.effects[slot], base.inputs[slot], self.kinds[slot]
            if kind == WHOLE:
                span = base.span(slot) or range(1)
                near = [own - 1, own + 1, span[0], span[-1], span[len(span) // 2]]
                values = np.unique(span if len(span) < 7 else np.clip(near, span[0], span[-1]))
            elif slot in ends:
                values = np.array([-own])
            else:
                values = np.r_[own + NUDGE, grid + own * (kind != NOISE)]
            traces = [self._seen(self.call.with_(base.inputs, slot, x)) for x in values]
            outputs = np.array([trace.outputs for trace in traces])
            changes = _changes(outputs, base.outputs)
            effect.changes |= changes.any(axis=0)
            if kind == WHOLE:
                effect.follows &= (outputs - base.outputs == (values - own)[:, None]).all(axis=0)
            elif changes.any():
                effect.smooth |= slot not in ends and bool(changes[0].any())
                if not effect.smooth and slot not in ends:  # It may be censored where it was.
                    k = np.flatnonzero(changes.any(axis=1))
                    k = k[abs(values[k]).argmin()]
                    beside = self.call.with_(traces[k].inputs, slot, values[k] + NUDGE / 100)
                    effect.smooth = bool(differs(beside.outputs, outputs[k]).any())
                self._note_shape(effect, np.r_[own, values], np.vstack([base.outputs, outputs]))

    def _note_shape(self, effect: Effect, values: np.ndarray, outputs: np.ndarray) -> None:
        outputs, start = outputs[np.argsort(values)], self.call.start
        outputs = outputs[~np.isnan(outputs).any(axis=1)]
        at = np.flatnonzero(effect.changes)
        stays = np.zeros(outputs.shape, bool) if start is None else ~differs(outputs, start)
        if (changed := differs(outputs[0], outputs[-1])).any():
            effect.stays &= changed & stays[[0, -1]]
            effect.moves |= changed & ~stays[[0, -1]]
        steps = np.diff(outputs[:, at], axis=0)
        effect.flat |= not steps.any(axis=1).all()
        crooked = (steps > 0).any(axis=0) & (steps < 0).any(axis=0)
        for k in at[crooked]:
            path = outputs[~stays[:, k], k]  # A rejection is no turn.
            signs = np.sign(np.diff(path))[differs(path[1:], path[:-1])]
            effect.turns[k] = max(effect.turns[k], (signs[1:] != signs[:-1]).sum())

    def _find_hidden(self, base: Execution) -> None:
        """Such as a gamma that is drawn only as a Poisson's mean."""
        live = [k for k, e in self.effects.items() if e.changes.any() or e.hidden]
        dead = np.setdiff1d(self.call.free(base), live)
        others = np.array([k for k in live if self.kinds[k] != NOISE], int)
        if not len(dead) or not len(others):
            return
        before = base.log_densities(others[others < len(base.inputs)])
        others = others[others < len(base.inputs)]

        def affected(slots: np.ndarray) -> np.ndarray:
            tries = [np.nan, np.nan, base.inputs[slots] - REACH, base.inputs[slots] + REACH]
            traces = (self.call.with_(base.inputs, slots, values) for values in tries)
            after = [differs(t.log_densities(others), before) for t in traces if not t.error]
            return others[np.any([np.zeros(len(others), bool), *after], axis=0)]

        if len(affected(dead)):
            found = {slot: affected(np.array([slot])).tolist() for slot in dead.tolist()}
            for slot, hidden in found.items():
                self.effects[slot].hidden = hidden
            if any(found.values()):
                self._find_hidden(base)
