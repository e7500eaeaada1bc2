"""Reading one column of observations and their labels from a file, as `gir fit` needs them.

Unlike draws, every value must be a finite number. Rows of totals are left out, with a note.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import UsageError, unknown
from .column_names import caseless
from .column_types import is_text
from .contents import ChainArray, FileContents, leaves
from .dialect import detect_dialect
from .formats import coda, delimited, reader_of, xlsx
from .source import InputFile, file_error, opened, path_and_part
from .table import TextTable, read_table
from .text import skipped_note
from .totals import summary_observations


@dataclass(frozen=True)
class Observations:
    values: np.ndarray
    labels: list[str] | None
    notes: list[str]


def read_observations(path: str | Path, name: str | None = None) -> Observations:
    """The file's one column of numbers, or that with this `name` or position from 1."""
    source = opened(*path_and_part(path))
    reader = reader_of(source)
    if reader not in (delimited, coda, xlsx):
        return _from_arrays(source, reader.read(source), name)
    if source.part and reader is not xlsx:
        raise file_error(source.path, None, "choose a column of a table with --column")
    dialect = detect_dialect(xlsx.as_text(source) if reader is xlsx else source)
    row_names = dialect.has_header and not dialect.names[0] and len(dialect.names) > 1
    numeric = [
        k for k, kind in enumerate(dialect.kinds) if kind == "number" and (k or not row_names)
    ]
    if not numeric:
        raise file_error(source, dialect.first_line, "no column holds numbers")
    column = _choose(source, dialect.names, numeric, name)
    worded = [k for k, kind in enumerate(dialect.kinds) if kind == "text" and k != column]
    label = worded[0] if worded else 0 if row_names and column else None
    # Labels are read as they are written; and a total's may stand in a column of numbers.
    as_words = [k for k in range(len(dialect.names)) if k in (0, *worded) and k != column]
    dialect.kinds[column] = "number"
    for k in as_words:
        dialect.kinds[k] = "text"
    table = read_table(dialect)
    values, lines = table.columns[column], table.line_numbers
    words = [table.columns[k] for k in as_words]
    summaries, notes = summary_observations(source, values, words, lines)
    for row in np.flatnonzero(~np.isfinite(values) & ~summaries)[:1]:
        raise file_error(source, lines[row], _cause(table, column, row))
    # R writes a missing value as a blank line if asked to, and a spreadsheet as ####.
    gaps = np.setdiff1d(np.arange(lines[0], lines[-1]), lines, assume_unique=True)
    comments = dict(table.comments)
    doubtful = [n for n in gaps if n in comments or len(dialect.names) == 1]
    notes += skipped_note(source, doubtful, "a blank line or comment between values")
    labels = None if label is None else table.columns[label][~summaries].tolist()
    return Observations(values[~summaries], labels, source.notes + table.notes + notes)


def _cause(table: TextTable, column: int, row: int) -> str:
    if (line := table.line_numbers[row]) in table.bad_cells[column]:
        return table.cause(column, line)
    value, title = table.columns[column][row], table.dialect.title(column)
    what = "missing (NA or NaN)" if np.isnan(value) else f"{value}, not a finite number"
    return f"the value of {title} is {what}"


def _from_arrays(source: InputFile, contents: FileContents, name: str | None) -> Observations:
    nodes = leaves(source, contents.tree)
    found = {".".join(path): x for path, x in nodes.items()}
    for node in found.values():
        if isinstance(node, ChainArray) and node.empty_cell:
            raise UsageError(node.bad_cell or node.empty_cell)
    arrays = {k: x.values if isinstance(x, ChainArray) else x for k, x in found.items()}
    vectors = {k: x.ravel() for k, x in arrays.items() if np.squeeze(x).ndim == 1}
    names, columns = list(vectors), list(vectors.values())
    numeric = [k for k, x in enumerate(columns) if x.dtype.kind in "biuf"]
    if not numeric:
        raise file_error(source, None, "the file holds no vector of numbers")
    values = columns[chosen := _choose(source, names, numeric, name)]
    if values.dtype.kind not in "biuf":
        raise file_error(source, None, f"{name} holds no numbers")
    words = [x.astype(str) for x in columns if is_text(x) and len(x) == len(values)]
    top = next(path[0] for path in nodes if ".".join(path) == names[chosen])
    if len(row_names := contents.row_names.get(top, ())) == len(values):
        words.append(np.array(row_names))
    summaries, notes = summary_observations(source, values := values.astype(float), words, None)
    for row in np.flatnonzero(~np.isfinite(values) & ~summaries)[:1]:
        raise file_error(source, None, f"value {row + 1} is {values[row]}, not a finite number")
    return Observations(
        values[~summaries], words[0][~summaries].tolist() if words else None, source.notes + notes
    )


def _choose(source: InputFile, names: list[str], numeric: list[int], name: str | None) -> int:
    candidates = [names[k] or str(k + 1) for k in numeric]
    if name is None and len(numeric) == 1:
        return numeric[0]
    if name is None:
        cause = f"several columns hold numbers; choose one with --column: {', '.join(candidates)}"
        raise file_error(source, None, cause)
    named = [k for k, each in enumerate(names) if each == name]
    named = named or [k for k, each in enumerate(names) if caseless(each) == caseless(name)]
    if len(named) > 1:
        places = " or ".join(str(k + 1) for k in named)
        raise file_error(source, None, f"several columns are named {name!r}; use --column {places}")
    if named:
        return named[0]
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    raise file_error(source, None, str(unknown("column", name, candidates)))
