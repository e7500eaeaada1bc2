"""Fitting a check on its pilot: all that is fixed before the kernel is first called."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...comparison import controls, learner
from ...comparison.controls import Control
from ...errors import UsageError
from ...model import Function, is_batched
from ...simulators.joint import Joint
from ...simulators.looks import Looks
from ...simulators.pilot import Pilot
from ...simulators.reading import dependent_parts, unread
from ...simulators.support import Support
from ...simulators.transition import Transition
from ...test_functions.scorer import Scorer
from ...values.layout import Layout
from ...values.variable import ScriptNotation, Variable, rows_of
from .settings import Settings


@dataclass(frozen=True)
class Job:
    """What a worker needs to run any batch."""

    joint: Joint
    layout: Layout
    transition: Transition
    support: Support
    scorer: Scorer
    controls: Sequence[Control]
    seed: int
    alpha: float
    size: int  # The most numbers in a draw.
    ranges: Sequence[tuple[slice, float, float]]  # Each parameter's rows, and its pilot's range.
    omit: np.ndarray | None  # See Settings.
    thrifty: bool  # Whether draws from the model are dear: slow to make, or to read.
    looks: Looks | None  # For a script.

    @functools.cached_property
    def candidates(self) -> np.ndarray:
        return learner.candidates(self.scorer.log_weights, self.scorer.of_params)

    @functools.cached_property
    def must_move(self) -> np.ndarray:
        variables = self.layout.variables
        params = np.repeat([v.role == "params" for v in variables], [v.size for v in variables])
        return params & ~self.scorer.constant

    @functools.cached_property
    def pivots(self) -> np.ndarray:
        """The test functions that are a parameter's residual, and so do not follow the data."""
        residual = self.scorer.where(
            [b.factors[0].quantity.kind == "residual" for b in self.scorer.blocks]
        )
        return self.scorer.plain[residual[self.scorer.plain]]

    @property
    def batched(self) -> bool:
        """Whether one call of a user's function serves several chains."""
        model = self.joint.model
        return self.transition.many or is_batched(model.prior) or is_batched(model.simulate)


@dataclass(frozen=True)
class Grounds:
    """What else the verdict needs of the pilot."""

    values: np.ndarray  # (coordinate, draw)
    unread: Sequence[str]
    hurried: bool


def fit(pilot: Pilot, kernel: Function, seed: int, settings: Settings) -> tuple[Job, Grounds]:
    joint, layout, (params, data, _) = pilot.joint, pilot.layout, pilot.draws
    if all(variable.role == "data" for variable in layout.variables):
        raise UsageError(
            "the prior draws nothing that can be scored; return numbers and arrays, in a dict or "
            "an object, or give the model test_functions={name: g}"
        )
    values, omit = pilot.values(), None
    if settings.omit is not None:
        omit = np.concatenate([_omitted(variable, settings.omit) for variable in layout.variables])
        values[omit] = 0
    scorer, chosen = Scorer(layout.variables, values), list[Control]()
    if omit is None:
        parts = layout.forms[1].parts
        depends, certain = dependent_parts(joint, parts, params, seed)
        if depends:
            chosen += controls.swapped([p.name for p in parts], [p.name for p in certain])
        chosen += controls.mirrored(scorer)
    ranges = [
        (rows, np.fmin.reduce(values[rows], None), np.fmax.reduce(values[rows], None))
        for variable, rows in rows_of(layout.variables).items()
        if variable.role == "params"
    ]
    support, size = Support(pilot), max(pilot.size, len(values))
    transition = Transition(kernel, layout.forms[0], support)
    notation = layout.forms[0].notation
    job = Job(
        joint,
        layout,
        transition,
        support,
        scorer,
        chosen,
        seed,
        settings.alpha,
        size,
        ranges,
        omit,
        # A draw that is made by another language or library costs about as much as a kernel call.
        pilot.hurried or pilot.elaborate or hasattr(joint.model.prior, "language"),
        Looks(pilot, transition, notation) if isinstance(notation, ScriptNotation) else None,
    )
    return job, Grounds(values, unread(joint, layout, params, data), pilot.hurried)


def _omitted(variable: Variable, omit: Mapping[str, np.ndarray]) -> np.ndarray:
    if not variable.parts:
        return np.broadcast_to(omit.get(variable.key, False), variable.shape).ravel()
    return np.full(variable.size, any(part in omit for part in variable.parts))
