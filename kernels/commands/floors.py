"""The command `gir floors`: how a floor on |θ| and the chain's length change the squared error."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from gir.output.formats import require_picture

from . import studies


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "floors", help="why the paper's correct samplers disagree at a = 1/n"
    )
    out = Path("figures/floors.png")
    parser.add_argument("--out", type=Path, default=out, metavar="FILE", help=f"default {out}")
    studies.add_options(parser, full=(10, 10_000), quick=(2, 200))
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    require_picture(arguments.out)
    from gir.output import plots, terminal

    from ..dirichlet_laplace.figures import floors
    from ..dirichlet_laplace.tables import mean_and_error

    replicates, iterations, seed = studies.sizes(arguments)
    panels, printed = (
        floors.curves(replicates, iterations, seed),
        floors.cut_off_row(10 * replicates, seed),
    )
    cells = [cell for panel in panels for curve in panel.values() for cell in curve]
    losses, rows = studies.losses_of([*cells, *printed], arguments), []
    for cell in dict.fromkeys(cells):
        mean, error = mean_and_error(losses[cell])
        length = "" if cell.method == "exact" else f"{cell.iterations:,}"
        rows.append(
            [cell.method, f"{cell.floor:g}", length, f"{mean:.0f}", f"{error:.0f}" if error else ""]
        )
    headings = "method", "floor", "iterations", "squared error", "s.e."
    terminal.console().print(terminal.table(headings, rows))
    print(f"\nTable 3 at a = 1/n, over {10 * replicates} data sets:")
    rows = [
        [
            f"exact, cut off at {floors.USUAL_FLOOR:g}",
            *("{:.0f} ({:.0f})".format(*mean_and_error(losses[c])) for c in printed),
        ],
        ["printed: alternative", *(f"{value:.0f}" for value in printed.values())],
    ]
    terminal.console().print(terminal.table(["", *(f"A={cell.A}" for cell in printed)], rows))
    plots.save(floors.draw(panels, losses), arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
