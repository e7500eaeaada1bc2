"""All that a check fixes from its pilot sample, before the kernel is first called."""

import functools
from collections.abc import Sequence

import numpy as np

from ...comparison import learner
from ...comparison.controls import Control, controls_for
from ...comparison.extremes import SupportStatistics
from ...comparison.sample import size_for_kernel
from ...model import Function, is_batched
from ...simulators.pilot import Pilot
from ...simulators.returned_forms import ReturnedForms
from ...simulators.support import Support
from ...simulators.transition import Transition
from ...test_functions.scorer import Scorer
from ...values.variable import matrix, rows_of


class Setup:
    """The model and the kernel, with the test functions and controls that the pilot gave.

    `explain` changes the methods and flags below, to check one step of a sweep alone.
    """

    redraws_data = True  # Whether long chains get new data at each step.
    is_whole_state = True  # Whether the model has to accept every state that the kernel returns.

    def __init__(self, pilot: Pilot, kernel: Function, seed: int) -> None:
        self.joint, self.layout, self.seed = pilot.joint, pilot.layout, seed
        variables = self.layout.variables
        pilot.require_params()
        values = self.scored(pilot.values())
        self.scorer = Scorer(variables, values)
        self.controls = self.choose_controls(pilot)
        self.support_statistics = SupportStatistics(variables, values, self.scorer.constant)
        # Each parameter's rows, and their range in the pilot.
        self.ranges = [
            (rows, np.fmin.reduce(values[rows], None), np.fmax.reduce(values[rows], None))
            for variable, rows in rows_of(variables).items()
            if variable.role == "params"
        ]
        self.size = max(pilot.size, len(values))  # The most numbers in a draw.
        self.sample_size = size_for_kernel(len(values), self.scorer.wide)
        self.support = Support(pilot)
        self.transition = Transition(kernel, self.layout.forms[0], self.support)
        self.costly_draws = pilot.has_costly_draws
        self.returned_forms = ReturnedForms(pilot, self.transition)

    def scored(self, values: np.ndarray) -> np.ndarray:
        """The values that the test functions get, from those of some states. It may change them."""
        return values

    def choose_controls(self, pilot: Pilot) -> Sequence[Control]:
        return controls_for(pilot, self.scorer, self.seed)

    def draw_values(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Of fresh draws from the joint distribution, with the shape (coordinate, draw)."""
        state = self.joint.draw(rng, count)
        arrays = self.layout.arrays(*state, self.joint.tests(*state))
        return self.scored(matrix(self.layout.variables, arrays))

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
        return self.transition.batched or is_batched(model.prior) or is_batched(model.simulate)
