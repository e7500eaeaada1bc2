"""A kernel's step as a program, run on the tape from many draws of the model.

Computing a density is costly, so only some of these runs are examined: random ones, those that
reach new code, and those with extreme values.
"""

import functools
import gc
import itertools
import os
import sys
import sysconfig
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import FrameType
from typing import Any

import numpy as np
import scipy

from ...model import Function, Sweep
from ...simulators.transition import Transition
from ...values.batch import part, stack
from ...values.flat import ignored
from ...values.form import get
from ...values.precision import is_single
from ...values.walking import fingerprint
from .joint_density import JointDensity, Point, require_repeatable
from .program import NO_INPUTS, Call, Execution, differs
from .reasons import OutOfTime, Reason, Untraceable

# A batched step runs beside other chains, where a sum with no axis shows: (chains, its own).
BATCHES = ((2, 1), (1, 0), (3, 0))
REAL_CALLS = 10  # With numpy's own generator, before any tracing.
REPLAYS = 60  # Runs that are repeated, to see that they follow from their inputs.
# If so many random runs have no gap, fewer than 1 in 10 have one, with 95% confidence.
RANDOM_POINTS = 29
FIRST, MOST_RARE = 3, 16  # Runs that come first: random ones and extreme ones, and new ones.
_HERE = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_LIBRARIES = tuple(os.path.join(p, "") for p in (_HERE, *np.__path__, *scipy.__path__))


@dataclass(frozen=True, eq=False)
class StepRun:
    step: "TracedStep"
    point: Point
    batch: int
    start: np.ndarray
    trace: Execution
    held: np.ndarray

    def call(self, start: np.ndarray | None = None) -> Call:
        return self.step.call(
            self.point, self.start if start is None else start, self.batch, self.held
        )

    def again(self, inputs: np.ndarray, start: np.ndarray | None = None) -> "StepRun":
        start = self.start if start is None else start
        return replace(self, start=start, trace=self.call(start)(inputs))

    def given_first_draw(self) -> "StepRun":
        """The same run, with its first draw held fixed."""
        held, at = np.full(self.trace.sites[0].slots.stop, np.nan), self.trace.sites[0].slots
        held[at] = self.trace.inputs[at]
        return replace(self, held=held)


