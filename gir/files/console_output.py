"""Recognising text that holds numbers but is no table: JSON, R code, or R's console output.

Read as a table it would give wrong values, so it is refused, with advice on what to save instead.
"""

import re
from itertools import pairwise

from .source import InputFile, file_error
from .text import head

_IN_R = "save the object with write.csv or saveRDS"
_CODE = re.compile(r"(\S+ <-\s*)?(structure\(|list\(|c\((\w+ = )?-?[\d.]+(L|e\S+)?, )")
_JSON = re.compile(r'(\[\s*)*\{\s*"|(\[\s*)+-?\d+(\.\d+(e\S+)?,|, )')
_LABEL = re.compile(r"\s*\[(\d+)\] ")
_PRINTED_ROW = re.compile(r"\s*(\[1,?\]|1) +\S")
# As Octave's and MATLAB's save -ascii write a number.
_ASCII = re.compile(rb"\s+-?\d\.\d{7,16}e[-+]\d+\s")


def require_table(source: InputFile) -> None:
    lines = head(source)
    start = "\n".join(lines).lstrip()
    if _CODE.match(start):
        raise file_error(source, None, f"this is R code, as from dput or dump; {_IN_R}")
    if _JSON.match(start):
        raise file_error(source, None, "this is JSON, which is not read; save the values as CSV")
    # A label counts the values before it. Lines that all begin with [1] are rows, from a loop.
    rows = [(int(m[1]), len(line.split()) - 1) for line in lines if (m := _LABEL.match(line))]
    wrapped = any(n > 1 and k + n == after for (k, n), (after, _) in pairwise(rows))
    if wrapped or (len(lines) == len(rows) == 1 and rows[0][1] > 1):
        raise file_error(source, None, f"this is a vector as R prints it; {_IN_R}")


def advice(source: InputFile) -> str:
    """To follow the error for a row of another width."""
    lines = head(source)
    if _ASCII.match(source.start):
        return "; save -ascii stacks several variables with no names, so use save -v7"
    if lines[1:] and lines[0].startswith(" ") and _PRINTED_ROW.match(lines[1]):
        return f"; R's print wraps or shortens a large table, so {_IN_R}"
    if lines and all(re.fullmatch(r"\S+( \S+){4}", line) for line in lines[:3]):
        return "; if it is from R's write(), which puts five values on a line, set ncolumns="
    return ""
