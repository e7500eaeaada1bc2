"""QQ-plots with bands, and pictures of dependence."""

import io
import textwrap
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..atomic import write_file
from ..comparison.qq import QQ, qq
from ..comparison.statistics import Statistics
from ..comparison.tally import table_rows
from ..result.records import Result
from ..test_functions.catalogue import SHAPES, Block, Factor
from ..test_functions.products import Normal
from ..values.variable import rows_of
from .formats import picture_format
from .words import printable

BLUE, RED, GREY, BAND = "#0072b2", "#d55e00", "#555555", "#d9dde2"
PANEL, MOST_PANELS, MOST_POINTS = 3.6, 6, 1500
# A drawing function, and its arguments after the axes.
Panel = tuple[Any, ...]


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


def new_figure(width: float, height: float) -> Picture:
    return Picture(figsize=(width, height), layout="constrained")


def rendered(figure: Figure, form: str, dpi: int = 200) -> bytes:
    file = io.BytesIO()
    # Journals refuse Type 3 fonts. A name in a script that the font lacks is no cause for alarm.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=form, dpi=dpi)
    return file.getvalue()


def save(figure: Figure, path: str | PathLike[str]) -> None:
    write_file(Path(path), rendered(figure, picture_format(Path(path))))


def plain(text: str, width: int = 44) -> str:
    """Users' text, wrapped, and safe from matplotlib's mathematics."""
    return textwrap.fill(printable(text), width, max_lines=4, placeholder=" …").replace("$", r"\$")


def result_figure(result: Result) -> Figure:
    found = panels(result)
    columns = min(3, max(len(found), 1)) if len(found) != 4 else 2
    rows = max(1, -(-len(found) // columns))
    figure = new_figure(PANEL * max(columns, 1.5), PANEL * rows + 0.7)
    figure.suptitle(plain(f"{result.verdict.upper()}: {result.summary}", 48 * columns), size=10)
    figure.supxlabel(plain(caption(result), 56 * columns), size=8, color=GREY)
    for k, (draw, *arguments) in enumerate(found):
        draw(figure.add_subplot(rows, columns, k + 1), *arguments)
    return figure


def caption(result: Result) -> str:
    statistics = result._statistics
    if statistics is None:
        return "There are no draws to show."
    return (
        f"{statistics.scs.shape[1]:,} successive-conditional draws are shown. Bands are "
        "simultaneous at 95% within a panel, and do not allow for its choice as the strongest."
    )


def panels(result: Result) -> list[Panel]:
    """The findings, strongest first. With none, the variables that came nearest to one."""
    statistics = result._statistics
    if statistics is None:
        return []
    scorer, found = statistics.scorer, list[Panel]()
    for k, finding in enumerate(result.findings, 1):
        if finding._index is not None:
            block = scorer.function(finding._index)
            found.append((_finding, statistics, block, f"{k}. {finding.message}"))
            if len(block.factors) == 2:
                found.append((_dependence, statistics, block, f"{k}. The dependence itself"))
    if found:
        return found[:MOST_PANELS]
    rows = table_rows(scorer)
    rows = rows[~scorer.constant[rows]]
    rows = rows[np.argsort(-statistics.log_evidence[scorer.levels[rows]], kind="stable")]
    families = (scorer.function(scorer.levels[row]) for row in sorted(rows[:MOST_PANELS]))
    return [(_finding, statistics, block, block.name) for block in families]


def draw_qq(axes: Axes, x: np.ndarray, y: np.ndarray, band: Any, outside: np.ndarray) -> None:
    """Points on a diagonal and a band, within the range of the points."""
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    margin = (high - low) / 20 or 1
    limits = low - margin, high + margin
    axes.fill_between(x, *np.clip(band, *limits), color=BAND, linewidth=0)
    axes.plot(limits, limits, color=GREY, linewidth=0.7)
    draw_points(axes, x, y, outside)
    axes.set(xlim=limits, ylim=limits)


def draw_points(axes: Axes, x: np.ndarray, y: np.ndarray, outside: np.ndarray) -> None:
    """Points outside the band differ in shape as well as in colour."""
    axes.plot(x[~outside], y[~outside], "o", color=BLUE, markersize=2.4, markeredgewidth=0)
    axes.plot(x[outside], y[outside], "D", color=RED, markersize=2.8, markeredgewidth=0)


def _finding(axes: Axes, statistics: Statistics, block: Block, title: str) -> None:
    first = block.factors[0]
    if (
        len(block.factors) == 1
        and first.quantity.kind == "variable"
        and _is_finite(statistics, first)
    ):
        source = first.quantity.source
        rows = rows_of(statistics.scorer.variables)[source]
        sides = [side[rows][first.rows] for side in (statistics.mcs, statistics.scs)]
        what = source.label(first.first if first.count == 1 else None)
    elif len(block.factors) == 1:
        sides = [z[first.quantity][first.rows] for z in statistics.normal_scores]
        what = f"{first.label()}, as normal scores"
    else:
        products = (
            np.multiply(*(_shaped(f, z) for f in block.factors)) for z in statistics.normal_scores
        )
        sides = [product.mean(axis=0, keepdims=True) for product in products]
        what = block.name
    data: QQ = qq(sides[0], sides[1], statistics.independent)
    points = np.array([data.mcs, data.scs, data.low, data.high])
    if points[:2].min() > 0 and points[:2].max() > 100 * points[:2].min():
        points, what = np.log10(np.maximum(points, 1e-320)), f"log10 of {what}"
    draw_qq(axes, points[0], points[1], points[2:], data.outside)
    _label(axes, title, f"mcs quantiles of {what}", "scs quantiles")


def _dependence(axes: Axes, statistics: Statistics, block: Block, title: str) -> None:
    for z, colour, name in zip(statistics.normal_scores, (GREY, RED), ("mcs", "scs"), strict=True):
        x, y = (
            v.T.ravel()
            for v in np.broadcast_arrays(*(z[f.quantity][f.rows] for f in block.factors))
        )
        if block.shapes[0] == "size":
            x, y = y, abs(x)
        if block.shapes[1] == "size":
            x = abs(x)
        step = 1 + len(x) // MOST_POINTS
        axes.plot(x[::step], y[::step], ".", color=colour, markersize=3, alpha=0.35, mew=0)
        groups = np.array_split(np.argsort(x), int(np.clip(len(x) // 30, 1, 9)))
        trend = np.array([(x[group].mean(), y[group].mean()) for group in groups]).T
        axes.plot(
            *trend, "o-" if name == "scs" else "s--", color=colour, ms=4, label=f"{name} mean"
        )
    labels = [f"{'size of ' * (f.shape == 'size')}{f.label()}" for f in block.factors]
    across, up = labels[::-1] if block.shapes[0] == "size" else labels
    _label(axes, title, f"{across}, as normal scores", up)
    axes.legend(fontsize=8, loc="upper left")


def _is_finite(statistics: Statistics, factor: Factor) -> bool:
    rows = rows_of(statistics.scorer.variables)[factor.quantity.source]
    return bool(np.isfinite(statistics.mcs[rows]).all())


def _shaped(factor: Factor, z: Normal) -> np.ndarray:
    return SHAPES[factor.shape](z[factor.quantity][factor.rows])


def _label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(plain(title), fontsize=9, loc="left")
    axes.set_xlabel(plain(across), fontsize=8.5)
    axes.set_ylabel(plain(up), fontsize=8.5)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
