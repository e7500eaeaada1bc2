"""The squared error of the Dirichlet-Laplace samplers against a floor on |θ| and their length.

The design is that of Table 3, at A = 4 and a = 1/n.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from gir.output.plots import BLUE, GREY, RED, new_figure

from ..study import Cell
from ..tables import designs, mean_and_error

FLOORS = (1e-10, 1e-20, 1e-40, 1e-80, 1e-160, 1e-300)
# Chain lengths, in multiples of that used for the floors.
LENGTHS = (0.1, 0.3, 1, 3, 10, 30)
USUAL_FLOOR = 1e-20
_STYLES = {"corrected": (BLUE, "o-"), "alternative": (RED, "s-"), "exact": ("black", "^:")}


def curves(replicates: int, iterations: int, seed: int) -> list[dict[str, list[Cell]]]:
    """The cells of each panel, by curve."""
    base = Cell(1000, 100, 4, 0.001, "exact", replicates, iterations, seed)
    samplers = [replace(base, method=method) for method in ("corrected", "alternative")]
    by_floor = {c.method: [replace(c, floor=floor) for floor in FLOORS] for c in samplers}
    by_floor["exact, prior cut off at the floor"] = [replace(base, floor=f) for f in FLOORS[1:]]
    lengths = [round(iterations * multiple) for multiple in LENGTHS]
    by_length = {c.method: [replace(c, iterations=n) for n in lengths] for c in samplers}
    floored = replace(samplers[1], floor=USUAL_FLOOR)
    by_length["alternative, floor 1e-20"] = [replace(floored, iterations=n) for n in lengths[:-1]]
    return [by_floor, by_length, {"exact": [base]}]


def cut_off_row(replicates: int, seed: int) -> dict[Cell, float]:
    """Table 3 at a = 1/n with the prior cut off, and the figures printed for the alternative."""
    return {
        replace(d.cells(replicates, 0, seed)[-1], floor=USUAL_FLOOR): d.printed["alternative"]
        for d in designs(3)
        if d.a_label == "1/n"
    }


def draw(panels: list[dict[str, list[Cell]]], losses: Mapping[Cell, np.ndarray]) -> Figure:
    figure = new_figure(9.5, 4.6)
    left, right = figure.subplots(1, 2, sharey=True)
    base = panels[2]["exact"][0]
    printed = next(d.printed for d in designs(3) if (d.A, d.a_label) == (base.A, "1/n"))
    marks = {f"printed: {name}": printed[name] for name in ("corrected", "alternative")}
    marks["exact posterior"] = losses[base].mean()
    for axes, panel in zip((left, right), panels, strict=False):
        for label, cells in panel.items():
            x = [-np.log10(cell.floor) if axes is left else cell.iterations for cell in cells]
            mean, error = np.array([mean_and_error(losses[cell]) for cell in cells], float).T
            colour, form = _STYLES[cells[0].method]
            if axes is right and cells[0].floor:
                form = "D--"
            axes.errorbar(x, mean, error, fmt=form, color=colour, markersize=4, lw=1.2, label=label)
        for label, value in marks.items():
            axes.axhline(value, color=GREY, linewidth=0.7, zorder=0)
            if axes is right:
                at = axes.get_yaxis_transform()
                axes.text(1.01, value, f"{label}, {value:.0f}", transform=at, va="center", size=9)
        axes.set_xscale("log")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper left", bbox_to_anchor=(0, 0.92), frameon=False, fontsize=9)
    powers = -np.log10(FLOORS)
    left.set_xticks(powers, [f"$10^{{-{power:.0f}}}$" for power in powers])
    left.set_xticks([], minor=True)
    left.set(xlabel=r"floor on $|\theta|$", ylabel="squared error of the posterior median")
    left.set_title(f"Against the floor, at {base.iterations:,} iterations", size=11, loc="left")
    right.set(xlabel="iterations, half of them discarded")
    right.set_title("Against the chain length", size=11, loc="left")
    figure.suptitle(
        f"n = 1000, A = 4, a = 1/n: mean and s.e. over the same {base.replicates} data sets",
        size=11,
    )
    return figure
