"""Tracing a model and each step of its kernel, with the time shared fairly among the steps.

The result says which steps are exact and which have a gap. It holds no verdict.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...guard.global_state import one_blas_thread, quietly
from ...guard.guarded_call import Interruption, as_interruption, this_thread
from ...guard.time_limit import within
from ...model import Function, Model, Sweep
from ...simulators.pilot import run_pilot
from ...simulators.randomness import Purpose, stream
from ...values.flat import Uneven
from .argument import proves_an_error
from .examination import ExactDraw, Examination, StepEvidence
from .global_generators import all_generators, diverted, states_of
from .joint_density import JointDensity, Point
from .order import Dataflow
from .reasons import SIGNS_OF_ERROR, Cause, OutOfTime, Reason, Untraceable
from .steps import TracedStep

T = TypeVar("T")
SECONDS = 60.0
MOST_COORDINATES = 2000
PILOT_DRAWS = 40
POINTS, FEWEST_POINTS = 600, 40  # Draws of the model that each step is run from.
RUNS = 2500  # Of the traced functions. While fewer were made, further points are examined.
# Shares of the time: for drawing the points and running from them, and for further points.
SURVEY, LEISURE = 0.1, 0.15
WRAPPING_UP = 5.0  # Seconds, at the least, for the order of the steps or for the argument.
PATIENCE = 2.0  # Seconds. After them, a traced call that takes a second counts as stuck.
MOST_MOVES = 40  # On which a step's reading of a stale variable is tried.


@dataclass
class Analysis:
    """What tracing has shown. The one step of a kernel that is no sweep has an empty name."""

    functions: Mapping[str, Function]
    target: JointDensity | None = None
    steps: dict[str, TracedStep] = field(default_factory=dict)
    evidence: dict[str, StepEvidence] = field(default_factory=dict)
    causes: dict[str, Cause] = field(default_factory=dict)  # For each step that is not exact.
    proved_wrong: bool = False  # Whether a gap shows that the kernel is not invariant.
    dataflow: list[Dataflow[int]] | None = None  # Over coordinates, if all steps are exact.
    obstacle: Cause | None = None  # To all steps.
    cut: Interruption | None = None

    @property
    def exact(self) -> dict[str, StepEvidence]:
        return {name: each for name, each in self.evidence.items() if each.is_exact}

    @property
    def suspects(self) -> list[str]:
        """The steps that show a sign of an error."""
        return [name for name, cause in self.causes.items() if cause.reason in SIGNS_OF_ERROR]

    @property
    def wrong_conditionals(self) -> list[str]:
        """The steps with a Gibbs draw that is not the model's conditional."""
        return [k for k, cause in self.causes.items() if cause.reason is Reason.NOT_CONDITIONAL]

    def stale_variables(self, name: str) -> dict[str, np.ndarray]:
        """What an exact step integrates out, as a mask for each variable."""
        flat, stale = self.steps[name].target.flat, self.evidence[name].stale
        return {x.name: stale[flat.owners == k].reshape(x.shape) for k, x in enumerate(flat.leaves)}

    def may_collapse(self, name: str) -> bool:
        """Whether the step may be right if other steps redraw what it leaves stale."""
        evidence = self.evidence[name]
        ignores = evidence.imbalance and evidence.imbalance.ignored.any()
        return evidence.reason in _MAY_COLLAPSE or bool(ignores)


def analyse(model: Model, kernel: Function, seed: int, seconds: float) -> Analysis:
    analysis = Analysis(dict(kernel.steps) if isinstance(kernel, Sweep) else {"": kernel})
    # If this process has to be killed, its report needs the seed.
    crash_record = this_thread.guard.crash_record
    crash_record.remember(seed=crash_record.memo.get("seed", str(seed)))
    this_thread.guard.forget()
    tracer = _Tracer(analysis, seed, seconds)
    try:
        tracer.trace_model(model)
        tracer.survey_steps()
        tracer.examine_steps()
        tracer.wrap_up()
    except Untraceable as error:
        analysis.obstacle = error.cause
    except Uneven as error:
        analysis.obstacle = Cause(Reason.VARYING_SHAPE, (str(error),))
    except OutOfTime:
        analysis.obstacle = Cause(Reason.SLOW_MODEL)
    except KeyboardInterrupt as error:
        analysis.cut = as_interruption(error)
    return analysis


