"""What `gir tables` and `gir floors` share: their options, and running a study with a cache."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gir.atomic import require_writable
from gir.cli.reporting import number
from gir.errors import whole_number

if TYPE_CHECKING:
    from ..dirichlet_laplace.study import Cell


def add_options(parser: ArgumentParser, full: tuple[int, int], quick: tuple[int, int]) -> None:
    add = parser.add_argument
    add("--replicates", type=number, metavar="N", help=f"data sets in a cell (default {full[0]})")
    add("--iterations", type=number, metavar="N", help=f"half are discarded (default {full[1]})")
    add("--quick", action="store_true", help="{} replicates of {} iterations".format(*quick))
    add("--seed", type=number, default=1, help="default 1")
    add("--jobs", type=number, default=-1, metavar="N", help="processes (default: every core)")
    add(
        "--cache",
        type=Path,
        default=Path("gir-cache"),
        metavar="FOLDER",
        help="for finished cells (default gir-cache)",
    )
    parser.set_defaults(sizes=(full, quick))


def sizes(arguments: Namespace) -> tuple[int, int, int]:
    """The replicates, the iterations and the seed."""
    replicates, iterations = arguments.sizes[arguments.quick]
    return (
        whole_number(
            "replicates", replicates if arguments.replicates is None else arguments.replicates
        ),
        whole_number(
            "iterations", iterations if arguments.iterations is None else arguments.iterations, 10
        ),
        whole_number("seed", arguments.seed, 0),
    )


def losses_of(cells: Sequence["Cell"], arguments: Namespace) -> dict["Cell", np.ndarray]:
    from gir.engine.progress_bar import progress_bar

    from ..dirichlet_laplace import study

    jobs = -1 if arguments.jobs == -1 else whole_number("jobs", arguments.jobs)
    losses = study.stored(cells, arguments.cache)
    left = [cell for cell in dict.fromkeys(cells) if cell not in losses]
    if not left:
        return losses
    require_writable(arguments.cache / "cell.json")
    done, total = 0, sum(cell.cost for cell in left)
    with progress_bar(f"{len(left)} cells") as watch:
        watch(0, total)
        for cell, result in study.compute(left, arguments.cache, jobs):
            losses[cell], done = result, done + cell.cost
            watch(done, total)
    return losses
