"""A column of observations, with their labels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import unknown
from .layout import Layout, layout_of
from .table import read_table
from .text import fault, skipped


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    labels: list[str] | None
    notes: list[str]


def read_column(path: Path, name: str | None = None) -> Column:
    """The file's one column of numbers, or that with this `name` or position from 1."""
    layout = layout_of(path)
    row_names = layout.has_header and not layout.names[0] and len(layout.names) > 1
    column = _choose(layout, name, row_names)
    others = [k for k, kind in enumerate(layout.kinds) if kind == "text" and k != column]
    label = others[0] if others else 0 if row_names and column else None
    table = read_table(layout, [column], label)
    values = table.values[:, 0]
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        cause = f"the value of {layout.title(column)} is {values[row]}, not a finite number"
        raise fault(path, table.line_numbers[row], cause)
    # R writes a missing value as a blank line if asked to, and a spreadsheet as ####.
    rows, comments = table.line_numbers, dict(table.comments)
    gaps = np.setdiff1d(np.arange(rows[0], rows[-1]), rows, assume_unique=True)
    doubtful = [n for n in gaps if n in comments or len(layout.names) == 1]
    table.notes += skipped(path, doubtful, "a blank line or comment between values")
    if table.labels and table.labels[-1].lower().rstrip(":") in ("total", "sum", "mean", "average"):
        table.notes.append(
            f"{path}, line {table.line_numbers[-1]}: {table.labels[-1]!r} was read as an "
            "observation; delete the line if it is a summary."
        )
    return Column(values, table.labels or None, table.notes)


def _choose(layout: Layout, name: str | None, row_names: bool) -> int:
    numeric = [
        k for k, kind in enumerate(layout.kinds) if kind == "number" and (k or not row_names)
    ]
    choices = [layout.names[k] or str(k + 1) for k in numeric]
    if name is None and len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise fault(layout.path, layout.first_line, "no column holds numbers")
    if name is None:
        cause = f"several columns hold numbers; choose one with --column: {', '.join(choices)}"
        raise fault(layout.path, None, cause)
    named = [k for k, each in enumerate(layout.names) if each == name]
    if len(named) > 1:
        places = " or ".join(str(k + 1) for k in named)
        raise fault(layout.path, None, f"several columns are named {name!r}; use --column {places}")
    if named:
        return named[0]
    if name.isdecimal() and 1 <= int(name) <= len(layout.names):
        return int(name) - 1
    raise fault(layout.path, None, str(unknown("column", name, choices)))
