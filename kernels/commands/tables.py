"""The command `gir tables`, which reruns the Dirichlet-Laplace corrigendum's simulation study."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from gir.atomic import require_writable, write_file
from gir.errors import unknown

from . import studies

SUFFIXES = {".md": "markdown", ".csv": "csv", ".tex": "latex"}


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "tables", help="Tables 1 to 3, beside the exact and printed values"
    )
    add = parser.add_argument
    add("--table", type=int, choices=(1, 2, 3), action="append", help="default: all three")
    add("--format", choices=("table", *SUFFIXES.values()), default="table", help="what to print")
    add("--out", type=Path, metavar="FILE", help="write a file too: .md, .csv or .tex")
    studies.add_options(parser, full=(100, 5000), quick=(4, 400))
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from gir.output import terminal

    from ..dirichlet_laplace import tables

    if arguments.out:
        require_writable(arguments.out)
        if arguments.out.suffix not in SUFFIXES:
            raise unknown("table format", arguments.out.suffix, SUFFIXES)
    designs, sizes = tables.designs(*arguments.table or (1, 2, 3)), studies.sizes(arguments)
    cells = {cell: design for design in designs for cell in design.cells(*sizes)}
    losses = studies.losses_of(list(cells), arguments)
    entries = [
        tables.Entry(d, cell, *tables.mean_and_error(losses[cell])) for cell, d in cells.items()
    ]
    forms = {"markdown": tables.as_markdown, "csv": tables.as_csv, "latex": tables.as_latex}
    if arguments.format in forms:
        print(forms[arguments.format](entries), end="")
    else:
        print(tables.LEGEND)
        for title, (head, *rows) in tables.grids(entries).items():
            print(f"\n{title}")
            # Tight, for a terminal of 80 columns: a heads its rows, and is not repeated in them.
            tight = []
            for label, *values in rows:
                a, _, method = label.rpartition(" ")
                tight += [[f"a = {a}"]] if method == "original" else []
                tight.append([method, *(value.replace(" ", "") for value in values)])
            terminal.console().print(terminal.table(["", *head[1:]], tight, gap=0))
    if arguments.out:
        write_file(arguments.out, forms[SUFFIXES[arguments.out.suffix]](entries).encode())
    return 0
