"""Tables of draws: CSV and TSV from any program, CmdStan's output and BEAST's logs."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import UsageError
from .counters import CHAINS, bare, by_chain, counters
from .layout import Layout, layout_of
from .sample import Sample, from_columns
from .table import Table, read_table
from .text import fault


def read_draws_table(path: Path) -> Sample:
    layout = layout_of(path)
    keys = [bare(name) for name in layout.names]
    chain = next((k for k, key in enumerate(keys) if key in CHAINS), None)
    others = [k for k, name in enumerate(layout.names) if k != chain and not name.endswith("__")]
    numeric = [
        k
        for k in others
        if layout.kinds[k] != "text" and (layout.names[k] or layout.kinds[k] != "empty")
    ]
    if not numeric:
        raise fault(path, layout.first_line, "no column holds draws")
    table = read_table(layout, numeric, chain)
    notes = table.notes + [
        f"{layout.title(k)} in {path} holds text, and was not tested."
        for k in others
        if layout.kinds[k] == "text" and layout.names[k]
    ]
    if not table.last_line_ends:
        notes.append(
            f"{path}, line {table.line_numbers[-1]}: the last line has no end; is the file cut off?"
        )
    warm_up = _warm_up(layout, table)
    if warm_up:
        notes.append(f"{warm_up:,} warm-up draws in {path} were left out.")
    values, lengths = table.values[warm_up:], [len(table.values) - warm_up]
    if chain is not None:
        if "" in table.labels[warm_up:]:
            raise fault(path, table.line_numbers[table.labels.index("")], "the chain is missing")
        order, lengths = by_chain(table.labels[warm_up:])
        values = values[order]
    columns = {j: (layout.names[k], values[:, j]) for j, k in enumerate(numeric)}
    counting, lengths = counters(columns, lengths, chain is not None)
    row_names = [layout.has_header and not any(layout.names[: k + 1]) for k in numeric]
    kept = [j for j in columns if j not in counting and not row_names[j]]
    if not kept:
        raise fault(path, layout.first_line, "the columns only count; none holds draws")
    names = [layout.title(numeric[j]) for j in kept]
    try:
        sample = from_columns(names, values[:, kept] if numeric[len(kept) :] else values, lengths)
    except UsageError as error:
        raise fault(path, layout.first_line - 1, str(error)) from None
    return replace(sample, notes=notes)


def _warm_up(layout: Layout, table: Table) -> int:
    """How many rows CmdStan saved before sampling, going by its comments."""
    comments = "".join(text for _, text in table.comments)
    settings = dict(re.findall(r"^#\s*(\w+)\s*=\s*(\w+)", comments, re.M))
    marks = [n for n, text in table.comments if "Adaptation terminated" in text]
    warm_up = int(np.searchsorted(table.line_numbers, marks[0])) if marks else 0

    def rows(name: str) -> int:
        given, thin = settings.get(name, "0"), settings.get("thin", "1")
        return math.ceil(int(given) / max(int(thin), 1)) if (given + thin).isdecimal() else 0

    saved = (
        settings.get("save_warmup") in ("1", "true") and settings.get("algorithm") != "fixed_param"
    )
    if saved and not marks:
        warm_up = rows("num_warmup")
    found, expected = len(table.values) - warm_up, rows("num_samples")
    if found < 1 or (found < expected and "Elapsed Time" not in comments):
        cause = (
            f"the file is cut off: it has {max(found, 0):,} of its {expected:,} draws after warm-up"
        )
        raise fault(layout.path, table.line_numbers[-1], cause)
    return warm_up
