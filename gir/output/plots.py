"""What all pictures share: colours, safe text, points on a band, and saving."""

import io
import textwrap
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..atomic import write_file
from ..guard.global_state import with_global_lock
from .fonts import make_legible
from .formats import picture_format
from .safe_text import printable

BLUE, RED, GREEN, GREY, BAND = "#0072b2", "#d55e00", "#009e73", "#555555", "#d9dde2"
PANEL = 3.6  # Inches.


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            make_legible(text)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


def new_figure(width: float, height: float) -> NotebookFigure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def rendered(figure: Figure, form: str, dpi: int = 200) -> bytes:
    file = io.BytesIO()
    with with_global_lock(rc_context({"pdf.fonttype": 42})):  # Journals refuse Type 3 fonts.
        figure.savefig(file, format=form, dpi=dpi)
    return file.getvalue()


def save(figure: Figure, path: str | PathLike[str]) -> None:
    write_file(Path(path), rendered(figure, picture_format(Path(path))))


def plain(text: str, width: int = 44) -> str:
    """Users' text, wrapped, and safe from matplotlib's mathematics."""
    return textwrap.fill(printable(text), width, max_lines=4, placeholder=" …").replace("$", r"\$")


def label_axes(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(plain(across), fontsize=8.5)
    axes.set_ylabel(plain(up, 36), fontsize=8.5)


def draw_qq(axes: Axes, x: np.ndarray, y: np.ndarray, band: Any, outside: np.ndarray) -> None:
    """Points on a diagonal and a band, within the range of the points."""
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    margin = (high - low) / 20 or 1
    limits = low - margin, high + margin
    axes.fill_between(x, *np.clip(band, *limits), color=BAND, linewidth=0)
    axes.plot(limits, limits, color=GREY, linewidth=0.7)
    draw_points(axes, x, y, outside, 1 if len(x) > 30 else 1.7)
    axes.set(xlim=limits, ylim=limits)


def draw_points(
    axes: Axes, x: np.ndarray, y: np.ndarray, outside: np.ndarray, size: float = 1
) -> None:
    """Points outside the band differ in shape as well as in colour."""
    axes.plot(x[~outside], y[~outside], "o", color=BLUE, markersize=2.4 * size, markeredgewidth=0)
    axes.plot(x[outside], y[outside], "D", color=RED, markersize=2.8 * size, markeredgewidth=0)
