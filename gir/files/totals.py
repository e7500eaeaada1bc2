"""Rows that are labelled as a total or a mean of the others."""

import re
from dataclasses import replace

import numpy as np

from .saved_draws import FEWEST_DRAWS
from .table import TextTable
from .text import skipped_note

FOOTER_ROWS = 8  # Rows.
_SUMS = "total|totals|totale|totaal|totalt|subtotal|sum|summe|gesamt|gesamtergebnis|gesamtsumme"
_SUMS += "|somme|suma|soma|summa|σ|∑|итого|合計|合计|总计"
_MEANS = "mean|means|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|平均"
SUMMARY = re.compile(
    rf"\W*((grand|overall|sub|sum|column|sample)\W*)?({_SUMS}|{_MEANS}|overall|median)"
    r"(\W+(général|general|geral|sum|value))?\W*(\(.*\))?\W*"
)
# These may also name an observation, as "total protein" and the gene MAX do; the value decides.
PERHAPS_SUMMARY = re.compile(
    rf"(.*\W)?({_SUMS}|{_MEANS})(\W.*)?|\W*(all|m[eé]dia|m(in|ax)(imum)?|sd|std|stdev|count|n)?\W*"
)


def without_totals(table: TextTable) -> TextTable:
    """For draws, in which a word that recurs in a column of text is a category or a variable."""
    numbers, found = table.line_numbers, set[int]()
    if len(numbers) < max(FEWEST_DRAWS, len(table.columns)):
        return table
    foot = numbers[-FOOTER_ROWS:].tolist()
    for k, column in enumerate(table.columns):
        cells = table.bad_cells.get(k, {})
        if table.dialect.kinds[k] == "text":
            last = zip(foot, column[-FOOTER_ROWS:], strict=True)
            cells = {n: word for n, word in last if (column == word).sum() == 1}
        for n, word in cells.items():
            unsure = (
                n in foot
                and any(map(str.isalpha, word))
                and PERHAPS_SUMMARY.fullmatch(word.lower())
            )
            if unsure or SUMMARY.fullmatch(word.lower()):
                found.add(n)
    if not found or 2 * len(found) > len(numbers):
        return table
    kept = ~np.isin(numbers, list(found))
    rows = slice(kept.sum()) if kept[: kept.sum()].all() else kept  # A slice needs no copy.
    return replace(
        table,
        columns=[column[rows] for column in table.columns],
        line_numbers=numbers[rows],
        bad_cells={
            k: {n: odd[n] for n in odd if n not in found} for k, odd in table.bad_cells.items()
        },
        notes=table.notes
        + skipped_note(table.dialect.source, sorted(found), "a row of totals or means"),
    )