class _Tracer:
    target: JointDensity

    def __init__(self, analysis: Analysis, seed: int, seconds: float) -> None:
        self.analysis, self.seed, self.seconds = analysis, seed, seconds
        self.end, self.phases = time.time() + seconds, itertools.count()

    def guarded(self, work: Callable[[], T], deadline: float | None = None) -> T:
        def prepared() -> T:
            seeded = stream(self.seed, Purpose.EXACT, next(self.phases))
            with seeded, quietly(), diverted(), np.errstate(all="ignore"), one_blas_thread:
                return work()

        return within(deadline or time.time() + PATIENCE, prepared)

    def trace_model(self, model: Model) -> None:
        analysis, survey = self.analysis, SURVEY * self.seconds
        for function in (model.prior, model.simulate, *analysis.functions.values()):
            if language := getattr(function, "language", None):
                raise Untraceable(Reason.OTHER_LANGUAGE, language)
        hurry = time.time() + survey / 2
        pilot = within(self.end, partial(run_pilot, model, self.seed, PILOT_DRAWS, hurry))
        if pilot.size > MOST_COORDINATES:
            raise Untraceable(Reason.TOO_MANY_COORDINATES, pilot.size, MOST_COORDINATES)
        rng = np.random.default_rng([self.seed, Purpose.EXACT])
        target = self.guarded(partial(JointDensity, pilot, rng, self.end), self.end)
        hurry = time.time() + survey / 3

        def draw_points() -> None:
            while len(target.points) < (POINTS if time.time() < hurry else FEWEST_POINTS):
                target.add_point()

        self.guarded(draw_points, self.end)
        analysis.target = self.target = target
        analysis.steps = {k: TracedStep(k, f, target) for k, f in analysis.functions.items()}

    def with_global_lock(self, names: list[str]) -> Iterator[str]:
        """Each step may take an equal share of the time that is left at its turn."""
        for k, name in enumerate(names):
            self.target.deadline = time.time() + (self.end - time.time()) / (len(names) - k)
            yield name

    def attempt(self, name: str, work: Callable[[], Any], deadline: float | None = None) -> None:
        """What keeps one step from being traced leaves the others."""
        try:
            self.guarded(work, deadline)
            return
        except Untraceable as error:
            cause = error.cause
        except OutOfTime:
            cause = Cause(Reason.OUT_OF_TIME)
        except Interruption as cut:
            if cut.stopped == "interrupt":
                raise
            cause = Cause(Reason.STUCK, (cut.stuck,)) if cut.stuck else Cause(Reason.OUT_OF_TIME)
        self.analysis.evidence[name] = StepEvidence.of(self.target.flat.size, cause)

    def survey_steps(self) -> None:
        """Run each step with a real generator, and then on the tape from each point."""
        steps, evidence = self.analysis.steps, self.analysis.evidence
        for name in steps:  # A slow step is given up early, so as to leave time for the others.
            self.target.deadline = time.time() + (self.end - time.time()) / (len(steps) + 1)
            self.attempt(name, steps[name].rehearse, self.target.deadline)
        others = [each for each in all_generators() if each is not self.target.rng.bit_generator]
        for name in (name for name in steps if name not in evidence):
            self.target.deadline = time.time() + (self.end - time.time()) / len(steps)
            self.attempt(name, partial(self.survey, steps[name], others))

    def survey(self, step: TracedStep, generators: list[Any]) -> None:
        hurry = time.time() + SURVEY * self.seconds / len(self.analysis.steps)

        def points() -> Iterator[Point]:
            for k, point in enumerate(self.target.points):
                if k < FEWEST_POINTS or time.time() < hurry:
                    yield point

        before = states_of(generators)
        step.survey(points())
        if states_of(generators) != before:
            raise Untraceable(Reason.OWN_RANDOMNESS)

    def examine_steps(self) -> None:
        """In rounds. A step that ran out of time goes on with what the others have left, and one
        that may integrate variables out is examined again once their draws are known as exact."""
        analysis, examinations = self.analysis, dict[str, Examination]()
        traced = [name for name in reversed(analysis.steps) if name not in analysis.evidence]

        def is_due(name: str) -> bool:
            if name not in examinations:
                return True
            reason = analysis.evidence[name].reason
            if reason is Reason.OUT_OF_TIME:
                return True
            return reason in _MAY_COLLAPSE and len(examinations[name].draws) < len(self.draws())

        def examine(name: str) -> None:
            analysis.evidence[name] = examinations[name].conclude()

        for _ in range(2 * len(traced)):
            for name in self.with_global_lock([name for name in traced if is_due(name)]):
                known = analysis.evidence.get(name)
                if not known or known.reason is not Reason.OUT_OF_TIME:
                    examinations[name] = self.examination(name, len(traced))
                self.attempt(name, partial(examine, name))

    def draws(self) -> list[ExactDraw]:
        return [each.draw for each in self.analysis.exact.values() if each.draw]

    def examination(self, name: str, count: int) -> Examination:
        steps = self.analysis.steps
        others = [step.changes & (other != name) for other, step in steps.items()]
        hurry = time.time() + LEISURE * self.seconds / count
        return Examination(steps[name], self.draws(), np.any(others, axis=0), RUNS // count, hurry)

    def wrap_up(self) -> None:
        analysis = self.analysis
        self.target.deadline = math.inf  # The words of a finding have a limit of their own.
        for name in analysis.steps:
            evidence = analysis.evidence[name]
            if evidence.imbalance:
                analysis.causes[name] = self.guarded(evidence.imbalance.cause)
            elif not evidence.is_exact:
                analysis.causes[name] = evidence.obstacles[0]
        self.target.deadline = max(self.end, time.time() + WRAPPING_UP)
        with suppress(OutOfTime):
            if not analysis.causes:
                analysis.dataflow = self.guarded(partial(_dataflow, analysis))
            elif analysis.wrong_conditionals:
                argument = partial(proves_an_error, analysis.steps, analysis.evidence)
                analysis.proved_wrong = self.guarded(argument)


_MAY_COLLAPSE = {
    Reason.IGNORES,
    Reason.READS_REPLACED,
    Reason.LEAVES_SUPPORT,
    Reason.GAP_AFTER_COLLAPSE,
}


def _dataflow(analysis: Analysis) -> list[Dataflow[int]]:
    """Coordinates that all steps treat alike are read, or not, together."""
    steps = {name: analysis.evidence[name] for name in analysis.steps}
    masks = np.array([mask for each in steps.values() for mask in (each.stale, each.written)])
    stale, alike = masks[::2].any(axis=0), np.unique(masks, axis=1, return_inverse=True)[1].ravel()
    dataflow = []
    for name, evidence in steps.items():
        reads = np.zeros_like(stale)
        moves = evidence.moves[: MOST_MOVES * len(evidence.moves) // len(evidence.balanced)]
        for group in (alike == k for k in np.unique(alike[stale])):
            reads |= group & any(move.reads(group & ~move.before) for move in moves)
        uses = reads, evidence.written, evidence.stale
        dataflow.append(Dataflow(name, *(frozenset(np.flatnonzero(m).tolist()) for m in uses)))
    return dataflow
