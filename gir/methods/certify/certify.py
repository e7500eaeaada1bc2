"""`gir.certify`."""

import itertools
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...errors import positive_number
from ...guard.limit import on_guard, within
from ...guard.turns import one_blas_thread, quietly
from ...guard.watch import Cut, as_cut, own
from ...model import Function, Model, Sweep, require_signature
from ...result.records import Proof
from ...simulators.pilot import require_model, run_pilot
from ...simulators.randomness import Purpose, resolve_seed, stream
from ...values.flat import Uneven
from .conclusion import Case, Concluded, concluded
from .diversion import all_generators, diverted, states_of
from .examining import Examination, Finding, examine
from .runs import Step
from .target import ModelUntraceable, Point, Target
from .trouble import TooLarge, Untraceable

T = TypeVar("T")
SECONDS, RUNS = 25.0, 5000
PILOT_DRAWS, POINTS, FEWEST_POINTS, MOST_COORDINATES = 40, 600, 40, 2000
# Shares of the time: for the points and the first runs from them, and for points that are no must.
SURVEY, LEISURE = 0.2, 0.3
AFTER_A_FAULT, WRAPPING_UP = (
    0.6,
    2.0,
)  # The share that a failure may take; and seconds for its words.
PATIENCE = 2.0  # Seconds. After them, a traced call that takes a second counts as stuck.
SMALLER = "Certify it at a smaller size, where its errors are the same, or allow more time"
TOO_LARGE = Untraceable("it is too large or too slow to be traced in the time allowed", SMALLER)


def certify(
    model: Model, kernel: Function, *, seed: int | None = None, max_seconds: float | None = None
) -> Proof:
    """Compute the density of each step from its code, and check its balance with the model's.

    Each step is exact, wrong or unknown. A pass needs all to be exact and their order valid.
    It ends after `max_seconds`, by default 25, with the steps that are left unknown.
    """
    return run_certify(model, kernel, seed, max_seconds).proof


@on_guard()
def run_certify(
    model: Model, kernel: Function, seed: int | None, max_seconds: float | None
) -> Concluded:
    require_model(model)
    require_signature("kernel", kernel)
    seconds = SECONDS if max_seconds is None else positive_number("max_seconds", max_seconds)
    functions = dict(kernel.steps) if isinstance(kernel, Sweep) else {"": kernel}
    case, box = Case(resolve_seed(seed), list(functions)), own.watch.box
    box.remember(seed=box.memo.get("seed", str(case.seed)))
    own.watch.forget()
    work = _Work(case, seconds)
    try:
        work.prepare(model, functions)
        work.examine_all()
    except Untraceable as error:
        case.obstacle = error
    except Uneven as error:
        case.obstacle = ModelUntraceable(str(error), "Only params of fixed shapes can be traced")
    except TooLarge:
        case.obstacle = ModelUntraceable("the model is too large or too slow to be traced", SMALLER)
    except KeyboardInterrupt as error:
        case.cut = as_cut(error)
    return concluded(case)


