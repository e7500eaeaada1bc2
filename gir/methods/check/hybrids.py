"""The states of the controls: each chain's start, with some parts from elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...comparison.controls import SWAPPED, Control
from ...values.form import Fixed, with_part
from ...values.many import Many
from ...values.variable import rows_of
from .job import Job


@dataclass(frozen=True)
class Donor:
    """The params or the data that a control takes parts from, one for each chain."""

    values: np.ndarray  # Of the whole state, as (coordinate, chain).
    draws: Many


def hybrid(
    job: Job, control: Control, first: np.ndarray, start: Sequence[Many], donor: Donor
) -> np.ndarray:
    """`first` has the values of the `start`: its params, data and user's test functions."""
    values = first.copy(order="K")
    for rows in control.rows(job.scorer):
        values[rows] = donor.values[rows]
    if job.joint.functions:
        tests = job.joint.tests(*_mixed(job, control, start, donor.draws), otherwise=start[2])
        arrays = job.layout.arrays(*start[:2], tests)
        for variable, rows in rows_of(job.layout.variables).items():
            if variable.role == "test function":
                values[rows] = arrays[variable.key].reshape(tests.size, -1).T
    return values


def _mixed(job: Job, control: Control, start: Sequence[Many], donor: Many) -> tuple[Many, Many]:
    """The same params and data as the user holds them, for the user's test functions."""
    state, side = list(start), int(control.kind == SWAPPED)
    form = job.layout.forms[side]
    for part in (part for part in form.parts if part.name in control.parts):
        source: Many | np.ndarray = donor
        if control.coordinate is not None and isinstance(part, Fixed):
            first = next(
                at.start for v, at in rows_of(job.layout.variables).items() if v.key == part.name
            )
            taken = (np.arange(np.prod(part.shape)) == control.coordinate - first).reshape(
                part.shape
            )
            source = np.where(taken, form.read(donor)[part.name], form.read(start[side])[part.name])
        state[side] = with_part(state[side], part, source)
    return state[0], state[1]
