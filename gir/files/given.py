"""The two sides as `gir.compare` gets them from Python, with their objects read as arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..simulators.draws import PILOT_DRAWS, Draws
from ..values.columns import columns_of
from ..values.form import Form
from ..values.layout import Layout
from ..values.many import Many
from .sample import Sample, readings


def samples_of(mcs: Any, scs: Any) -> tuple[list[Sample], list[Sample]]:
    """The possible readings of each side. Both get one form, so that codes and names agree."""
    if isinstance(mcs, Draws) and isinstance(scs, Draws):
        return readings(mcs, "mcs"), readings(scs, "scs")
    sides = [columns_of(side) for side in (mcs, scs)]
    if sides[0] is None or sides[1] is None:
        return readings(sides[0] or mcs, "mcs"), readings(sides[1] or scs, "scs")
    first, second = sides[0], sides[1]
    names = [
        k
        for k in first
        if k in second
        and first[k].ndim
        and second[k].ndim
        and object in (first[k].dtype, second[k].dtype)
    ]
    known, unread = {}, []
    if names:
        axes = [_leading(side, names) for side in (first, second)]
        draws = [
            _draws(side, names, lead) for side, lead in zip((first, second), axes, strict=True)
        ]
        pilot = Many([row for many in draws for row in many.rows[:: 1 + many.size // PILOT_DRAWS]])
        layout = Layout([Form("params", pilot)], [pilot])
        for side, many, lead in zip((first, second), draws, axes, strict=True):
            for name in names:
                del side[name]
            side |= {k: x.reshape(*lead, *x.shape[1:]) for k, x in layout.arrays(many).items()}
        known = {variable.key: variable for variable in layout.variables}
        unread = [name for hidden in layout.unread.values() for name in hidden]
    for own in (side for side in (mcs, scs) if isinstance(side, Draws)):
        known |= {variable.key: variable for variable in own._scored}
    a, b = (
        [replace(sample, variables=known, unread=unread) for sample in readings(side, name)]
        for side, name in ((first, "mcs"), (second, "scs"))
    )
    return a, b


def _leading(side: Mapping[str, np.ndarray], names: list[str]) -> tuple[int, ...]:
    """(chain, draw) if every array begins with those, and otherwise (draw,)."""
    shapes = {array.shape[:2] for array in side.values()}
    return shapes.pop() if len(shapes) == 1 else side[names[0]].shape[:1]


def _draws(side: Mapping[str, np.ndarray], names: list[str], lead: tuple[int, ...]) -> Many:
    columns = (side[name].reshape(-1, *side[name].shape[len(lead) :]) for name in names)
    return Many([dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)])
