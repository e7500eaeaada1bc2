"""The model's joint distribution: draws from it, and ratios of its density.

The density comes from tracing `prior` and `simulate`. Where one cannot be traced, the user's
`log_prior` or `log_likelihood` stands in.
"""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import UsageError, listed
from ...guard.guarded_call import this_thread
from ...model import is_batched, title
from ...simulators.pilot import Pilot
from ...values.batch import stack
from ...values.copying import copy
from ...values.flat import Flat, Uneven, ignored
from ...values.form import Form, get, put
from ...values.kinds import like, numbers
from ...values.walking import Path, dotted
from .change_of_variables import independent
from .density import Density, Request, density
from .program import NO_INPUTS, Call, Execution, Program, differs
from .reasons import Cause, Impossible, LostInRounding, OutOfTime, Reason, Untraceable
from .structure import structure_of

REPLAYS = 30  # Draws on which the prior and the simulator must follow from their inputs.
DISAGREEMENT = 1e-5  # In logs, between a given density and the traced one.
GIVEN = {"prior": "log_prior", "simulate": "log_likelihood"}
_FORMS = {"prior": "log_prior(params)", "simulate": "log_likelihood(params, data)"}


@dataclass(frozen=True, eq=False)
class Point:
    params: Any
    data: Any
    x: np.ndarray  # The params as a vector.
    y: np.ndarray
    inputs: dict[str, np.ndarray]  # Those that gave them.
    known: dict[tuple[str, bytes], Density] = field(default_factory=dict)


@dataclass(frozen=True)
class Ratio:
    log: float
    free: tuple[np.ndarray, np.ndarray]  # Of the params, in each of the two states.
    error: float


