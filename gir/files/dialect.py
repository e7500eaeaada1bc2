"""How a table in text is written: its separator, decimal mark, title lines and header.

These are found from the first few hundred rows. Where a number could be read in two ways, as 1,234
can, the file is refused.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .console_output import advice, require_table
from .source import InputFile, file_error
from .text import (
    GROUPED,
    SPREADSHEET_ERROR,
    Line,
    is_missing,
    lines,
    number,
    ragged_row_message,
    split,
)

# The dialect is judged from this many rows, or from fewer if they fill this many characters.
SNIFFED_LINES, SNIFFED_CHARACTERS = 300, 1_000_000
MOST_COMMENTS = 1_000_000  # Lines that may come before those rows.
_COMMA_NUMBER = re.compile(r"[-+−]?\d+(,\d+)?([eEdD][-+]?\d+)?")
_ONLY_DECIMAL = re.compile(r"[-−]0,|.*,0\d")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+")
_NEARLY_NUMBER = re.compile(r"\W*\d[\d\WeE]*\S?")
_USUAL_NAME = re.compile(r"\w{1,2}|(val|obs|est|wert)\w*", re.I)
_HOLDS_NUMBER = re.compile(r"(^|\s)\W?\d+[.,]\d")

Row = tuple[int, list[str]]  # The number of a line, and its cells.


@dataclass(frozen=True)
class Dialect:
    source: InputFile
    separator: str | None
    decimal: str
    names: list[str]  # "" for a column that the header leaves unnamed.
    kinds: list[str]  # "number", "text" or "empty"
    has_header: bool
    first_line: int
    rows: float  # An estimate.
    notes: list[str]

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


def is_comment(line: str) -> bool:
    """Not "#N/A", which is a missing value, nor a row with a label such as "#7"."""
    line = line.strip()
    if not line.startswith("#") or SPREADSHEET_ERROR.match(line):
        return False
    label, *cells = (cell.strip('" ') for cell in re.split("[,;\t]", line))
    return " " in label or not any(_is_number(c) or (c and is_missing(c)) for c in cells)


def detect_dialect(source: InputFile) -> Dialect:
    require_table(source)
    head, body = list[Line](), list[Line]()
    for line in itertools.islice(lines(source), MOST_COMMENTS):
        head.append(line)
        if not is_comment(line[1]) and line[1].strip(",;\t \r\n"):
            body.append(line)
            if len(body) >= np.clip(SNIFFED_CHARACTERS // len(line[1]), 20, SNIFFED_LINES):
                break
    valued = [i for i, (_, s) in enumerate(body) if any(map(_is_number, re.split(r'[;,|\s"]', s)))]
    if not valued:
        raise file_error(
            source, body[-1][0] if body else 1, "there are no numbers; is the file cut off?"
        )
    # Titles may hold anything, so the layout is judged from the later half.
    late = [text for _, text in body[(valued[0] + len(body)) // 2 :]]
    separator = _separator(source, late, body)
    rows = [(n, split(text, separator)) for n, text in head if not is_comment(text)]
    rows = [(n, cells) for n, cells in rows if any(cells) or len(cells) == 1]
    sample = [split(text, separator) for text in late]
    width = max(Counter(map(len, sample)).items(), key=lambda item: item[::-1])[0]
    while width > 1 and not any(cells[width - 1 : width] not in ([], [""]) for _, cells in rows):
        width -= 1
    kinds = [_kind([cells[k] for cells in sample if len(cells) > k]) for k in range(width)]

    first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells, kinds)), None)
    if first is None:
        raise file_error(
            source,
            body[valued[0]][0],
            f"cannot read {body[valued[0]][1].strip()[:60]!r} as numbers",
        )
    # A column with words in the later half may still have begun with numbers.
    kinds = [_kind([cells[k] for _, cells in rows[first:] if len(cells) > k]) for k in range(width)]
    if _only_looks_like_data([cells for _, cells in rows[first:]], kinds):
        first = next((i for i in range(first + 1, len(rows)) if _is_data(rows[i][1], kinds)), first)
    headers = {
        i: h for i in range(first) if (h := _header(rows[i][1], kinds, separator, rows[first][1]))
    }
    # A second line of words may be the header under a title, or a first value that is unreadable.
    at = max(headers, key=lambda i: (_likeness(headers[i], kinds), i), default=None)
    names = None if at is None else headers[at]
    if first and at is None:
        _require_width(source, separator, rows[first - 1 :], width)
    first = first if at is None else at + 1
    notes = [
        f"{source}, line {n}: {' '.join(filter(None, cells))[:60]!r} was read as a title"
        + ("." if at is None else f", and line {rows[at][0]} as the header.")
        for n, cells in rows[: first if at is None else at][-3:]
    ]
    before = [text for n, text in head if n < rows[first][0]]
    if names is None and before and is_comment(before[-1]):  # As numpy's savetxt writes one.
        cells = split(before[-1].lstrip("# "), separator)
        names = cells if len(cells) == width else None
    if names is None and _stands_out([cells for _, cells in rows[first:]]):
        notes.append(
            f"{source}, line {rows[first][0]} was read as data; if it is a header, use words."
        )
    return Dialect(
        source,
        separator,
        _decimal(source, separator, rows[first:]),
        names or [""] * width,
        kinds,
        names is not None,
        rows[first][0],
        source.size / (sum(len(text.encode()) for text in late) / len(late)),
        notes,
    )


def _require_width(
    source: InputFile, separator: str | None, rows: Sequence[Row], width: int
) -> None:
    """Refuse a header of another width than most rows, and blame the first row that departs."""
    (_, header), (_, first) = rows[:2]
    named = sum(map(bool, header))
    if min(named, width) < 2 or named == width:
        return
    # R's tables have a first column of row names, with an empty heading or none.
    fits = len(first) == len(header) or (len(first) == named + 1 != width and first[0] == "1")
    if separator == " " and not fits:  # A title has any number of words.
        return
    expected = len(first) if fits and len(first) != width else named
    for line, cells in rows[1:]:
        if len(cells) < expected or any(cells[expected:]):
            cause = ragged_row_message(len(cells), expected)
            raise file_error(source, line, cause + advice(source))


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def _separator(source: InputFile, late: Sequence[str], body: Sequence[Line]) -> str | None:
    for separator in "\t;,| ":
        rows = [split(text, separator) for text in late]
        if 2 * sum(len(row) > 1 and any(map(_is_number, row)) for row in rows) >= len(rows):
            return None if separator == "," and _one_column(source, body) else separator
    return None


def _one_column(source: InputFile, body: Sequence[Line]) -> bool:
    """Whether lines such as 1,5 or 1,234.5 hold one number each."""
    header, *rows = (text.strip() for _, text in body)
    firsts = [row.partition(",")[0] for row in rows]
    numbered = firsts == [str(k + 1) for k in range(len(rows))]  # By R's write.table.
    if "," not in header and not numbered and any("." in row for row in rows):
        grouped = (GROUPED["."].fullmatch(row) for row in rows if "," in row)
        if all(grouped):
            return True
    matches = [(n, text.strip()) for n, text in body if _COMMA_NUMBER.fullmatch(text.strip())]
    if not matches or 2 * len(matches) < sum(n >= matches[0][0] for n, _ in body):
        return False
    before = [text for n, text in body if n < matches[0][0]]
    if any(_ONLY_DECIMAL.match(text) for _, text in matches):
        return True
    if before:
        return len(split(before[-1], ",")) != 2
    if any("," not in text for _, text in matches):
        return True
    line, text = matches[0]
    cause = f"{text} could be one number or two; add a header line that names each column"
    raise file_error(source, line, cause)


def _decimal(source: InputFile, separator: str | None, rows: Sequence[Row]) -> str:
    numbers = [(n, cell) for n, cells in rows for cell in cells if _is_number(cell)]
    commas, points = (
        [(n, cell) for n, cell in numbers if number(cell, other) is None] for other in ".,"
    )
    if len(commas) <= len(points):
        return "," if separator == ";" and not points else "."
    if separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        cause = f"the comma in {cell} could mark decimals or thousands; save with decimal points"
        raise file_error(source, line, cause)
    return ","


def _kind(cells: Sequence[str]) -> str:
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return "number" if any(cells) else "empty"
    numbers = sum(_is_number(cell) or bool(_THOUSANDS.match(cell)) for cell in present)
    return "number" if 2 * numbers >= len(present) else "text"


def _is_data(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    def is_value(cell: str) -> bool:
        return _is_number(cell) or bool(
            cell and (is_missing(cell) or _NEARLY_NUMBER.fullmatch(cell))
        )

    if len(cells) < len(kinds) or any(cells[len(kinds) :]):
        return all(map(is_value, cells))
    values = [is_value(c) for c, k in zip(cells, kinds, strict=False) if k == "number"]
    return 2 * sum(values) > len(values)


def _only_looks_like_data(rows: Sequence[list[str]], kinds: Sequence[str]) -> bool:
    """Whether the first row is pandas' header 0, 1, 2, …, or a title with a year above a header."""
    cells, below = rows[0], rows[1:]
    named = cells[1:] if cells[0] == "" else cells
    if len(cells) > 1 and below and named == [str(k) for k in range(len(named))]:
        return len(cells) > 2 or not cells[0] or _stands_out(rows)
    years = [bool(re.fullmatch(r"(19|20)\d\d", cell)) for cell in cells if _is_number(cell)]
    return bool(
        years
        and all(years)
        and below[1:]
        and all(below[0])
        and not _is_data(below[0], kinds)
        and _is_data(below[1], kinds)
    )


