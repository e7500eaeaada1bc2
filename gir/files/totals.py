"""Finding rows that summarise the others, such as a spreadsheet's "Total" or "Mean".

They are no draws and no observations, and one of them would be a gross outlier.
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from .saved_draws import FEWEST_DRAWS
from .source import InputFile, file_error, located
from .table import TextTable
from .text import skipped_note

FOOTER_ROWS = 8  # At the end of a table of draws, where its summaries would stand.
MOST_NOTES = 10  # On single rows that were left out.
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


def summary_observations(
    source: InputFile, values: np.ndarray, words: list[np.ndarray], lines: np.ndarray | None
) -> tuple[np.ndarray, list[str]]:
    """For observations, whose labels are `words`: which rows are summaries, and a note on each."""
    sure, perhaps = dict[int, str](), dict[int, str]()
    for column in words:
        odd = {
            word
            for word in set(column)
            if PERHAPS_SUMMARY.fullmatch(word.lower()) or SUMMARY.fullmatch(word.lower())
        }
        for row in (row for row, word in enumerate(column) if word in odd) if odd else ():
            if SUMMARY.fullmatch(column[row].lower()):
                sure[row] = column[row]
            elif column[row] or row == len(values) - 1:
                perhaps[row] = column[row]
    # A column that says "mean" in most rows describes the observations.
    sure, perhaps = (
        rows if len(rows) <= max(len(values) / 2, 3) else {} for rows in (sure, perhaps)
    )
    marked = sorted({*sure, *perhaps})
    whole = _statistics(np.delete(values, marked))
    for before, row in itertools.pairwise([-1, *marked]):
        group = _statistics(values[before + 1 : row])[:2]  # "North total" sums the rows above it.
        if row in perhaps and np.isclose(values[row], whole + group, 2e-3, 0).any():
            sure[row] = perhaps[row]
    if len(sure) == len(values):
        raise file_error(source, None, "every row is a total or a mean, and none an observation")
    notes = [
        located(source, None if lines is None else lines[row], text)
        for row, word in sorted((perhaps | sure).items())
        if row in sure or (word and row == len(values) - 1)
        for text in [
            f"{word or 'the last row'!r} was left out, as a summary of the other rows."
            if row in sure
            else f"{word!r} was read as an observation; delete the row if it is a summary."
        ]
    ]
    if notes[MOST_NOTES:]:
        notes[MOST_NOTES:] = [f"In all, {len(sure):,} rows were left out as summaries."]
    return np.isin(np.arange(len(values)), list(sure)), notes


def _statistics(x: np.ndarray) -> list[float]:
    with np.errstate(all="ignore"):
        return [x.sum(), x.mean(), x.min(), x.max(), x.std(ddof=1), len(x)] if len(x) > 1 else []