class JointDensity:
    def __init__(self, pilot: Pilot, rng: np.random.Generator, deadline: float) -> None:
        self.joint, self.rng, self.deadline = pilot.joint, rng, deadline
        self.model, self.form = pilot.joint.model, pilot.layout.forms[0]
        self.flat, self.points = Flat(self.form, pilot.draws[0].rows), list[Point]()
        self.problems: dict[str, Cause] = {}
        self.disagreements: dict[str, float] = {}
        try:  # What is ignored in the data is still conditioned on.
            rows = pilot.draws[1].rows
            self.flat_data = Flat(Form("data", pilot.draws[1], self.joint.shared), rows)
            self.flat_data.vector(rows[0])
        except Uneven as error:
            self.problems["simulate"] = Cause(Reason.VARYING_SHAPE, (str(error),))
        sizes = self.flat.size, 0 if self.problems else self.flat_data.size
        self.programs = {k: self.program(n) for k, n in zip(GIVEN, sizes, strict=True)}
        self.programs["prior"].constant = True
        self.order = np.arange(self.flat.size)
        self.scratch: set[Path] = set()  # What is ignored, and a step was seen to write.
        self.rows = pilot.draws[0].rows
        for role in (role for role in GIVEN if role not in self.problems):
            try:
                self._try(role)
            except Untraceable as error:
                self.problems[role] = error.cause
        for role, problem in self.problems.items():
            self._given(role, problem)

    def program(self, size: int) -> Program:
        return Program(size, self.rng, lambda: self.deadline)

    def _try(self, role: str) -> None:
        for params in self.rows[:REPLAYS]:
            call = self._call(role, params)
            require_repeatable(call, trace := call())
            if role == "simulate":
                others = (self._call(role, other)(trace.inputs) for other in self.unsettled(params))
                if any(differs(other.outputs, trace.outputs).any() for other in others):
                    raise Untraceable(Reason.READS_IGNORED, self.ignored_names())
        every = np.ones(call.program.size, bool)
        density(Request(call, trace.outputs, every, ~every, trace.inputs))
        if role == "prior":  # Of a simplex, the largest share is then the one that is derived.
            self.order = structure_of(call, trace).breadth * self.flat.size + self.flat.owners

    def _call(self, role: str, params: Any, kept: list[Any] | None = None) -> Call:
        def function(tape: Any) -> np.ndarray:
            value = self.joint.params(tape) if role == "prior" else self.joint.data(tape, params)
            if kept is not None:
                kept.append(value)
            return (self.flat if role == "prior" else self.flat_data).vector(value)

        return Call(self.programs[role], function)

    def add_point(self) -> None:
        values, vectors, inputs = list[Any](), list[np.ndarray](), dict[str, np.ndarray]()
        for role in GIVEN:
            if role not in self.problems:
                trace = self._call(role, values[0] if values else None, values)()
                if trace.error:
                    raise trace.error
                vector, inputs[role] = trace.outputs, trace.inputs
            elif role == "prior":
                values.append(self.joint.params(self.rng))
                vector = self.flat.vector(values[0])
            else:
                values.append(self.joint.data(self.rng, values[0]))
                try:
                    vector = self.flat_data.vector(values[1])
                except (Uneven, AttributeError):
                    vector = NO_INPUTS
            vectors.append(vector)
        self.points.append(Point(values[0], values[1], vectors[0], vectors[1], inputs))

    def unsettled(self, params: Any) -> list[Any]:
        """`params`, with other values in what the model ignores."""
        found = []
        for path in ignored(self.form.root):
            value = get(params, path)
            found += [put(params, path, get(row, path)) for row in self.rows[-2:]]
            if (array := numbers(value)) is not None and path in self.scratch:
                others = (np.nan_to_num(array) * k + k for k in (1, -3, 10_000))
                found += [
                    put(params, path, like(value, np.asarray(x, array.dtype))) for x in others
                ]
        return found

    @functools.cached_property
    def matrix(self) -> np.ndarray:
        return np.array([point.x for point in self.points])

    @functools.cached_property
    def _atoms(self) -> list[np.ndarray]:
        counted = (np.unique(column, return_counts=True) for column in self.matrix.T)
        return [values[counts > 1] for values, counts in counted]

    @functools.cached_property
    def _unconstrained(self) -> np.ndarray:
        """The coordinates that are no linear function of those before them."""
        centred = self.matrix[:200] - self.matrix[0]
        centred = centred / np.maximum(abs(centred).max(axis=1, keepdims=True), 1e-300)
        enough = len(centred) > self.flat.size + 1
        return np.isin(range(self.flat.size), independent(centred.T)) | (not enough)

    def continuous(self, x: np.ndarray) -> np.ndarray:
        return (x != x.round()) & [v not in atoms for v, atoms in zip(x, self._atoms, strict=True)]

    @functools.cached_property
    def mixed(self) -> np.ndarray:
        """The coordinates that have a density in some states and an atom in others."""
        kinds = np.array([self.continuous(point.x) for point in self.points[:40]])
        return np.asarray(kinds.any(axis=0) & ~kinds.all(axis=0))

    def names(self, mask: np.ndarray) -> list[str]:
        """Each variable by its name if all of it is meant, and otherwise by coordinates."""
        found, flat = [], self.flat
        for k in np.unique(flat.owners[mask]):
            name, at = flat.leaves[k].name, np.flatnonzero(mask & (flat.owners == k))
            whole = len(at) == flat.ends[k + 1] - flat.ends[k]
            some = listed([flat.name(j) for j in at[:5]])
            found.append(self.model.log_scale.get(name, name) if whole else some)
        return found

    def ratio(self, point: Point, first: np.ndarray, second: np.ndarray, thorough: bool) -> Ratio:
        """Of the joint density at the second state to that at the first, with the point's data."""
        (a, b), (c, d) = (self._pair(role, point, (first, second), thorough) for role in GIVEN)
        if (c.free != d.free).any():
            raise Untraceable(Reason.CHANGES_CENSORING)
        return Ratio(
            b.log - a.log + d.log - c.log, (a.free, b.free), sum(e.error for e in (a, b, c, d))
        )

    def _pair(
        self, role: str, point: Point, states: tuple[np.ndarray, ...], thorough: bool
    ) -> list[Density]:
        """What the user gave stands in where tracing fails, and is checked where it does not."""
        function = getattr(self.model, GIVEN[role])
        if role not in self.problems:
            try:
                traced = [self._traced(role, point, x, thorough) for x in states]
            except (Impossible, LostInRounding):
                raise
            except Untraceable as error:
                details = self._title(role), error.cause.clause
                raise Untraceable(Reason.LEAVES_SUPPORT, *details) from None
            if function and role not in self.disagreements:
                self._compare(role, point, states, traced, thorough)
            return traced
        given = [self._evaluated(role, point, x) for x in states]
        if given[1].log == -np.inf < given[0].log:
            raise Impossible
        if not np.isfinite([each.log for each in given]).all():
            raise Untraceable(Reason.GIVEN_NOT_FINITE, GIVEN[role])
        return given

    def _compare(
        self,
        role: str,
        point: Point,
        states: tuple[np.ndarray, ...],
        traced: list[Density],
        thorough: bool,
    ) -> None:
        a, b = (self._evaluated(role, point, x) for x in states)
        if role == "prior" and a.free.sum() != traced[0].free.sum():
            return  # It may be the density of other coordinates.
        gap = abs(b.log - a.log - traced[1].log + traced[0].log)
        if not gap < DISAGREEMENT + 100 * sum(each.error for each in traced):
            if thorough:
                self.disagreements[role] = gap
            else:
                self._pair(role, point, states, True)

    def _traced(self, role: str, point: Point, x: np.ndarray, thorough: bool) -> Density:
        if thorough or (role, x.tobytes()) not in point.known:
            is_prior = role == "prior"
            call = self._call(role, None if is_prior else self.flat.value(point.params, x))
            every, guess = np.ones(call.program.size, bool), point.inputs.get(role, NO_INPUTS)
            target, order = (x, self.order) if is_prior else (point.y, None)
            found = density(Request(call, target, every, ~every, guess, order, thorough))
            point.known[role, x.tobytes()] = found
        return point.known[role, x.tobytes()]

    def _evaluated(self, role: str, point: Point, x: np.ndarray) -> Density:
        function, params = getattr(self.model, GIVEN[role]), self.flat.value(point.params, x)
        state = (params,) if role == "prior" else (params, point.data)
        copies = (copy(stack([v]) if is_batched(function) else v, self.joint.shared) for v in state)
        try:
            value = this_thread.guard.call(GIVEN[role], state, function, *copies)
        except Exception:
            if x is point.x:
                raise
            value = np.nan
        if (array := numbers(value)) is None:
            raise UsageError(f"{GIVEN[role]} must return a number, not {value!r}")
        free = self.continuous(x) & self._unconstrained if role == "prior" else np.zeros(0, bool)
        return Density(float(array.sum()), free, NO_INPUTS, 1e-15 * abs(float(array.sum())))

    def derived(self, point: Point, x: np.ndarray) -> np.ndarray:
        """The continuous coordinates that follow from the others."""
        return self.continuous(x) & ~self._pair("prior", point, (x, x), False)[0].free

    def completed(self, point: Point, x: np.ndarray, derived: np.ndarray) -> np.ndarray:
        """`x`, with what is `derived` brought up to date."""
        if not derived.any() or "prior" in self.problems:
            return x
        call, none = self._call("prior", None), np.zeros(len(x), bool)
        request = Request(call, np.where(derived, np.nan, x), none, ~none, point.inputs["prior"])
        return np.where(derived, call(density(request).inputs).outputs, x)

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """For work that is dropped if it takes longer."""
        usual, self.deadline = self.deadline, min(self.deadline, time.time() + seconds)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.deadline = usual

    def _given(self, role: str, problem: Cause) -> None:
        if getattr(self.model, GIVEN[role]) is None:
            details = self._title(role), problem.clause, _FORMS[role]
            raise Untraceable(Reason.MODEL_UNTRACEABLE, *details)

    def _title(self, role: str) -> str:
        return title(role, getattr(self.model, role))

    def ignored_names(self) -> str:
        return listed([dotted("", path) for path in ignored(self.form.root)])


def require_repeatable(call: Call, trace: Execution) -> None:
    """A trace must follow from its inputs."""
    if trace.error:
        raise Untraceable(Reason.RAISES, repr(trace.error))
    if call.program.tape.bit_generator.state != call.program.untouched:
        raise Untraceable(Reason.COMPILED)
    if differs(call(trace.inputs).outputs, trace.outputs).any():
        raise Untraceable(Reason.OWN_RANDOMNESS)
