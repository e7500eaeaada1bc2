"""The command `gir compare`: its flags, and which of the named files are on which side."""

import glob
import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import UsageError, positive_number
from .reporting import add_options, report, require_outputs


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="the verdict from files of draws",
        description="The verdict from draws in CSV, TSV, Stan, CODA, BEAST, RevBayes, ArviZ, R, "
        "MATLAB, Octave, numpy, Parquet or Excel files. FILE:NAME chooses a part of a file.",
    )
    add = parser.add_argument
    add("first", nargs="?", metavar="MCS", help="marginal-conditional draws, or a quoted pattern")
    add("others", nargs="*", metavar="SCS", help="successive-conditional draws, a file a chain")
    add("--mcs", nargs="+", metavar="FILE", help="in place of MCS, for several files")
    add("--scs", nargs="+", metavar="FILE", help="in place of SCS")
    add("--ignore", action="append", default=[], metavar="NAME", help="leave a variable out")
    add("--pair", action="append", default=[], metavar="MCS=SCS", help="one variable's two names")
    add("--weights", metavar="NAME", help="the column that holds the weights of the draws")
    for side in ("mcs", "scs"):
        add(f"--{side}-axes", metavar="AXES", help="such as draw or ...,draw or draw,...,chain")
    add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from ..files.axes import parse_axes
    from ..files.draws import read_draws
    from ..methods.compare.compare import compare_saved
    from ..methods.compare.matching import match_sides
    from ..methods.compare.options import CompareOptions

    require_outputs(arguments)
    positive_number("alpha", arguments.alpha, below=1)
    loose = [arguments.first, *arguments.others] if arguments.first else []
    mcs, rest = (arguments.mcs, loose) if arguments.mcs else (loose[:1], loose[1:])
    scs = arguments.scs or rest
    if not mcs or not scs or (arguments.scs and rest):
        raise UsageError("name both sides: compare MCS SCS, or compare --mcs FILE... --scs FILE...")
    stems = ["".join(c for c in name if not c.isdigit()) for name in loose]
    if not arguments.mcs and len(stems) > 2 and stems[0] == stems[1] != stems[-1]:
        raise UsageError(f"is {loose[1]} mcs or scs? Use --mcs FILE... --scs FILE...")
    options = CompareOptions(
        _split(arguments.ignore), _pairs(arguments.pair), arguments.weights, flags=True
    )
    axes = [text and parse_axes(text) for text in (arguments.mcs_axes, arguments.scs_axes)]
    first, second = _matches(mcs), _matches(scs)
    sides = match_sides(
        read_draws(first, "mcs", axes[0]), read_draws(second, "scs", axes[1]), options
    )
    result = compare_saved(*sides, options, arguments.alpha)
    if sides[0].format == sides[1].format:
        both = {Path(name).resolve() for name in second}
        twice = (name for name in first if Path(name).resolve() in both)
        notes = [f"{name} is on both sides, so their agreement means little." for name in twice]
        result = replace(result, notes=notes + result.notes)
    words = [*mcs, *scs] if len(mcs) == len(scs) == 1 else ["--mcs", *mcs, "--scs", *scs]
    for flag in ("ignore", "pair", "weights", "mcs-axes", "scs-axes"):
        given = getattr(arguments, flag.replace("-", "_")) or []
        for value in [given] if isinstance(given, str) else given:
            words += [f"--{flag}", value]
    files = {"mcs": ", ".join(mcs), "scs": ", ".join(scs)}
    return report(result, arguments, "gir compare", ["compare", *words], files)


def _split(texts: Sequence[str]) -> list[str]:
    """At commas, but not at the one in theta[1,2]."""
    names = (name for text in texts for name in re.split(r",(?![^\[(]*[\])])", text))
    return [name.strip() for name in names]


def _pairs(texts: Sequence[str]) -> dict[str, str]:
    pairs = [[name.strip() for name in text.split("=")] for text in _split(texts)]
    if not all(len(names) == 2 and all(names) for names in pairs):
        raise UsageError("--pair needs the name in mcs and the name in scs, as in --pair mu=mean")
    return dict(pairs)


def _matches(names: Sequence[str]) -> list[str]:
    from ..files.source import path_and_part

    found = []
    for name in names:
        path, part = path_and_part(name)
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        found += [f"{match}:{part}" if part else match for match in matches] or [name]
    return found
