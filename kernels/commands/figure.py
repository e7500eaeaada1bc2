"""The command `gir figure`, which draws Figure 1 of the Dirichlet-Laplace corrigendum."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from gir.cli.reporting import number
from gir.engine.progress_bar import progress_bar
from gir.errors import whole_number
from gir.output.formats import require_picture


def add_command(commands: Any) -> None:
    parser = commands.add_parser("figure", help="draw Figure 1 of the corrigendum")
    add, out = parser.add_argument, Path("figures/figure1.png")
    add("--out", type=Path, default=out, metavar="FILE", help=f".png, .pdf or .svg (default {out})")
    add(
        "--iterations",
        type=number,
        default=250_000,
        metavar="N",
        help="of each simulator (default 250,000)",
    )
    add("--chains", type=number, default=50, metavar="N", help="default 50; the paper has 1")
    add("--seed", type=number, default=1, help="default 1")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    require_picture(arguments.out)
    iterations = whole_number("iterations", arguments.iterations, 1000)
    chains, seed = whole_number("chains", arguments.chains), whole_number("seed", arguments.seed, 0)
    from gir.output import plots

    from ..dirichlet_laplace.figures import figure1

    with progress_bar("Figure 1") as watch:
        panels = figure1.compute(iterations, chains, seed, watch)
    plots.save(figure1.draw(panels), arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
