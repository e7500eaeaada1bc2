"""Tables in text: CSV and TSV from any program, and the logs of BEAST and RevBayes."""

import re

import numpy as np

from ...errors import UsageError
from ..column_names import UNNAMED
from ..contents import ChainArray, FileContents, record
from ..dialect import Dialect, detect_dialect
from ..source import InputFile, file_error, located
from ..table import TextTable, read_table
from ..text import detect_encoding, is_missing
from ..totals import without_totals

_SEPARATED = {",": "CSV", ";": "CSV", "\t": "TSV"}
_LOGS = {"state": "BEAST log", "Sample": "BEAST log", "Iteration": "RevBayes log"}


def recognises(source: InputFile) -> bool:
    return detect_encoding(source.start) is not None


def read(source: InputFile) -> FileContents:
    table = read_table(detect_dialect(source))
    return contents_of(table, _format(table.dialect))


def _format(dialect: Dialect) -> str:
    logged = {"posterior", "likelihood"} & {name.lower() for name in dialect.names}
    if dialect.separator == "\t" and logged and dialect.names[0] in _LOGS:
        return _LOGS[dialect.names[0]]
    return _SEPARATED.get(dialect.separator or "", "text table")


def contents_of(table: TextTable, format: str, first: int = 0) -> FileContents:
    """The rows from `first` on."""
    table = without_totals(table)
    dialect, notes = table.dialect, table.notes + unfinished_line_note(table)
    columns = {
        k: column(table, k, slice(first, None))
        for k, kind in enumerate(dialect.kinds)
        if dialect.names[k] or kind != "empty"
    }
    names = [
        f"Unnamed: {k}" if dialect.has_header and not dialect.names[k] else dialect.title(k)
        for k in columns
    ]
    if len(table.line_numbers) < len(columns) and (wide := _wide(table, columns)):
        return FileContents(format, wide, notes)
    return FileContents(format, record(dialect.source, names, list(columns.values())), notes)


def column(table: TextTable, k: int, rows: slice) -> ChainArray:
    numbers, values = table.line_numbers[rows], table.columns[k][rows]
    odd = [n for n in table.bad_cells.get(k, ()) if numbers[0] <= n <= numbers[-1]]
    bad_cell, empty_cell = (
        next((located(table.dialect.source, n, table.cause(k, n)) for n in lines), "")
        for lines in ((n for n in odd if not is_missing(table.bad_cells[k][n])), odd)
    )
    return ChainArray(values, (len(values),), bad_cell, empty_cell)


def unfinished_line_note(table: TextTable) -> list[str]:
    note = "the last line has no end; is the file cut off?"
    return (
        []
        if table.last_line_ends
        else [located(table.dialect.source, table.line_numbers[-1], note)]
    )


def _wide(table: TextTable, columns: dict[int, ChainArray]) -> dict[str, object]:
    """With more columns than rows, and no names on the columns, the rows may be the variables."""
    dialect = table.dialect
    numeric = [k for k in columns if dialect.kinds[k] != "text"]
    labelled = dialect.kinds[0] == "text" and len(numeric) == len(columns) - 1
    if not all(re.fullmatch(r"([VX]?\d+)?", dialect.names[k]) for k in numeric):
        return {}
    if labelled and len({re.sub(r"\d+$", "", name) for name in table.columns[0]}) == 1:
        return {}  # Such as draw1, draw2.
    if not labelled and (any(dialect.names) or len(numeric) < len(columns)):
        return {}
    for k in numeric:
        if columns[k].empty_cell:
            raise UsageError(columns[k].bad_cell or columns[k].empty_cell)
    if not numeric:
        raise file_error(dialect.source, dialect.first_line, "no column holds draws")
    matrix = np.column_stack([columns[k].values for k in numeric])
    if not labelled:
        return {UNNAMED: matrix}
    rows = [ChainArray(row, (len(row),)) for row in matrix]
    return record(dialect.source, list(table.columns[0]), rows)
