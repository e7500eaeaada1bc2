"""Labels whose numbering means nothing, and the tables that have an entry for each label."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .ragged import Ragged


def by_first_appearance(labels: np.ndarray) -> np.ndarray:
    """Renumber each row's groups 0, 1, ... in the order in which they first appear."""
    order, places = np.argsort(labels, axis=1, kind="stable"), np.arange(labels.shape[1])
    ordered = np.take_along_axis(labels, order, 1)
    begins = np.pad(ordered[:, 1:] != ordered[:, :-1], ((0, 0), (1, 0)))
    first = np.empty_like(order)
    heads = np.take_along_axis(order, np.maximum.accumulate(begins * places, axis=1), 1)
    np.put_along_axis(first, order, heads, 1)
    codes = np.take_along_axis((first == places).cumsum(axis=1) - 1, first, 1)
    return np.where(np.isnan(labels), np.nan, codes)


@dataclass(frozen=True)
class Renumbering:
    """Puts labels, and the tables that go with them, in one numbering."""

    key: str
    base: int = 0  # The label of a table's first entry.
    tables: tuple[tuple[str, tuple[int, ...]], ...] = ()  # Each with the axes that labels index.

    def __call__(self, read: Mapping[str, Any]) -> dict[str, Any]:
        own = read[self.key]
        values = own.values if isinstance(own, Ragged) else own
        flat = values.reshape(len(values), -1).astype(float)
        codes = by_first_appearance(flat).reshape(values.shape)
        new = {self.key: replace(own, values=codes) if isinstance(own, Ragged) else codes}
        if self.tables:
            order = self._order(flat, read)
            for key, axes in self.tables:
                table = read[key]
                for axis in axes:
                    others = [k for k in range(1, table.ndim) if k != axis + 1]
                    table = np.take_along_axis(table, np.expand_dims(order, others), axis + 1)
                new[key] = table
        return new

    def _order(self, labels: np.ndarray, read: Mapping[str, Any]) -> np.ndarray:
        """By first appearance. Labels that are not in use come last, by the size of their entry."""
        sizes = []
        for key, axes in self.tables:
            table = np.moveaxis(read[key], axes[0] + 1, 1).astype(float)
            sizes.append((table * abs(table)).reshape(*table.shape[:2], -1).sum(axis=2))
        held = labels[:, None] == self.base + np.arange(sizes[0].shape[1])[:, None]
        return np.lexsort([*sizes, np.where(held.any(axis=2), held.argmax(axis=2), np.inf)])


def looked_up(table: str, labels: str, base: int | None, read: Mapping[str, Any]) -> np.ndarray:
    """table[labels], for a table whose length varies. With no `base` it lists those in use."""
    entries, own = read[table], read[labels].reshape(len(read[labels]), -1).astype(float)
    if base is None:
        order = np.argsort(own, axis=1)
        rises = np.diff(np.take_along_axis(own, order, 1), axis=1, prepend=np.nan) != 0
        at = np.empty_like(order)
        np.put_along_axis(at, order, rises.cumsum(axis=1) - 1, 1)
    else:
        at = np.nan_to_num(own - base).clip(0, 2**31).astype(int)
    return entries.values[np.arange(len(at))[:, None], at.clip(0, entries.values.shape[1] - 1)]


def group_counts(labels: np.ndarray) -> np.ndarray:
    """How many different labels each row has."""
    return 1 + (np.diff(np.sort(labels.reshape(len(labels), -1).astype(float))) > 0).sum(axis=1)
