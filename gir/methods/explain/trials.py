"""Checking one step of a sweep alone, and finding the fewest variables that it integrates out.

A collapsed step fails alone, since what it ignores no longer fits its result. It stops failing
once those variables are left out of the test.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...engine.settings import Settings
from ...guard.guarded_call import Interruption
from ...model import Function, Model, Sweep
from ...result.records import Result
from ...simulators.randomness import Purpose
from ..check.check import run_check
from ..check.setup import Setup
from .probes import Coordinates, StepProbes
from .single_step import SingleStepSetup

# Fewer calls than this say too little about a step that has not failed.
FEWEST_CALLS = 200


@dataclass(frozen=True)
class Trial:
    status: str
    integrates_out: Sequence[Coordinates]
    result: Result  # The check that settled the status.
    # If it reads what it leaves stale, it may just be wrong: this is the finding that it had.
    finding: str = ""


class Trials:
    """Runs checks with seeds of their own, and counts their calls."""

    def __init__(self, model: Model, sweep: Sweep, probes: StepProbes, settings: Settings) -> None:
        self.model, self.sweep, self.probes, self.settings = model, sweep, probes, settings
        self.calls, self._count = 0, itertools.count()

    def check(self, kernel: Function, setup: Any = Setup, **changes: Any) -> Result:
        sequence = np.random.SeedSequence(
            self.probes.seed, spawn_key=(Purpose.EXPLAIN, next(self._count))
        )
        settings = replace(self.settings, seed=int(sequence.generate_state(1)[0]), **changes)
        result = run_check(self.model, kernel, settings, setup)
        self.calls += result.kernel_calls
        if result.stopped == "interrupt" or result._stuck:
            raise Interruption(result.stopped, result._stuck)
        return result

    def alone(self, name: str, calls: int) -> Trial:
        """While the step fails, leave out the most disturbed variable that it does not write."""
        probes, omitted, finding = self.probes, list[Coordinates](), ""
        first = result = self._without(name, [], calls)
        for candidates, is_read in self._candidates(name) if result.verdict == "fail" else ():
            if is_read and candidates and result.verdict == "fail":
                first, finding = result, result.findings[0].message
            while candidates and result.verdict == "fail":
                omitted.append(candidates.pop(_most_disturbed(candidates, result)))
                result = self._without(name, omitted, calls)
        if result.verdict == "fail":
            return Trial("wrong", [], first if finding else result)
        for block in omitted[:-1]:  # Put back those that were not needed.
            fewer = [other for other in omitted if other is not block]
            omitted = omitted if self._without(name, fewer, calls).verdict == "fail" else fewer
        if result.kernel_calls < FEWEST_CALLS:
            return Trial("unclear", [], result)
        omitted.sort(key=probes.blocks.index)
        return Trial("integrates out" if omitted else "invariant", omitted, result, finding)

    def _candidates(self, name: str) -> list[tuple[list[Coordinates], bool]]:
        """What the step may leave stale: first what it does not read, and then what it does.

        It cannot integrate out what it reads. But it may keep a transform of that fixed, as
        interweaving does, which is right if another step then draws the variable afresh.
        """
        others = [b for b in self.probes.blocks if b not in self.probes.writes[name]]
        unread = [b for b in others if not self._reads(name, b)]
        return [(unread, False), ([b for b in others if b not in unread and self._mender(b)], True)]

    def _without(self, name: str, blocks: Sequence[Coordinates], calls: int) -> Result:
        stale: dict[str, np.ndarray] = {}
        for block in blocks:
            stale[block.part.name] = stale.get(block.part.name, np.False_) | block.mask
            stale |= dict.fromkeys(self.probes.test_functions_of(block), np.array(True))
        # A chain runs the step again and again, so what it reads has to be redrawn.
        menders = filter(None, (self._mender(b) for b in blocks if self._reads(name, b)))
        steps = Sweep(**{each: self.sweep.steps[each] for each in (name, *menders)})
        return self.check(steps, partial(SingleStepSetup, stale=stale), iterations=calls)

    def _reads(self, name: str, block: Coordinates) -> bool:
        return self.probes.repeatable(name) and self.probes.reads(name, block)

    def _mender(self, block: Coordinates) -> str | None:
        """A step that draws `block` without reading it."""
        writers = (name for name, writes in self.probes.writes.items() if block in writes)
        return next((name for name in writers if not self._reads(name, block)), None)


def _most_disturbed(blocks: Sequence[Coordinates], result: Result) -> int:
    statistics = result._statistics
    if statistics is not None:
        for index in np.argsort(-statistics.log_evidence)[:50]:
            for factor in statistics.scorer.function(index).factors:
                for k, block in enumerate(blocks):
                    if block.part.name in factor.quantity.source.owners:
                        return k
    return 0