def _stands_out(rows: Sequence[list[str]]) -> bool:
    """Whether the first row has only whole numbers, and hardly any other row has."""
    whole = [all(c.lstrip("-").isdigit() for c in cells if _is_number(c)) for cells in rows]
    return whole[0] and len(rows) > 1 and 5 * sum(whole[1:]) < len(rows)


def _header(
    cells: list[str], kinds: Sequence[str], separator: str | None, data: list[str]
) -> list[str] | None:
    names: list[str] = []
    for cell in cells:  # theta[1,2] without quotation marks is still one name.
        if separator == "," and names and names[-1].count("[") > names[-1].count("]"):
            names[-1] += f",{cell}"
        else:
            names.append(cell)
    names = names if len(names) >= len(kinds) - 1 else cells
    if len(names) == len(kinds) - 1 and (kinds[0] == "text" or data[0].isdigit()):
        names = ["", *names]  # R's write.table leaves out the heading of the row names.
    if len(names) < len(kinds) or any(names[len(kinds) :]):
        return None
    unnamed = next((k for k, name in enumerate(names) if name), 0)  # pandas' index columns.
    complete = all(names[k] for k in range(unnamed or 1, len(kinds)) if kinds[k] == "number")
    return names[: len(kinds)] if complete and any(names) else None


def _likeness(names: Sequence[str], kinds: Sequence[str]) -> int:
    """How much these look like the names of columns of numbers."""
    own = [name for name, kind in zip(names, kinds, strict=True) if kind == "number"]
    return sum(bool(_USUAL_NAME.fullmatch(n)) - bool(_HOLDS_NUMBER.search(n)) for n in own)
