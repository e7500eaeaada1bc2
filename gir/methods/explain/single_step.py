"""The check of one step of a sweep alone, which may leave some variables out of date."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...comparison.controls import Control
from ...model import Function
from ...simulators.pilot import Pilot
from ...values.variable import Variable
from ..check.setup import Setup


class SingleStepSetup(Setup):
    """Its chains keep their data, and it needs no controls, since it never passes a sweep.

    `stale` has, for each part or test function that the step integrates out, a mask of those
    coordinates. They are not scored.
    """

    redraws_data = False

    def __init__(
        self, pilot: Pilot, kernel: Function, seed: int, stale: Mapping[str, np.ndarray]
    ) -> None:
        self.stale = np.concatenate([_mask(variable, stale) for variable in pilot.layout.variables])
        self.is_whole_state = not self.stale.any()
        super().__init__(pilot, kernel, seed)

    def scored(self, values: np.ndarray) -> np.ndarray:
        values[self.stale] = 0
        return values

    def choose_controls(self, pilot: Pilot) -> Sequence[Control]:
        return []


def _mask(variable: Variable, stale: Mapping[str, np.ndarray]) -> np.ndarray:
    if not variable.parts:
        return np.broadcast_to(stale.get(variable.key, False), variable.shape).ravel()
    return np.full(variable.size, any(part in stale for part in variable.parts))