@dataclass
class _Work:
    case: Case
    seconds: float
    began: float = field(default_factory=time.time)
    phases: Iterator[int] = field(default_factory=itertools.count)
    generators: list[Any] = field(default_factory=list)

    def by(self, share: float) -> float:
        return self.began + share * self.seconds

    def guarded(self, work: Callable[[], T], deadline: float | None = None) -> T:
        def prepared() -> T:
            seeded = stream(self.case.seed, Purpose.EXACT, next(self.phases))
            with seeded, quietly(), diverted(), np.errstate(all="ignore"), one_blas_thread:
                return work()

        return within(deadline or time.time() + PATIENCE, prepared)

    def prepare(self, model: Model, functions: Mapping[str, Function]) -> None:
        case, end = self.case, self.by(1)
        for function in (model.prior, model.simulate, *functions.values()):
            if language := getattr(function, "language", None):
                raise ModelUntraceable(f"its draws are made in {language}")
        pilot = within(end, partial(run_pilot, model, case.seed, PILOT_DRAWS, self.by(SURVEY / 2)))
        if pilot.size > MOST_COORDINATES:
            raise ModelUntraceable(
                f"a draw has {pilot.size:,} coordinates, and the limit is {MOST_COORDINATES:,}",
                "Certify it at a smaller size, where its errors are the same",
            )
        rng = np.random.default_rng([case.seed, Purpose.EXACT])
        case.target = target = self.guarded(partial(Target, pilot, rng, end), end)
        case.steps = {name: Step(name, f, target) for name, f in functions.items()}
        hurry = time.time() + SURVEY * self.seconds / 3

        def draw_points() -> None:
            while len(target.points) < (POINTS if time.time() < hurry else FEWEST_POINTS):
                target.add_point()
            for step in case.steps.values():
                step.rehearse()

        self.guarded(draw_points, end)
        self.generators = [each for each in all_generators() if each is not rng.bit_generator]
        for name, step in case.steps.items():
            self.attempt(name, partial(self.survey, step))

    def survey(self, step: Step) -> None:
        hurry = time.time() + SURVEY * self.seconds / len(self.case.steps)

        def points() -> Iterator[Point]:
            for k, point in enumerate(step.target.points):
                if k < FEWEST_POINTS or time.time() < hurry:
                    yield point

        before = states_of(self.generators)
        step.survey(points())
        if states_of(self.generators) != before:
            step.repeatable = False
            raise Untraceable("it has random numbers of its own", "Draw from rng")

    def attempt(self, name: str, work: Callable[[], Finding | None]) -> None:
        """What keeps one step from being traced leaves the others."""
        size, finding = len(self.case.steps[name].changes), None
        try:
            finding = self.guarded(work)
        except Untraceable as doubt:
            finding = Finding.of(size, doubt)
        except TooLarge:
            finding = Finding.of(size, TOO_LARGE)
        except Cut as cut:
            if cut.stopped == "interrupt":
                raise
            stuck = cut.stuck.split(". Look for")[0]
            finding = Finding.of(
                size, Untraceable(stuck[:1].lower() + stuck[1:] or TOO_LARGE.reason)
            )
        if finding:
            self.case.findings[name] = finding

    def examine_all(self) -> None:
        """A step that integrates variables out waits for the exact draws of them."""
        case, tried = self.case, dict[str, int]()
        names = [name for name in reversed(case.steps) if name not in case.findings]
        for name in names * len(names):
            exact = (f for f in case.findings.values() if f.status == "exact")
            draws = [finding.draw for finding in exact if finding.draw]
            if (last := case.findings.get(name)) and (
                last.status != "unknown" or tried[name] == len(draws) or not _may_collapse(last)
            ):
                continue
            others = [step for other, step in case.steps.items() if other != name]
            nothing = np.zeros_like(case.steps[name].changes)

            def mendable(others: list[Step] = others, nothing: np.ndarray = nothing) -> np.ndarray:
                return np.any([nothing, *(step.redraws for step in others)], axis=0)

            hurry = min(time.time() + LEISURE * self.seconds / len(names), self.by(0.6))
            tried[name] = len(draws)
            if any(finding.status == "wrong" for finding in case.findings.values()):
                case.steps[name].target.deadline = self.by(AFTER_A_FAULT)
            self.attempt(
                name,
                partial(
                    examine,
                    Examination(case.steps[name], draws, mendable, RUNS // len(names), hurry),
                ),
            )
        assert case.target
        case.target.deadline = max(self.by(1), time.time() + WRAPPING_UP)
        for name in names:
            self.attempt(name, partial(case.describe, name))
        with suppress(TooLarge):
            self.guarded(case.wire)


def _may_collapse(finding: Finding) -> bool:
    return any(
        "out of balance" in doubt.reason or "state at" in doubt.reason for doubt in finding.doubts
    )
