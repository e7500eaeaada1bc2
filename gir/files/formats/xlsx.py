"""Excel's .xlsx. A sheet is read as the text that it would be saved as; no formula is run."""

import csv
import io
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import listed, unknown
from ..contents import FileContents
from ..dialect import detect_dialect
from ..source import InputFile, ValueCounter, file_error, members, reading, require_byte_limit
from ..table import read_table
from .delimited import contents_of


def recognises(source: InputFile) -> bool:
    return "xl/workbook.xml" in members(source)


def read(source: InputFile) -> FileContents:
    contents = contents_of(read_table(detect_dialect(as_text(source))), ".xlsx")
    return replace(contents, tree={source.part: contents.tree}) if source.part else contents


def as_text(source: InputFile) -> InputFile:
    """The sheet that was chosen, or the only one that has numbers, with a line for each row."""
    import openpyxl

    counter = ValueCounter(source)
    with reading(source, "an Excel workbook"), source.open() as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if source.part and source.part not in sheets:
            raise file_error(source.path, None, str(unknown("sheet", source.part, sheets)))
        found = {name: _text(sheets[name], counter) for name in sheets if source.part in ("", name)}
    # A few numbers beside a long table are settings or a summary.
    most = max((count for _, count in found.values()), default=0)
    names = [name for name, (_, count) in found.items() if count > most / 10 or count >= 30]
    if len(names) > 1:
        cause = f"the sheets {listed(names, 8)} hold numbers; choose one, as in {source}:{names[0]}"
        raise file_error(source, None, cause)
    data = found[names[0]][0] if names else next((text for text, _ in found.values() if text), b"")
    if not data.strip():
        raise file_error(source, None, "the workbook is empty")
    part = names[0] if names and len(found) > 1 else source.part
    return InputFile(source.path, part, partial(io.BytesIO, data), data[:4096], len(data))


def _text(sheet: Any, counter: ValueCounter) -> tuple[bytes, int]:
    """Also the number of rows that have a number."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows, count, size = list[list[str]](), 0, 0
    for row in sheet.iter_rows(values_only=True):
        counter.take(len(row) or 1)
        count += any(isinstance(cell, int | float) for cell in row)
        rows.append(["" if cell is None else " ".join(str(cell).split()) for cell in row])
        require_byte_limit(counter.source, size := size + sum(map(len, rows[-1])))
    used = sorted({k for row in rows for k, cell in enumerate(row) if cell})
    out = io.StringIO()
    csv.writer(out, delimiter="\t", lineterminator="\n").writerows(
        [row[k] if k < len(row) else "" for k in used] if any(row) else [] for row in rows
    )
    return out.getvalue().encode(), count
