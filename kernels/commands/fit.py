"""The command `gir fit`: the Dirichlet-Laplace posterior for a file of observations."""

import csv
import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gir.atomic import require_writable, write_file
from gir.cli.reporting import number
from gir.errors import UsageError, unknown
from gir.output.formats import picture_format
from gir.output.json import as_json
from gir.output.safe_text import printable

from ..dirichlet_laplace.posterior import ALGORITHMS, Fit, fit

SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json"}


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="the Dirichlet-Laplace posterior for some observations"
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a column of observations y_j ~ N(theta_j, 1)")
    add("--a", required=True, help="the Dirichlet parameter: a number, or 1/n")
    add("--column", metavar="NAME", help="its name, or its position from 1, if there are several")
    add("--algorithm", choices=ALGORITHMS, default="exact", help="default exact")
    add("--level", type=number, default=0.95, help="of the credible intervals (default 0.95)")
    add("--chains", type=number, default=4, metavar="N", help="for a sampler (default 4)")
    add(
        "--iterations",
        type=number,
        default=10_000,
        metavar="N",
        help="in each chain (default 10,000)",
    )
    add("--seed", type=number, help="for a sampler (default: a fresh one, which is printed)")
    add("--format", choices=SUFFIXES.values(), default="table", help="what to print")
    add("--json", dest="format", action="store_const", const="json", help="as --format json")
    add("--out", type=Path, metavar="FILE", help="write this file instead: .csv, .json or .txt")
    add("--plot", type=Path, metavar="FILE", help="write a plot: .png, .pdf or .svg")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from gir.files.observations import read_observations
    from gir.files.source import path_and_part

    column = read_observations(arguments.file, arguments.column)
    for path in filter(None, (arguments.out, arguments.plot)):
        require_writable(path)
        if path.exists() and path.samefile(path_and_part(arguments.file)[0]):
            raise UsageError(f"{path} holds the observations; name another file for the output")
    if arguments.plot:
        picture_format(arguments.plot)
    if arguments.out and arguments.out.suffix not in SUFFIXES:
        raise unknown("output format", arguments.out.suffix, SUFFIXES)
    options = {
        k: getattr(arguments, k) for k in ("algorithm", "level", "chains", "iterations", "seed")
    }
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = fit(column.values, arguments.a, **options)
    form = SUFFIXES[arguments.out.suffix] if arguments.out else arguments.format
    text = {"table": _table, "csv": _csv, "json": _json}[form](result, column.labels)
    if arguments.out:
        write_file(arguments.out, text.encode())
    else:
        print(text, end="")
    seed = [] if result.seed is None else [f"Repeat with --seed {result.seed}."]
    for message in [
        *(f"Note: {n}" for n in column.notes),
        *(f"Warning: {w}" for w in result.warnings),
        *seed,
    ]:
        print(printable(message), file=sys.stderr)
    if arguments.plot:
        result.plot(arguments.plot)
    return 0


def _columns(result: Fit) -> dict[str, list[float]]:
    names = "y", "median", "mean", "lower", "upper", "ess"
    return {name: v.tolist() for name in names if (v := getattr(result, name)) is not None}


def _table(result: Fit, labels: Sequence[str] | None) -> str:
    """Without rich, which would take minutes over a million rows."""
    columns = _columns(result)
    names = list(map(printable, labels)) if labels else list(map(str, range(1, len(result.y) + 1)))
    first, width = max(5, *map(len, names)), max(9, len(f"{abs(result.y).max() + 10:.4f}") + 2)
    row = f"%-{first}s" + "".join(f" %{width}.{0 if k == 'ess' else 4}f" for k in columns)
    lines = [
        f"{result.algorithm} posterior, a = {result.a:g}, with {100 * result.level:g}% intervals",
        f"{'label' if labels else 'j':{first}}" + "".join(f" {k:>{width}}" for k in columns),
        *(row % values for values in zip(names, *columns.values(), strict=True)),
    ]
    return "\n".join(lines).replace(" -0.0000", "  0.0000") + "\n"


def _csv(result: Fit, labels: Sequence[str] | None) -> str:
    columns: dict[str, Any] = {"j": range(1, len(result.y) + 1)}
    if labels:  # A spreadsheet would run a label such as =1+1.
        columns["label"] = [
            "'" * text.startswith(tuple("=+-@")) + printable(text) for text in labels
        ]
    columns |= _columns(result)
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return file.getvalue()


def _json(result: Fit, labels: Sequence[str] | None) -> str:
    return as_json({**vars(result), "labels": labels}, indent=None) + "\n"
