"""The plot of a Dirichlet-Laplace `Fit`: each estimate with its interval, and how it is shrunk."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gir.output.plots import BLUE, GREY, RED, new_figure

from ..posterior import Fit

MOST_POINTS = 1000  # In a panel.


def draw(fit: Fit) -> Figure:
    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2), sharey=True)
    shown = np.sort(np.argsort(-abs(fit.y))[:MOST_POINTS])
    size = 4 if len(shown) <= 100 else 2
    interval = f"{100 * fit.level:g}% interval"
    left.vlines(shown + 1, fit.lower[shown], fit.upper[shown], BLUE, alpha=0.35, label=interval)
    left.plot(shown + 1, fit.y[shown], "x", color=GREY, markersize=size, mew=0.7, label="$y_j$")
    left.plot(shown + 1, fit.median[shown], "o", color=BLUE, markersize=size, label="median")
    part = f" (the {MOST_POINTS:,} largest $|y_j|$)" if len(fit.y) > MOST_POINTS else ""
    left.set(xlabel=f"observation $j${part}", ylabel=r"$\theta_j$")
    left.xaxis.set_major_locator(MaxNLocator(6, integer=True))

    order = np.argsort(fit.y)
    even = np.linspace(fit.y.min(), fit.y.max(), MOST_POINTS)
    at = np.r_[np.searchsorted(fit.y[order], even), 0 : len(order) : 1 + len(order) // MOST_POINTS]
    order = order[np.unique(at)]
    right.axline((0, 0), slope=1, color=GREY, linewidth=0.7, label="no shrinkage")
    right.plot(fit.y[order], fit.mean[order], "+", color=RED, markersize=size, label="mean")
    right.plot(fit.y[order], fit.median[order], "o", color=BLUE, markersize=size / 1.5)
    right.set(xlabel="$y_j$")
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    name = "original, which is wrong" if fit.algorithm == "original" else fit.algorithm
    figure.suptitle(f"Dirichlet-Laplace posterior, a = {fit.a:.3g} ({name})", size=11)
    return figure
