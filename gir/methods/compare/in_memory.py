"""Reading draws that were passed from Python: dicts, data frames, lists of states, ArviZ objects.

They become `SavedDraws`, as files do. Arrays of objects or text are turned into numbers for both
sides at once, so that a category has the same code on each.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import UsageError
from ...files.axes import interpretations
from ...files.column_names import is_weight_name
from ...files.contents import FileContents, walk
from ...files.formats.netcdf import contents_of, groups_of
from ...files.long_tables import pivot_wider
from ...files.saved_draws import SavedDraws
from ...simulators.draws import PILOT_DRAWS, Draws
from ...values.batch import ValueBatch
from ...values.columns import columns_of
from ...values.form import Form
from ...values.layout import Layout


def read_in_memory(mcs: Any, scs: Any) -> tuple[list[SavedDraws], list[SavedDraws]]:
    """The possible readings of each side. Both get one form, so that codes and names agree."""
    if (isinstance(mcs, Draws) and isinstance(scs, Draws)) or groups_of(mcs) or groups_of(scs):
        return _alone(mcs, "mcs"), _alone(scs, "scs")
    first, second = _columns(mcs, "mcs"), _columns(scs, "scs")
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
        pilot = ValueBatch(
            [row for many in draws for row in many.rows[:: 1 + many.size // PILOT_DRAWS]]
        )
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
        [replace(sample, variables=known, unread=unread) for sample in _interpretations(side, name)]
        for side, name in ((first, "mcs"), (second, "scs"))
    )
    return a, b


def _alone(draws: Any, side: str) -> list[SavedDraws]:
    if isinstance(draws, Draws):
        chains, length = next(iter(draws.values())).shape[:2]
        flat = {v.key: x.reshape(chains * length, *v.shape) for v, x in draws._scored.items()}
        known = {variable.key: variable for variable in draws._scored}
        return [SavedDraws(flat, [length] * chains, side, variables=known, unread=draws._unread)]
    if groups := groups_of(draws):
        contents = contents_of(groups, side, "ArviZ")
        return interpretations(contents, dict(walk(contents.tree)), f"the {type(draws).__name__}")
    return _interpretations(_columns(draws, side), side)


def _columns(draws: Any, side: str) -> dict[str, np.ndarray]:
    if (columns := columns_of(draws)) is None:
        raise UsageError(
            f"{side} must be a dict of arrays with the shape (chain, draw, ...) or (draw, ...), "
            f"not a {type(draws).__name__}"
        )
    for name in getattr(getattr(draws, "index", None), "names", ()):  # A frame's index.
        if isinstance(name, str) and is_weight_name(name):
            columns.setdefault(name, np.asarray(draws.index.get_level_values(name)))
    if len(shapes := {x.shape for x in columns.values()}) == 1 and len(shape := min(shapes)) == 1:
        words = all(isinstance(x[0], str) for x in columns.values() if x.dtype == object and len(x))
        return (
            pivot_wider(SavedDraws(columns, shape, side)).arrays if words and shape[0] else columns
        )
    return columns


def _interpretations(columns: dict[str, np.ndarray], side: str) -> list[SavedDraws]:
    found = interpretations(FileContents("", columns, numpy=True), dict(walk(columns)), side)
    if any(x.dtype.kind in "biuf" for x in found[0].other_arrays.values()):
        listed = ", ".join(f"{name} {x.shape}" for name, x in columns.items() if x.ndim)
        raise UsageError(f"the arrays in {side} must have one number of draws, but are: {listed}")
    return found


def _leading(side: Mapping[str, np.ndarray], names: list[str]) -> tuple[int, ...]:
    """(chain, draw) if every array begins with those, and otherwise (draw,)."""
    shapes = {array.shape[:2] for array in side.values()}
    return shapes.pop() if len(shapes) == 1 else side[names[0]].shape[:1]


def _draws(side: Mapping[str, np.ndarray], names: list[str], lead: tuple[int, ...]) -> ValueBatch:
    columns = (side[name].reshape(-1, *side[name].shape[len(lead) :]) for name in names)
    return ValueBatch([dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)])
