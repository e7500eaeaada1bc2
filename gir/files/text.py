"""Lines, cells and numbers of a text file, in whichever way it was saved."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import UsageError

MOST_VALUES, MOST_BYTES, LONGEST_LINE = 200_000_000, 8_000_000_000, 10_000_000
BOOLEANS = {"TRUE": 1, "True": 1, "true": 1, "FALSE": 0, "False": 0, "false": 0}
MISSING = {"", "NA", "N/A", "n/a", "NULL", "null", "None", "<NA>", "?", "-", "--", "."}
MISSING |= {"n.a.", "n.d.", "N.A.", "N.D.", "missing"}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.I | re.A)
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"([^"]|"")*\Z')
_PACKED = {b"PK\x03\x04": "a spreadsheet or zip archive", b"\x1f\x8b": "compressed"}

Line = tuple[int, str]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("gir-cp1252", _as_windows_1252)


def fault(path: Path, line: int | None, cause: str) -> UsageError:
    return UsageError(f"{path}{f', line {line}' if line else ''}: {cause}")


def ragged(cells: int, width: int) -> str:
    return f"the row has {cells} cell{'s' * (cells > 1)} where the table has {width}"


def skipped(path: Path, numbers: Sequence[int], what: str) -> list[str]:
    """A note on the lines with these numbers, if there are any."""
    more = f", as were {len(numbers) - 1} more" if numbers[1:] else ""
    return [f"{path}, line {numbers[0]}: {what} was skipped{more}."] if numbers else []


def require_room(path: Path, values: float) -> None:
    if values > MOST_VALUES:
        cause = f"about {values:,.0f} values are more than the limit of {MOST_VALUES:,}"
        raise fault(path, None, f"{cause}; thin the draws, or keep fewer columns")


def opening(path: Path) -> bytes:
    """The first bytes of a file that exists, can be read, and is neither empty nor vast."""
    try:
        if path.exists() and not path.is_file():
            raise fault(path, None, "this is a folder or a pipe; name a file")
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise fault(path, None, error.strerror or "cannot be read") from None
    if not start:
        raise fault(path, 1, "the file is empty")
    if path.stat().st_size > MOST_BYTES:
        raise fault(path, None, f"the file is over the limit of {MOST_BYTES / 1e9:.0f} GB")
    return start


def _encoding(path: Path) -> str:
    start = opening(path)
    for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        if start.startswith(mark):
            return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    kind = next((kind for mark, kind in _PACKED.items() if start.startswith(mark)), None)
    if kind or even or odd:
        raise fault(path, None, f"the file is {kind or 'binary'}, not text; save it as plain CSV")
    return "utf-8-sig"


def lines(path: Path) -> Iterator[Line]:
    """The lines that are not blank, numbered from 1. A quoted cell may run over several."""
    encoding = _encoding(path)
    errors = "gir-cp1252" if encoding == "utf-8-sig" else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        numbered = enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1)
        for number, line in numbered:
            if len(line) == LONGEST_LINE:
                raise fault(path, number, f"the line has over {LONGEST_LINE:,} characters")
            while (
                '"' in line and line.count('"') % 2 and line[0] != "#" and _OPEN_QUOTE.search(line)
            ):
                if not (more := next(numbered, None)) or more[0] > number + 20:
                    raise fault(path, number, "a quotation mark is never closed; is it cut off?")
                line += more[1]
            if not line.isspace():
                yield number, line


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. None is for a single column, and " " for any run of blanks."""
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        cells = line.split() if separator == " " else line.split(separator or "\0")
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator or "\x1f", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def number(cell: str, decimal: str = ".") -> float | None:
    if decimal == ",":
        cell = "" if "." in cell else cell.replace(",", ".")
    cell = cell.replace("−", "-")
    return float(cell) if _NUMBER.fullmatch(cell) else BOOLEANS.get(cell)


def is_missing(cell: str) -> bool:
    return cell in MISSING or bool(SPREADSHEET_ERROR.fullmatch(cell))
