"""Decoding a text file, and splitting it into lines, cells and numbers.

Numbers may be spelled as R, Fortran or a spreadsheet in any locale writes them.
"""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator, Sequence

from .source import InputFile, file_error, located

LONGEST_LINE = 10_000_000  # Characters.
LINES_IN_A_CELL = 20  # The most that a quoted cell may run over.
MISSING = {"", "na", "n/a", "null", "none", "<na>", "?", "-", "--", ".", "n.a.", "n.d.", "missing"}
BOOLEANS = {"true": 1.0, "false": 0.0}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_WORDS = BOOLEANS | {"na": math.nan, "-nan(ind)": math.nan, "∞": math.inf, "-∞": -math.inf}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.A)
# Fortran writes 1.5D+00, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?\d*\.\d*)(?:d|(?=[-+]\d{3}$))([-+]?\d+)|([-+]?\d+)d([-+]\d+)", re.A)
# By decimal mark: thousands that cannot be decimals, as in 1,234.5 and 1.234.567 but not 1,234.
GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?![{other}]\d+$)"
        rf"([{other}'’\xa0\u202f])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?",
        re.A,
    )
    for mark, other in (".,", ",.")
}
_AS_ASCII = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"([^"]|"")*\Z')
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
# The five bytes that the code page leaves out stay distinct, so that two labels never merge.
_WINDOWS_1252 = {0xDC00 + k: bytes([k]).decode("cp1252", "ignore") or k for k in range(128, 256)}

Line = tuple[int, str]  # Its number, from 1, and its text.


def decode_other_bytes(source: InputFile, text: str, first_line: int | None = None) -> str:
    """Read as Windows-1252 the bytes that "surrogateescape" left in UTF-8, and note it once."""
    if text.isascii() or not (byte := _ESCAPED_BYTE.search(text)):
        return text
    text, start = text.translate(_WINDOWS_1252), byte.start()
    if not source.notes:
        word = re.split(r'[,;|"\t\n]', text[start : start + 30])[0]
        word = re.split(r'[,;|"\t\n]', text[max(start - 30, 0) : start])[-1] + word
        line = first_line and first_line + text.count("\n", 0, start)
        note = (
            f"the text is not UTF-8, so Windows-1252 was assumed, which gives {word!r}. If that "
            "is wrong, save the file as UTF-8."
        )
        source.notes.append(located(source, line, note))
    return text


def ragged_row_message(cells: int, width: int) -> str:
    return f"the row has {cells} cell{'s' * (cells > 1)} where the table has {width}"


def skipped_note(source: InputFile, numbers: Sequence[int], what: str) -> list[str]:
    """A note on the lines with these numbers, if there are any."""
    more = f", as were {len(numbers) - 1} more" if numbers[1:] else ""
    return [located(source, numbers[0], f"{what} was skipped{more}.")] if numbers else []


def detect_encoding(start: bytes) -> str | None:
    """None if the file is not text."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None if even or odd else "utf-8-sig"


def head(source: InputFile) -> list[str]:
    """The first lines that are not blank, of which the last may be cut; none if it is not text."""
    name = detect_encoding(source.start)
    text = source.start.decode(name, "replace") if name else ""
    return [line for line in text.splitlines() if line.strip()]


def blocks(source: InputFile, size: int = 1 << 16) -> Iterator[Line]:
    """Runs of whole lines of about `size` characters, each with the number of its first."""
    name, number = detect_encoding(source.start), 1
    errors = "surrogateescape" if name == "utf-8-sig" else "replace"
    with io.TextIOWrapper(source.open(), name, errors) as file:
        while text := file.read(size):
            text += (rest := file.readline(LONGEST_LINE))
            for _ in range(LINES_IN_A_CELL if '"' in text else 0):
                text += file.readline(LONGEST_LINE) if text.count('"') % 2 else ""
            after = number + text.count("\n")
            if len(rest) == LONGEST_LINE:
                raise file_error(source, after, f"the line has over {LONGEST_LINE:,} characters")
            yield number, decode_other_bytes(source, text, number)
            number = after


def lines(source: InputFile, block: Line | None = None) -> Iterator[Line]:
    """Those of the file or of a block that are not blank. A quoted cell may run over several."""
    for first, text in [block] if block else blocks(source):
        numbered = enumerate(io.StringIO(text) if not text.isspace() else (), first)
        for number, line in numbered:
            while (
                '"' in line and line.count('"') % 2 and line[0] != "#" and _OPEN_QUOTE.search(line)
            ):
                if not (more := next(numbered, None)) or more[0] > number + LINES_IN_A_CELL:
                    raise file_error(
                        source, number, "a quotation mark is never closed; is it cut off?"
                    )
                line += more[1]
            if not line.isspace():
                yield number, line


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. None is for a single column, and " " for any run of blanks."""
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        cells = line.split() if separator == " " else line.split(separator) if separator else [line]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator or "\x1f", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def number(cell: str, decimal: str = ".") -> float | None:
    if _NUMBER.fullmatch(cell):
        return None if decimal == "," and "." in cell else float(cell)
    cell = cell if cell.isascii() else cell.translate(_AS_ASCII)
    if grouped := GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if decimal == ",":
        cell = "" if "." in cell else cell.replace(",", ".")
    cell = cell.lower()
    if not _NUMBER.fullmatch(cell) and (fortran := _FORTRAN.fullmatch(cell)):
        cell = "e".join(filter(None, fortran.groups()))
    return float(cell) if _NUMBER.fullmatch(cell) else _WORDS.get(cell)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or bool(SPREADSHEET_ERROR.fullmatch(cell))
