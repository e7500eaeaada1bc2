"""Reading the rows of a table in text into columns, once its dialect is known.

A block of regular rows goes to pandas' parser. Any other is read cell by cell, so that each row is
either read or named in an error by its line.
"""

import io
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from .console_output import advice
from .dialect import Dialect, is_comment
from .source import BLOCK_BYTES, MOST_VALUES, file_error, require_value_limit
from .text import Line, blocks, is_missing, lines, number, ragged_row_message, skipped_note, split

# Up to the first size a file is read before pandas would have loaded. Past the second, pandas'
# fast conversion is used, which is four times as quick and can be off in the last digits.
PANDAS_FROM_BYTES, INEXACT_FROM_BYTES = 200_000, 50_000_000
THREADS = 2  # For work that frees the GIL.
MOST_BAD_CELLS = 1000  # That are kept for each column.


@dataclass
class TextTable:
    dialect: Dialect
    columns: list[np.ndarray] = field(default_factory=list)  # Of numbers, or of text.
    line_numbers: np.ndarray = field(default_factory=lambda: np.empty(0))
    # By column and line: the cells that are no numbers, in whose place there is NaN.
    bad_cells: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    comments: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    last_line_ends: bool = True

    def cause(self, column: int, line: int) -> str:
        cell, title = self.bad_cells[column][line], self.dialect.title(column)
        if is_missing(cell):
            return f"the value of {title} is missing" + f" ({cell})" * bool(cell)
        mark = "comma" if self.dialect.decimal == "," else "point"
        return f"{cell[:40]!r} in {title} is not a number with a decimal {mark}"


Part = tuple[np.ndarray, np.ndarray]  # The numbers and the text of some rows, as (column, row).


