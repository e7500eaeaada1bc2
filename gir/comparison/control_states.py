"""States for the positive controls: samplers that are wrong by construction.

Each is a state that the run already has, with its data swapped for another draw's, or with one
parameter taken from another state. If the test cannot reject these, the run cannot pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..simulators.joint import Joint
from ..values.batch import ValueBatch
from ..values.form import Fixed, with_part
from ..values.layout import Layout
from ..values.variable import rows_of
from .controls import SWAPPED, Control


@dataclass(frozen=True)
class Donor:
    """The params or the data that a control takes parts from, one for each chain."""

    values: np.ndarray  # Of the whole state, as (coordinate, chain).
    draws: ValueBatch


def control_state(
    joint: Joint,
    layout: Layout,
    control: Control,
    first: np.ndarray,
    start: Sequence[ValueBatch],
    donor: Donor,
) -> np.ndarray:
    """`first` has the values of the `start`: its params, data and user's test functions."""
    values = first.copy(order="K")
    for rows in control.rows(layout.variables):
        values[rows] = donor.values[rows]
    if joint.functions:
        tests = joint.tests(*_mixed(layout, control, start, donor.draws), otherwise=start[2])
        arrays = layout.arrays(*start[:2], tests)
        for variable, rows in rows_of(layout.variables).items():
            if variable.role == "test function":
                values[rows] = arrays[variable.key].reshape(tests.size, -1).T
    return values


def _mixed(
    layout: Layout, control: Control, start: Sequence[ValueBatch], donor: ValueBatch
) -> tuple[ValueBatch, ValueBatch]:
    """The same params and data as the user holds them, for the user's test functions."""
    state, side = list(start), int(control.kind == SWAPPED)
    form = layout.forms[side]
    for part in (part for part in form.parts if part.name in control.parts):
        source: ValueBatch | np.ndarray = donor
        if control.coordinate is not None and isinstance(part, Fixed):
            first = next(
                at.start for v, at in rows_of(layout.variables).items() if v.key == part.name
            )
            taken = (np.arange(np.prod(part.shape)) == control.coordinate - first).reshape(
                part.shape
            )
            source = np.where(taken, form.read(donor)[part.name], form.read(start[side])[part.name])
        state[side] = with_part(state[side], part, source)
    return state[0], state[1]
