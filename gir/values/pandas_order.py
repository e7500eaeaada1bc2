"""The order of a pandas value's labels, which code can read and which the scores leave out.

`s.iloc[0]`, `frame.values` and `.cat.codes` depend on the order of the index, the columns and the
categories. pandas is never imported here: a value can only be its if the user has loaded it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .kinds import is_categorical, is_table
from .representation import Representation
from .walking import Path, abridged, walk


@dataclass(frozen=True)
class LabelOrder(Representation):
    index: tuple[Any, ...] = ()
    columns: tuple[Any, ...] = ()
    categories: tuple[tuple[Any, tuple[Any, ...]], ...] = ()  # By column, or None for a series.
    by_label: bool = False  # Whether the entries are scored by label, as a short series' are.

    @property
    def outline(self) -> str:
        axes = [("index", self.index), ("columns", self.columns)]
        axes += [("categories", labels) for _, labels in self.categories]
        orders = " and ".join(f"the {what} {list(labels)}" for what, labels in axes if labels)
        return abridged(f"a pandas value with {orders or 'no labels'}")

    def imposed_on(self, value: Any) -> Any:
        categories = dict(self.categories)
        if not is_table(value):
            return _recoded(value, categories.get(None))
        if self.index and len(self.index) != len(value):
            return None
        if self.by_label and set(value.index) == set(self.index):
            value = value.loc[list(self.index)]
        elif self.index:
            value = value.set_axis(list(self.index))
        if value.ndim == 1:
            return _recoded(value, categories.get(None))
        if set(value.columns) != set(self.columns) or not value.columns.is_unique:
            return None
        value = value[list(self.columns)].copy()
        for column, labels in categories.items():
            value[column] = _recoded(value[column], labels)
        return value


def label_orders(value: Any) -> Iterator[tuple[Path, LabelOrder]]:
    """Those of each pandas value within."""
    for path, item, inside in walk(value):
        if is_categorical(item) or is_table(item):
            columns = dict(item.items()) if item.ndim == 2 else {None: item}
            categories = (
                (name, tuple(column.dtype.categories))
                for name, column in columns.items()
                if is_categorical(column)
            )
            index = tuple(item.index) if is_table(item) else ()
            by_label = item.ndim == 1 and isinstance(inside, dict) and tuple(inside) == index
            names = tuple(item.columns) if item.ndim == 2 else ()
            yield path, LabelOrder(index, names, tuple(categories), by_label)


def _recoded(column: Any, categories: tuple[Any, ...] | None) -> Any:
    """With these categories first, in this order."""
    if categories is None or not is_categorical(column):
        return column
    others = [label for label in column.dtype.categories if label not in categories]
    return getattr(column, "cat", column).set_categories([*categories, *others])
