"""The successive-conditional simulator of `check`: short chains, each from a draw of the joint."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...guard.guarded_call import Interruption
from ...simulators.joint import Joint
from ...simulators.support import Call
from ...values.batch import ValueBatch
from .schedule import KEEP_DATA, ChainBatch
from .setup import Setup

State = tuple[ValueBatch, ValueBatch]  # The params and the data of every chain.


@dataclass
class Chains:
    """The finished chains. A plain kernel runs one after another, so a stop keeps those."""

    setup: Setup
    batch: ChainBatch
    calls: int = 0
    trails: list[list[Call]] = field(default_factory=list)  # The steps of each kernel call.
    _paths: list[list[tuple[Any, Any]]] = field(default_factory=list)

    def __post_init__(self) -> None:
        joint, batch = self.setup.joint, self.batch
        self.joint = Joint(joint.model, joint.shared, alone=True) if batch.alone else joint
        self.size = batch.chains if self.setup.transition.batched and not batch.alone else None

    def __len__(self) -> int:
        return len(self._paths) * (self.size or 1)

    def run(self, rng: np.random.Generator, deadline: float) -> None:
        joint, batch, size, transition = self.joint, self.batch, self.size, self.setup.transition
        scored, redraw = batch.scored, batch.length > KEEP_DATA and self.setup.redraws_data
        self._fresh = joint.draw(rng, batch.fresh * batch.chains, deadline) if batch.fresh else None
        for _ in range(1 if size else batch.chains):
            params = joint.params(rng, size)
            data = joint.data(rng, params, size)
            path = [(params, data)]
            for step in range(1, batch.length + 1):
                if time.time() >= deadline:
                    raise Interruption
                data = joint.data(rng, params, size) if step > 1 and redraw else data
                self.calls += size or 1
                self.trails.append([])
                params = transition(rng, params, data, size, self.trails[-1])
                if step in scored:
                    path.append((params, data))
            self._paths.append(path)

    def require_agreement(self) -> None:
        """That a script reads the params as they are scored. If not, nothing else counts."""
        if self.setup.returned_forms:
            self.setup.returned_forms.require_agreement(
                self.trails, self.size, self.setup.redraws_data
            )

    def fresh(self) -> State | None:
        """The reference draws, those of all chains side by side, and one such row after another."""
        if self._fresh is None or len(self) == self.batch.chains:
            return self._fresh
        used = np.arange(self.batch.fresh * len(self))
        return self._fresh[0].take(used), self._fresh[1].take(used)

    def states(self) -> list[State]:
        """The start and each scored state. Data that were kept are one object, read once."""
        states: list[State] = []
        for k, step in enumerate(zip(*self._paths, strict=True)):
            params, data = (
                ValueBatch(None, values[0], self.size) if self.size else ValueBatch(values)
                for values in zip(*step, strict=True)
            )
            kept = k and all(path[k][1] is path[k - 1][1] for path in self._paths)
            states.append((params, states[-1][1] if kept else data))
        return states
