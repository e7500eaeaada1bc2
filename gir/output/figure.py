"""A result's pictures as one figure: a row for each finding, and the evidence."""

from matplotlib.figure import Figure

from ..result.records import Result
from .panels import caption, groups
from .plots import GREY, PANEL, new_figure, plain

LETTERS, LINE = 46, 0.18  # Of a heading, to a panel's width; and the inches that a line takes.


def result_figure(result: Result) -> Figure:
    rows = groups(result)
    columns = max([2, *(len(row.panels) for row in rows)])
    title = plain(f"{result.verdict.upper()}: {result.summary}", LETTERS * columns)
    note = plain(caption(result), 58 * columns)
    margin = LINE * (3 + title.count("\n") + note.count("\n"))
    figure = new_figure(PANEL * columns, PANEL * len(rows) + margin + 0.3)
    figure.suptitle(title, size=10)
    figure.supxlabel(note, size=8, color=GREY)
    parts = figure.subfigures(max(len(rows), 1), 1, squeeze=False)[:, 0]
    for part, row in zip(parts, rows, strict=False):
        part.suptitle(plain(row.heading, 42 * columns), x=0.01, ha="left", size=9.5, weight="bold")
        grid = part.add_gridspec(1, columns)
        for k, panel in enumerate(row.panels):
            panel(part.add_subplot(grid[k] if len(row.panels) > 1 else grid[:2]))
    return figure
