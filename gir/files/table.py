"""Reading the columns of a table. Every row is read, or is named in an error."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .layout import Layout, is_comment
from .text import (
    BOOLEANS,
    Line,
    fault,
    is_missing,
    lines,
    number,
    ragged,
    require_room,
    skipped,
    split,
)

CHUNK_VALUES = 200_000


@dataclass
class Table:
    values: np.ndarray  # (row, column), for the columns asked for.
    line_numbers: np.ndarray
    labels: list[str] = field(default_factory=list)
    comments: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    last_line_ends: bool = True


def read_table(layout: Layout, columns: Sequence[int], label: int | None = None) -> Table:
    """The numbers in `columns`, and the text in the column `label`."""
    # The estimate of the rows is rough, so only a clear excess is refused unread.
    if (estimate := layout.rows * len(columns)) > 4e8:
        require_room(layout.path, estimate)
    table = Table(np.empty(0), np.empty(0), notes=list(layout.notes))
    rows, parts, numbers = _rows(layout, table), [], []
    while chunk := list(itertools.islice(rows, 1 + CHUNK_VALUES // len(layout.names))):
        table.last_line_ends = chunk[-1][1].endswith("\n")
        values = _quickly(layout, [text for _, text in chunk], columns)
        if values is None:
            values = np.array([_carefully(layout, line, columns) for line in chunk], float)
        parts.append(values)
        numbers.append([n for n, _ in chunk])
        if label is not None:
            table.labels += [split(text, layout.separator)[label] for _, text in chunk]
        require_room(layout.path, sum(part.size for part in parts))
    table.values, table.line_numbers = np.concatenate(parts), np.concatenate(numbers)
    return table


def _rows(layout: Layout, table: Table) -> Iterator[Line]:
    hollow = []
    for n, text in lines(layout.path):
        if "#" in text and is_comment(text):
            table.comments.append((n, text))
        elif n < layout.first_line:
            continue
        elif text.strip(f"{layout.separator or ''} \t\n"):
            yield n, text
        else:
            hollow.append(n)
    table.notes += skipped(layout.path, hollow, "an empty row")


def _quickly(layout: Layout, texts: list[str], columns: Sequence[int]) -> np.ndarray | None:
    """With numpy's parser. None if anything is unusual."""
    separator, width = layout.separator or "\x1f", len(layout.names)
    if separator == " ":
        regular = all(len(text.split()) == width for text in texts)
    else:
        regular = all(text.rstrip(f"\n{separator}").count(separator) == width - 1 for text in texts)
    if layout.decimal == ",":
        regular &= separator != "," and not any("." in text for text in texts)
        texts = [text.replace(",", ".") for text in texts]
    if not regular or any('"' in t and len(split(t, separator)) < width for t in texts):
        return None
    booleans: Any = {k: BOOLEANS.__getitem__ for k in columns if layout.kinds[k] == "Boolean"}
    try:
        return np.loadtxt(
            texts,
            delimiter=None if separator == " " else separator,
            comments=None,
            quotechar='"',
            usecols=columns,
            converters=booleans,
            ndmin=2,
        )
    except ValueError:
        return None


def _carefully(layout: Layout, line: Line, columns: Sequence[int]) -> list[float]:
    n, text = line
    cells, width = split(text, layout.separator), len(layout.names)
    cut = "" if text.endswith("\n") else "; the file seems cut off"
    if len(cells) < width or any(cells[width:]):
        raise fault(layout.path, n, ragged(len(cells), width) + cut)
    values = []
    for k in columns:
        value, cell = number(cells[k], layout.decimal), cells[k]
        if value is None:
            mark = "comma" if layout.decimal == "," else "point"
            cause = f"{cell[:40]!r} in {layout.title(k)} is not a number with a decimal {mark}"
            if is_missing(cell):
                cause = f"the value of {layout.title(k)} is missing" + f" ({cell})" * bool(cell)
            raise fault(layout.path, n, cause + cut)
        values.append(value)
    return values
