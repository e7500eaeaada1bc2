"""A report's pictures as one figure: a row for each finding, and the evidence."""

from matplotlib.figure import Figure

from .panels import panels_of
from .plots import GREY, PANEL, new_figure, plain
from .report import Report

LETTERS, LINE = 46, 0.18  # Of a heading, to a panel's width; and the inches that a line takes.


def report_figure(report: Report) -> Figure:
    rows = [(row.heading, panels_of(row)) for row in report.pictures()]
    columns = max([2, *(len(panels) for _, panels in rows)])
    title = plain(f"{report.verdict.upper()}: {report.summary}", LETTERS * columns)
    note = plain(report.caption, 58 * columns)
    margin = LINE * (3 + title.count("\n") + note.count("\n"))
    figure = new_figure(PANEL * columns, PANEL * len(rows) + margin + 0.3)
    figure.suptitle(title, size=10)
    figure.supxlabel(note, size=8, color=GREY)
    parts = figure.subfigures(max(len(rows), 1), 1, squeeze=False)[:, 0]
    for part, (heading, panels) in zip(parts, rows, strict=False):
        part.suptitle(plain(heading, 42 * columns), x=0.01, ha="left", size=9.5, weight="bold")
        grid = part.add_gridspec(1, columns)
        for k, panel in enumerate(panels):
            panel(part.add_subplot(grid[k] if len(panels) > 1 else grid[:2]))
    return figure
