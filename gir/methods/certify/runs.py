"""A step as a program, run from many points; and the order in which those runs are examined."""

import functools
import itertools
import os
import sys
import sysconfig
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import FrameType
from typing import Any

import numpy as np
import scipy

from ...model import Function, Sweep
from ...simulators.transition import Transition
from ...values.flat import ignored
from ...values.form import get
from ...values.kinds import is_single
from ...values.many import part, stack
from ...values.walking import fingerprint
from . import families
from .program import NO_INPUTS, Call, Trace, differs
from .target import Point, Target, require_repeatable
from .trouble import Untraceable

# A batched step runs beside other chains, where a sum with no axis shows: (chains, its own).
BATCHES = ((2, 1), (1, 0), (3, 0))
REPLAYS = 60
FIRST, MOST_RARE, MOST_EXTREME, REAL_CALLS = 3, 16, 24, 10
_HERE = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_LIBRARIES = tuple(os.path.join(p, "") for p in (_HERE, *np.__path__, *scipy.__path__))


@dataclass(frozen=True, eq=False)
class Run:
    step: "Step"
    point: Point
    batch: int
    start: np.ndarray
    trace: Trace
    held: np.ndarray

    def call(self, start: np.ndarray | None = None) -> Call:
        return self.step.call(
            self.point, self.start if start is None else start, self.batch, self.held
        )

    def again(self, inputs: np.ndarray, start: np.ndarray | None = None) -> "Run":
        start = self.start if start is None else start
        return replace(self, start=start, trace=self.call(start)(inputs))

    def holding(self) -> "Run":
        """With its first draw as given."""
        held, at = np.full(self.trace.sites[0].slots.stop, np.nan), self.trace.sites[0].slots
        held[at] = self.trace.inputs[at]
        return replace(self, held=held)


class Step:
    def __init__(self, name: str | None, function: Function, target: Target) -> None:
        self.target, self.runs, self.rare = target, list[Run](), list[Run]()
        self.transition = Transition(Sweep(**{name: function}) if name else function, target.form)
        batches = BATCHES if self.transition.many else ((0, 0),)
        self.programs = [(target.program(target.flat.size), *batch) for batch in batches]
        self.changes = np.zeros(target.flat.size, bool)
        self.repeatable = False

    def rehearse(self) -> None:
        """With a real generator, so that the user's own errors are told as they are."""
        target = self.target
        for point in target.points[:REAL_CALLS]:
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
                        raise Untraceable(
                            f"it reads {self.target.ignored_names()}, which the model ignores",
                            "Compute that from the params, or fix it outside them",
                        )
            if not np.isfinite(trace.outputs).all():
                raise Untraceable("it returns a value that is not finite")
            self.runs.append(Run(self, point, batch, point.x, trace, NO_INPUTS))
            at = np.flatnonzero(differs(trace.outputs, point.x))
            whole = at[trace.outputs[at] == trace.outputs[at].round()]
            marks.update(
                at.tolist(), zip(owners[whole], trace.outputs[whole].clip(-1, 9), strict=True)
            )
            self.changes[at] = True
            if not marks <= seen and (len(at) or not self.rare):
                self.rare.append(self.runs[-1])
                seen |= marks
        self.repeatable = True
        new = np.concatenate(
            [r.trace.outputs[differs(r.trace.outputs, r.start)] for r in self.runs]
        )
        if len(np.unique(new)) > len(self.runs) / 4 > REAL_CALLS and is_single(new):
            raise Untraceable("it computes in single precision", "Use doubles")

    @functools.cached_property
    def ordered(self) -> tuple[list[Run], int, int]:
        """The runs that are likeliest to show an error first; how many of them are a must, and
        how many are tried if there is time."""
        moved = [run for run in self.runs if differs(run.trace.outputs, run.start).any()]
        if not moved:
            return [], 0, 0
        old, new = (
            np.array(x) for x in zip(*((r.start, r.trace.outputs) for r in moved), strict=True)
        )
        ends, tables = self.target.flat.ends, [old, new]
        columns = [x[:, a:b] for x in (old, new) for a, b in itertools.pairwise(ends)]
        if len({len(run.point.y) for run in moved}) == 1 and len(moved[0].point.y):
            tables.append(y := np.array([run.point.y for run in moved]))
            columns += [y[:, a:b] for a, b in itertools.pairwise(self.target.flat_data.ends)]
        columns = [x for x in columns if x.size and np.ptp(x, axis=0).any()]
        widest = [k for x in columns for k in (x.max(axis=1).argmax(), x.min(axis=1).argmin())]
        features = [f(x, axis=1) for x in [*columns, new - old] for f in (np.mean, np.std)]
        features += [abs(x).min(axis=1) for x in columns] + list(np.hstack(tables).T)
        extremes = [k for x in features for k in (x.argmax(), x.argmin())]
        # The later a run is new, the rarer is what it does.
        must = [*moved[:FIRST], *self.rare[-MOST_RARE:], *(moved[k] for k in widest[:FIRST])]
        wanted = must + [moved[k] for k in widest[:MOST_EXTREME]]
        mixed = itertools.zip_longest((moved[k] for k in widest + extremes), moved)
        more = (run for pair in mixed for run in pair if run)
        return list(dict.fromkeys([*wanted, *self.rare, *more])), len(set(must)), len(set(wanted))

    @property
    def can_hold(self) -> bool:
        """Whether its first draw has one distribution in every state, and others follow."""
        sites = [run.trace.sites for run in self.runs if not run.batch]
        firsts = {(s[0].slots.start, *(p.tobytes() for p in s[0].parameters)) for s in sites if s}
        return len(firsts) == 1 and all(sites) and any(len(s) > 1 for s in sites)

    @property
    def shuffles(self) -> bool:
        """Whether that draw is a permutation."""
        _, family, shape, parameters = self.runs[0].trace.sites[0]
        return family is families.integers and np.array_equal(
            parameters[0], range(shape[-1] if shape else 0, 0, -1)
        )

    def reads(self, mask: np.ndarray, runs: int = 8) -> bool:
        """A quick look at whether its result depends on these values, or holds them."""
        for k, run in enumerate(self.runs[:runs], 1):
            other = run.again(run.trace.inputs, np.where(mask, self.target.points[-k].x, run.start))
            a, b, used = run.trace, other.trace, run.trace.used
            if b.error or differs(a.outputs, b.outputs).any():
                return True
            if differs(a.log_densities(used), b.log_densities(used)).any():
                return True
        return False

    @functools.cached_property
    def redraws(self) -> np.ndarray:
        """The coordinates that it may replace without reading them."""
        if not self.repeatable:
            return self.changes
        return np.array([not self.reads(mask) for mask in np.eye(len(self.changes), dtype=bool)])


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

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        yield marks
    finally:
        sys.settrace(before)


@functools.cache
def _is_users(file: str) -> bool:
    standard = file.startswith(sysconfig.get_path("stdlib")) and "site-packages" not in file
    return not standard and not file.startswith(_LIBRARIES) and "<frozen" not in file
