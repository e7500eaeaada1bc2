"""All the variables of a model, and how to get their arrays from draws of the params and data."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .batch import ValueBatch
from .form import Fixed, Form
from .irregular import Irregular
from .labels import Renumbering, group_counts, looked_up
from .ragged import Summary, relations, summaries
from .variable import Variable
from .walking import dotted

MOST_LOOKUPS = 8
FOLLOWS = 0.4  # A correlation between the largest label and the length of its table.


class Layout:
    """Forms, each with its pilot draws, become one list of variables of fixed shapes."""

    def __init__(
        self,
        forms: Sequence[Form],
        pilots: Sequence[ValueBatch],
        renumberings: Sequence[Renumbering] = (),
        log_scale: Mapping[str, str] | None = None,
    ) -> None:
        self.forms, self.renumberings = forms, renumberings
        parts = [part for form in forms for part in form.parts]
        irregular = [part for part in parts if isinstance(part, Irregular)]
        own = [variable for part in parts for variable in part.variables if variable.size]
        ragged = [variable for part in irregular for variable in part.ragged]
        read = self._read(pilots)
        labels = {renumbering.key for renumbering in renumberings}
        # A table is looked up by the labels as they are, before these are renumbered.
        self.lookups = list(itertools.islice(_lookups(ragged, own, read), MOST_LOOKUPS))
        read = self._renumbered(read)
        self.summaries: list[Summary] = list(relations(ragged, read))
        for variable in reversed(ragged):
            self.summaries[:0] = summaries(variable, read[variable.key], variable.role == "data")
        self.summaries += _tables(own, [p for p in forms[0].parts if isinstance(p, Fixed)])
        derived = [variable for variable, _ in (*self.summaries, *self.lookups)]
        variables = [
            replace(
                variable,
                log_of=(log_scale or {}).get(variable.key),
                categories=() if variable.key in labels else variable.categories,
                notation=forms[0].notation,
            )
            for variable in own + derived
        ]
        order = [form.role for form in forms]
        self.variables = sorted(variables, key=lambda variable: order.index(variable.role))
        # Each part that cannot be scored in full, and the names of what it hides.
        self.unread = {part: sorted(part.unread) for part in irregular if part.unread}

    def arrays(self, *draws: ValueBatch) -> dict[str, np.ndarray]:
        """Each variable's values, with a leading axis of draws."""
        read = self._read(draws)
        arrays = {variable.key: compute(read) for variable, compute in self.lookups}
        read = self._renumbered(read)
        arrays |= {variable.key: compute(read) for variable, compute in self.summaries}
        return {v.key: arrays[v.key] if v.key in arrays else read[v.key] for v in self.variables}

    def _read(self, draws: Sequence[ValueBatch]) -> dict[str, Any]:
        pairs = zip(self.forms, draws, strict=True)
        return {key: array for form, batch in pairs for key, array in form.read(batch).items()}

    def _renumbered(self, read: dict[str, Any]) -> dict[str, Any]:
        for renumbering in self.renumberings:
            read = read | renumbering(read)
        return read


def _tables(own: Sequence[Variable], parts: Sequence[Fixed]) -> Iterator[Summary]:
    """Fields that are named as some text's categories are, side by side: skill["Ajax"], ..."""
    at = {part.path: part for part in parts if part.path}
    records, names = dict.fromkeys(path[:-1] for path in at), set[str]()
    for categories, record in itertools.product(dict.fromkeys(v.categories for v in own), records):
        fields = [at[path] for text in categories if (path := (*record, text)) in at]
        name = dotted("", record) or "the params"
        if len(fields) == len(categories) > 1 and len({field.shape for field in fields}) == 1:
            if name in names:  # Other text has only some of these categories.
                continue
            names.add(name)
            keys, shape = tuple(field.name for field in fields), (len(fields), *fields[0].shape)
            indices = None if fields[0].shape else tuple(f"[{text!r}]" for text in categories)
            table = Variable(f"{name} by name", shape, indices=indices, parts=keys, summary="table")
            yield table, partial(_side_by_side, keys)


def _side_by_side(keys: Sequence[str], read: Mapping[str, Any]) -> np.ndarray:
    return np.stack([read[key] for key in keys], axis=1)


def _lookups(
    ragged: Sequence[Variable],
    own: Sequence[Variable],
    pilot: Mapping[str, Any],
) -> Iterator[Summary]:
    """Such as mu[z], where mu has an entry for each group and so varies in length."""
    for index, table in itertools.product(own, ragged):
        values, lengths = pilot[index.key].astype(float), pilot[table.key].lengths
        whole = index.size > 1 and (values == np.round(values)).all()
        if not whole or table.role != "params" or not np.ptp(lengths):
            continue
        low, highs = int(values.min()), values.reshape(len(values), -1).max(axis=1)
        listed = np.array_equal(group_counts(values), lengths)
        # A vector that merely stays below the length would tie the table to an order by chance.
        follows = np.ptp(highs) and np.corrcoef(highs, lengths)[0, 1] > FOLLOWS
        if listed or (low in (0, 1) and (highs - low < lengths).all() and follows):
            compute = partial(looked_up, table.key, index.key, None if listed else low)
            parts = (*table.owners, *index.owners)
            name, shape = f"{table.key}[{index.key}]", (index.size, *table.shape)
            yield Variable(name, shape, "params", parts=parts, summary="lookup"), compute
