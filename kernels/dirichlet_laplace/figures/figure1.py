"""Figure 1 of the corrigendum: QQ-plots of the joint distribution test, for each kernel.

The successive-conditional draws of a correct kernel follow the marginal-conditional ones, along the
diagonal. The quantities in the columns are our choice.
"""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy import special

import gir
from gir.comparison.qq import QQ, qq
from gir.output.plots import BAND, BLUE, GREY, RED, draw_points, draw_qq, new_figure

from .. import cases

ROWS = ("original", "corrected", "alternative")
COLUMNS = (r"$\psi_1$", r"$\phi_1$", r"$\tau$", r"$|\theta_1|$", r"$\psi_1\phi_1^2\tau^2$")
MISS = 0.05  # The probability that a correct kernel leaves the band anywhere in the figure.
TAIL_DRAWS = 25  # That lie beyond the outermost quantile.


def _columns(draws: gir.Draws) -> list[np.ndarray]:
    """log10 of each column's quantity, chain after chain."""
    psi, phi, theta = (draws[f"log_{name}"][..., 0] for name in ("psi", "phi", "abs_theta"))
    tau = draws["log_tau"]
    return [x.reshape(1, -1) / np.log(10) for x in (psi, phi, tau, theta, psi + 2 * (phi + tau))]


def compute(
    iterations: int, chains: int, seed: int, watch: Callable[[float, float], None]
) -> dict[str, list[QQ]]:
    panels: dict[str, list[QQ]] = {}
    for k, name in enumerate(ROWS):
        watch(k, len(ROWS))
        model, kernel = getattr(cases, name)()
        own = len(ROWS) * seed + k
        mcs = gir.marginal_conditional(model, iterations=iterations, seed=own)
        scs = gir.successive_conditional(
            model, kernel, iterations=iterations, chains=chains, seed=own
        )
        miss = MISS / len(ROWS) / len(COLUMNS)
        pairs = zip(_columns(mcs), _columns(scs), strict=True)
        panels[name] = [qq(a, b, False, miss, TAIL_DRAWS) for a, b in pairs]
    return panels


def draw(panels: Mapping[str, list[QQ]]) -> Figure:
    figure = new_figure(10, 9.4)
    rows = figure.subfigures(len(ROWS), 1, squeeze=False)[:, 0]
    reach = 1.1 * max(abs(d.gap).max() for row in panels.values() for d in row)
    for row, (name, data) in zip(rows, panels.items(), strict=True):
        outside = sum(int(d.outside.sum()) for d in data)
        total = sum(d.outside.size for d in data)
        title = (
            f"{name.capitalize()} kernel: {outside or 'none'} of {total} points outside the band"
        )
        row.suptitle(title, x=0.01, ha="left", weight="bold", size=12)
        grid = row.subplots(2, len(COLUMNS), height_ratios=(2.3, 1))
        for (top, strip), label, d in zip(grid.T, COLUMNS, data, strict=True):
            draw_qq(top, d.mcs, d.scs, (d.low, d.high), d.outside)
            top.text(0.05, 0.95, label, transform=top.transAxes, va="top", size=14)
            for axis in (top.xaxis, top.yaxis):
                axis.set_major_locator(MaxNLocator(4, integer=True))
                axis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
            _strip(strip, d, reach)
        for axes in grid.ravel():
            axes.tick_params(labelsize=9.5, pad=2)
            axes.spines[["top", "right"]].set_visible(False)
        grid[0, 0].set_ylabel("scs quantile", size=11)
        grid[1, 0].set_ylabel("gap", size=11)
    figure.legend(
        [
            Line2D([], [], color=BLUE, marker="o", markersize=4, linestyle=""),
            Line2D([], [], color=RED, marker="D", markersize=4, linestyle=""),
            Patch(color=BAND),
        ],
        ["inside", "outside", f"{1 - MISS:.0%} band, simultaneous over all panels"],
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=11,
        title="Above: successive-conditional (scs) against marginal-conditional quantiles.\n"
        "Below: the gap from the diagonal, in normal scores, against probability.",
        title_fontproperties={"size": 11},
    ).get_title().set_multialignment("center")
    return figure


def _strip(axes: Axes, data: QQ, reach: float) -> None:
    """The diagonal laid flat: on axes that span ten decades, the band is thinner than a line."""
    x = special.ndtri(data.probabilities)
    axes.fill_between(x, data.gap_low, data.gap_high, color=BAND, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.7)
    draw_points(axes, x, data.gap, data.outside)
    axes.set_xticks(special.ndtri([0.001, 0.5, 0.999]), ["0.001", "0.5", "0.999"])
    axes.set_ylim(-reach, reach)
    axes.yaxis.set_major_locator(MaxNLocator(3, symmetric=True, steps=[1, 2, 5]))
