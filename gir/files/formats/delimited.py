"""Tables in text: CSV and TSV from any program, and the logs of BEAST and RevBayes."""

import re

import numpy as np

from ...errors import UsageError
from ..contents import NAMELESS, Contents, Series, record
from ..layout import Layout, layout_of
from ..source import Source, at, fault
from ..table import Table, read_table
from ..text import encoding, is_missing
from ..totals import without_totals

_SEPARATED = {",": "CSV", ";": "CSV", "\t": "TSV"}
_LOGS = {"state": "BEAST log", "Sample": "BEAST log", "Iteration": "RevBayes log"}


def recognises(source: Source) -> bool:
    return encoding(source.start) is not None


def read(source: Source) -> Contents:
    table = read_table(layout_of(source))
    return contents_of(table, _format(table.layout))


def _format(layout: Layout) -> str:
    logged = {"posterior", "likelihood"} & {name.lower() for name in layout.names}
    if layout.separator == "\t" and logged and layout.names[0] in _LOGS:
        return _LOGS[layout.names[0]]
    return _SEPARATED.get(layout.separator or "", "text table")


def contents_of(table: Table, format: str, first: int = 0) -> Contents:
    """The rows from `first` on."""
    table = without_totals(table)
    layout, notes = table.layout, table.notes + unfinished(table)
    columns = {
        k: column(table, k, slice(first, None))
        for k, kind in enumerate(layout.kinds)
        if layout.names[k] or kind != "empty"
    }
    names = [
        f"Unnamed: {k}" if layout.has_header and not layout.names[k] else layout.title(k)
        for k in columns
    ]
    if len(table.line_numbers) < len(columns) and (wide := _wide(table, columns)):
        return Contents(format, wide, notes)
    return Contents(format, record(layout.source, names, list(columns.values())), notes)


def column(table: Table, k: int, rows: slice) -> Series:
    numbers, values = table.line_numbers[rows], table.columns[k][rows]
    odd = [n for n in table.odd.get(k, ()) if numbers[0] <= n <= numbers[-1]]
    flaw, blank = (
        next((at(table.layout.source, n, table.cause(k, n)) for n in lines), "")
        for lines in ((n for n in odd if not is_missing(table.odd[k][n])), odd)
    )
    return Series(values, (len(values),), flaw, blank)


def unfinished(table: Table) -> list[str]:
    note = "the last line has no end; is the file cut off?"
    return [] if table.last_line_ends else [at(table.layout.source, table.line_numbers[-1], note)]


def _wide(table: Table, columns: dict[int, Series]) -> dict[str, object]:
    """With more columns than rows, and no names on the columns, the rows may be the variables."""
    layout = table.layout
    numeric = [k for k in columns if layout.kinds[k] != "text"]
    labelled = layout.kinds[0] == "text" and len(numeric) == len(columns) - 1
    if not all(re.fullmatch(r"([VX]?\d+)?", layout.names[k]) for k in numeric):
        return {}
    if labelled and len({re.sub(r"\d+$", "", name) for name in table.columns[0]}) == 1:
        return {}  # Such as draw1, draw2.
    if not labelled and (any(layout.names) or len(numeric) < len(columns)):
        return {}
    for k in numeric:
        if columns[k].blank:
            raise UsageError(columns[k].flaw or columns[k].blank)
    if not numeric:
        raise fault(layout.source, layout.first_line, "no column holds draws")
    matrix = np.column_stack([columns[k].values for k in numeric])
    if not labelled:
        return {NAMELESS: matrix}
    rows = [Series(row, (len(row),)) for row in matrix]
    return record(layout.source, list(table.columns[0]), rows)