def read_table(dialect: Dialect) -> TextTable:
    source, width = dialect.source, len(dialect.names)
    # The estimate of the rows is rough, so only a clear excess is refused unread.
    require_value_limit(source, dialect.rows * width / 2)
    table, words, numbers, empty_rows = TextTable(dialect), [], [], list[int]()
    # One array is filled, since joining the parts would take twice the memory.
    capacity = int(min(1.1 * dialect.rows, MOST_VALUES / width))
    values, count = np.empty((width - dialect.kinds.count("text"), capacity)), 0
    for (first, text), part in _parsed_ahead(dialect):
        table.last_line_ends = text.endswith("\n") or not text[text.rfind("\n") + 1 :].strip()
        if part:
            numbers.append(first + np.arange(part[0].shape[1]))
        elif rows := _rows(table, (first, text), empty_rows):
            part = _parse_with_pandas(dialect, "".join(row for _, row in rows))
            part = part or _parse_by_cell(table, rows)
            numbers.append(np.array([n for n, _ in rows]))
        else:
            require_value_limit(source, first)
            continue
        start, count = count, count + len(numbers[-1])
        require_value_limit(source, width * count)
        if count > values.shape[1]:
            values, old = np.empty((len(values), count + count // 2)), values
            values[:, :start] = old[:, :start]
            del old
        values[:, start:count] = part[0]
        words.append(part[1])
    if not count:
        raise file_error(source, dialect.first_line, "there are no numbers; is the file cut off?")
    numeric, worded = iter(values[:, :count]), iter(np.concatenate(words, axis=1))
    table.columns = [next(worded if kind == "text" else numeric) for kind in dialect.kinds]
    table.line_numbers = np.concatenate(numbers)
    table.notes = dialect.notes + skipped_note(source, empty_rows, "an empty row")
    return table


def _parsed_ahead(dialect: Dialect) -> Iterator[tuple[Line, Part | None]]:
    """Each block, with its values if it has nothing but rows. pandas' parser frees the GIL."""

    def parsed(first: int, text: str) -> tuple[Line, Part | None]:
        plain = first >= dialect.first_line and "#" not in text
        return (first, text), _parse_with_pandas(dialect, text) if plain else None

    # pandas has a cost for each column of a block, so a wide table gets larger ones.
    size = min(max(BLOCK_BYTES, 10_000 * len(dialect.names)), 16 * BLOCK_BYTES)
    waiting = deque[Future]()
    with ThreadPoolExecutor(THREADS) as pool:
        for block in blocks(dialect.source, size):
            waiting.append(pool.submit(parsed, *block))
            if len(waiting) > THREADS:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _rows(table: TextTable, block: Line, empty_rows: list[int]) -> list[Line]:
    dialect, rows = table.dialect, []
    for n, text in lines(dialect.source, block):
        if "#" in text and is_comment(text):
            table.comments.append((n, text))
        elif n < dialect.first_line:
            continue
        elif text.strip(f"{dialect.separator or ''} \t\n"):
            rows.append((n, text))
        else:
            empty_rows.append(n)
    return rows


def _parse_with_pandas(dialect: Dialect, text: str) -> Part | None:
    """None unless each line is a row, and each cell is as expected."""
    if dialect.source.size <= PANDAS_FROM_BYTES or "\0" in text:
        return None
    import pandas as pd

    worded = [k for k, kind in enumerate(dialect.kinds) if kind == "text"]
    width, separator = len(dialect.kinds), dialect.separator or "\x1f"
    if separator != " " and text[: text.find("\n")].count(separator) == width:
        text = text.replace(f"{separator}\n", "\n")  # BEAST ends each row with a separator.
    if not worded and "D" in text:
        text = text.replace("D+", "e+").replace("D-", "e-")
    # Before 3.1, the fast conversion stops after 17 digits, and counts leading zeros among them.
    conversion = {}
    if [int(n) for n in pd.__version__.split(".")[:2]] < [3, 1]:
        exact = dialect.source.size <= INEXACT_FROM_BYTES or f"{dialect.decimal}00000000" in text
        conversion["float_precision"] = "round_trip" if exact else "high"
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if separator == " " else separator,
            decimal=dialect.decimal,
            header=None,
            dtype={k: object if k in worded else float for k in range(width)} if worded else float,
            na_values=["NA", "NaN", "nan"],
            keep_default_na=False,
            na_filter=any(letter in text for letter in "Nn"),
            skip_blank_lines=False,
            skipinitialspace=" " in text,
            low_memory=False,
            **conversion,
        )
    except (ValueError, TypeError, OverflowError):
        return None
    if frame.shape[1] != width or ('"' in text and len(frame) != len(text.splitlines())):
        return None
    if not worded:
        return frame.to_numpy(float).T, np.empty((0, len(frame)), object)
    words = np.frompyfunc(str.strip, 1, 1)(frame[worded].fillna("NA").to_numpy(object).T)
    if width - 1 in worded and (words[-1] == "").any():  # pandas pads a row that is too short.
        return None
    return frame.drop(columns=worded).to_numpy(float).T, words


def _parse_by_cell(table: TextTable, rows: list[Line]) -> Part:
    dialect, width = table.dialect, len(table.dialect.names)
    numeric = [k for k, kind in enumerate(dialect.kinds) if kind != "text"]
    worded = [k for k, kind in enumerate(dialect.kinds) if kind == "text"]
    values, words = np.empty((len(numeric), len(rows))), np.empty((len(worded), len(rows)), object)
    for row, (n, text) in enumerate(rows):
        cells = split(text, dialect.separator)
        cut = "" if text.endswith("\n") else "; the file seems cut off"
        if len(cells) < width or any(cells[width:]):
            raise file_error(
                dialect.source,
                n,
                ragged_row_message(len(cells), width) + (cut or advice(dialect.source)),
            )
        if cells[:width] == dialect.names:
            raise file_error(
                dialect.source, n, "the header comes again; give each run its own file"
            )
        found = [number(cells[k], dialect.decimal) for k in numeric]
        for j, k in enumerate(numeric) if None in found else ():
            if found[j] is None:
                found[j] = math.nan
                if len(table.bad_cells[k]) < MOST_BAD_CELLS or not is_missing(cells[k]):
                    table.bad_cells[k][n] = cells[k]
                if cut and k == width - 1 and cells[k][:1] in tuple("+-.0123456789"):
                    raise file_error(dialect.source, n, table.cause(k, n) + cut)
        values[:, row], words[:, row] = found, [cells[k] for k in worded]
    return values, words
