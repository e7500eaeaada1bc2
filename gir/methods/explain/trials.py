"""Checking one step alone, and finding the fewest variables that it integrates out."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...engine.settings import Settings
from ...guard.watch import Cut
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
            raise Cut(result.stopped, result._stuck)
        return result

    def alone(self, name: str, calls: int) -> Trial:
        def without(blocks: Sequence[Coordinates]) -> Result:
            omit: dict[str, np.ndarray] = {}
            for block in blocks:
                omit[block.part.name] = omit.get(block.part.name, np.False_) | block.mask
                omit |= dict.fromkeys(self.probes.test_functions_of(block), np.array(True))
            # A chain runs the step again and again, so what it reads has to be redrawn.
            names = [name, *(menders[block] for block in blocks if block in menders)]
            step = Sweep(**{name: self.sweep.steps[name] for name in names})
            return self.check(step, partial(SingleStepSetup, stale=omit), iterations=calls)

        menders: dict[Coordinates, str] = {}
        result, omitted, finding = without([]), list[Coordinates](), ""
        if result.verdict == "fail":
            probes, first = self.probes, result
            spare = [block for block in probes.blocks if block not in probes.writes[name]]
            read = [b for b in spare if probes.repeatable(name) and probes.reads(name, b)]
            # What a step reads it cannot integrate out. But it may hold a transform of that fixed,
            # as interweaving does, which is right if another step then draws it afresh.
            menders |= {block: mender for block in read if (mender := self._mender(block))}
            spare, read = [b for b in spare if b not in read], list(menders)
            while result.verdict == "fail":
                if not spare and not read:
                    return Trial("wrong", [], first if finding else result)
                if not spare:
                    spare, read, first, finding = read, [], result, result.findings[0].message
                omitted.append(spare.pop(_most_disturbed(spare, result)))
                result = without(omitted)
            for block in omitted[:-1]:
                fewer = [other for other in omitted if other is not block]
                omitted = omitted if without(fewer).verdict == "fail" else fewer
        if result.kernel_calls < FEWEST_CALLS:
            return Trial("unclear", [], result)
        omitted.sort(key=self.probes.blocks.index)
        return Trial("integrates out" if omitted else "invariant", omitted, result, finding)

    def _mender(self, block: Coordinates) -> str | None:
        """A step that draws `block` without reading it."""
        probes = self.probes
        writers = (name for name, writes in probes.writes.items() if block in writes)
        return next(
            (k for k in writers if not (probes.repeatable(k) and probes.reads(k, block))), None
        )


def _most_disturbed(blocks: Sequence[Coordinates], result: Result) -> int:
    statistics = result._statistics
    if statistics is not None:
        for index in np.argsort(-statistics.log_evidence)[:50]:
            for factor in statistics.scorer.function(index).factors:
                for k, block in enumerate(blocks):
                    if block.part.name in factor.quantity.source.owners:
                        return k
    return 0