class TracedStep:
    def __init__(self, name: str | None, function: Function, target: JointDensity) -> None:
        self.target, self.runs, self.rare = target, list[StepRun](), list[StepRun]()
        self.transition = Transition(Sweep(**{name: function}) if name else function, target.form)
        batches = BATCHES if self.transition.batched else ((0, 0),)
        self.programs = [(target.program(target.flat.size), *batch) for batch in batches]
        self.changes = np.zeros(target.flat.size, bool)

    def rehearse(self) -> None:
        """With a real generator, so that the user's own errors are told as they are."""
        target = self.target
        for point in target.points[:REAL_CALLS]:
            if time.time() > target.deadline:
                raise OutOfTime
            new = self.transition(target.rng, point.params, point.data, None)
            self.changes |= differs(target.flat.vector(new), point.x)
            for path in ignored(target.form.root):
                if fingerprint(get(new, path)) != fingerprint(get(point.params, path)):
                    target.scratch.add(path)

    def call(
        self, point: Point, start: np.ndarray, batch: int = 0, held: np.ndarray = NO_INPUTS
    ) -> Call:
        flat, (program, size, own) = self.target.flat, self.programs[batch]
        params, data = flat.value(point.params, start), point.data
        if size:
            mates = self.target.points[-size:]
            params, data = (
                stack([value if k == own else getattr(mate, name) for k, mate in enumerate(mates)])
                for name, value in (("params", params), ("data", data))
            )

        def function(tape: Any) -> np.ndarray:
            new = self.transition(tape, params, data, size or None)
            return flat.vector(part(new, own) if size else new)

        return Call(program, function, start, held)

    def survey(self, points: Iterator[Point]) -> None:
        """Run it from each point, and note the runs that do something new."""
        seen: set[Hashable] = set()
        owners = self.target.flat.owners
        for k, point in enumerate(points):
            call = self.call(point, point.x, batch := k % len(self.programs))
            with _coverage() as marks:
                trace = call()
            if trace.error:  # If that is the step's own fault, it is raised here.
                self.transition(self.target.rng, point.params, point.data, None)
            if trace.error or k < REPLAYS or not marks <= seen:
                require_repeatable(call, trace)
                others = (replace(point, params=p) for p in self.target.unsettled(point.params))
                for other in (self.call(each, point.x, batch)(trace.inputs) for each in others):
                    if other.error or differs(other.outputs, trace.outputs).any():
                        raise Untraceable(Reason.READS_IGNORED, self.target.ignored_names())
            if not np.isfinite(trace.outputs).all():
                raise Untraceable(Reason.NOT_FINITE)
            self.runs.append(StepRun(self, point, batch, point.x, trace, NO_INPUTS))
            at = np.flatnonzero(differs(trace.outputs, point.x))
            whole = at[trace.outputs[at] == trace.outputs[at].round()]
            marks.update(
                at.tolist(), zip(owners[whole], trace.outputs[whole].clip(-1, 9), strict=True)
            )
            self.changes[at] = True
            if not marks <= seen and (len(at) or not self.rare):
                self.rare.append(self.runs[-1])
                seen |= marks
        new = np.concatenate(
            [r.trace.outputs[differs(r.trace.outputs, r.start)] for r in self.runs]
        )
        if len(np.unique(new)) > len(self.runs) / 4 > REAL_CALLS and is_single(new):
            raise Untraceable(Reason.SINGLE_PRECISION)

    @functools.cached_property
    def moved(self) -> list[StepRun]:
        """The runs that changed something. They are independent and in no special order."""
        return [run for run in self.runs if differs(run.trace.outputs, run.start).any()]

    @functools.cached_property
    def ordered(self) -> tuple[list[StepRun], int, int]:
        """The runs in the order of examination; how many come first because they are likeliest
        to show an error; and how many are needed, with the random ones that follow those."""
        moved = self.moved
        if not moved:
            return [], 0, 0
        widest, extremes = ([moved[k] for k in each] for each in self._extremes())
        # The later a run is new, the rarer is what it does.
        chosen = [*moved[:FIRST], *self.rare[-MOST_RARE:], *widest[:FIRST]]
        needed = chosen + moved[:RANDOM_POINTS]
        mixed = itertools.zip_longest(widest + self.rare + extremes, moved[RANDOM_POINTS:])
        more = (run for pair in mixed for run in pair if run)
        return list(dict.fromkeys([*needed, *more])), len(set(chosen)), len(set(needed))

    def _extremes(self) -> tuple[list[int], list[int]]:
        """Among the runs that moved: those with a variable's largest or least value, and those
        that are extreme in a coordinate or a summary."""
        moved, ends = self.moved, self.target.flat.ends
        old, new = np.array([r.start for r in moved]), np.array([r.trace.outputs for r in moved])
        tables = [old, new]
        columns = [x[:, a:b] for x in (old, new) for a, b in itertools.pairwise(ends)]
        if len({len(run.point.y) for run in moved}) == 1 and len(moved[0].point.y):
            tables.append(y := np.array([run.point.y for run in moved]))
            columns += [y[:, a:b] for a, b in itertools.pairwise(self.target.flat_data.ends)]
        columns = [x for x in columns if x.size and np.ptp(x, axis=0).any()]
        # The step's own variables come first, as a floor or a fold shows at their ends.
        written = [new[:, a:b] for a, b in itertools.pairwise(ends) if self.changes[a:b].any()]
        widest = [
            k for x in written + columns for k in (x.min(axis=1).argmin(), x.max(axis=1).argmax())
        ]
        features = [f(x, axis=1) for x in [*columns, new - old] for f in (np.mean, np.std)]
        features += [abs(x).min(axis=1) for x in columns] + list(np.hstack(tables).T)
        return widest, [k for x in features for k in (x.argmax(), x.argmin())]

    @property
    def starts_with_a_choice(self) -> bool:
        """Whether its first draw has one distribution in every state, and others follow."""
        sites = [run.trace.sites for run in self.runs if not run.batch]
        firsts = {(s[0].slots.start, *(p.tobytes() for p in s[0].parameters)) for s in sites if s}
        return len(firsts) == 1 and all(sites) and any(len(s) > 1 for s in sites)


@contextmanager
def _coverage() -> Iterator[set[Hashable]]:
    """The instructions of the user's code that run meanwhile."""
    marks: set[Hashable] = set()

    def within(frame: FrameType, *_: Any) -> Any:
        marks.add((id(frame.f_code), frame.f_lasti))
        return within

    def enter(frame: FrameType, *_: Any) -> Any:
        if _is_users(frame.f_code.co_filename):
            frame.f_trace_opcodes = True
            return within
        return None

    before, collecting = sys.gettrace(), gc.isenabled()
    gc.disable()  # Other libraries' callbacks would run at random, and count as new code.
    sys.settrace(enter)
    try:
        yield marks
    finally:
        sys.settrace(before)
        if collecting:
            gc.enable()


@functools.cache
def _is_users(file: str) -> bool:
    standard = file.startswith(sysconfig.get_path("stdlib")) and "site-packages" not in file
    return not standard and not file.startswith(_LIBRARIES) and "<frozen" not in file
