"""`gir compare`."""

import glob
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import UsageError, positive_number
from ..files.compare import compare_samples
from ..files.draws import read_side
from .reporting import add_options, report, require_outputs


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="the verdict from files of draws",
        description="The verdict from draws in CSV, TSV, CmdStan, CODA, BEAST, .npz or .mat.",
    )
    add = parser.add_argument
    add("first", nargs="?", metavar="MCS", help="marginal-conditional draws, or a quoted pattern")
    add("others", nargs="*", metavar="SCS", help="successive-conditional draws, a file a chain")
    add("--mcs", nargs="+", metavar="FILE", help="in place of MCS, for several files")
    add("--scs", nargs="+", metavar="FILE", help="in place of SCS")
    add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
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
    first, second = _paths(mcs), _paths(scs)
    result = compare_samples(read_side(first), read_side(second), arguments.alpha)
    both = [
        f"{a} is on both sides, so their agreement means little."
        for a in first
        if any(map(a.samefile, second))
    ]
    result = replace(result, notes=both + result.notes)
    words = [*mcs, *scs] if len(mcs) == len(scs) == 1 else ["--mcs", *mcs, "--scs", *scs]
    files = {"mcs": ", ".join(mcs), "scs": ", ".join(scs)}
    return report(result, arguments, "gir compare", ["compare", *words], files)


def _paths(names: Sequence[str]) -> list[Path]:
    matches = (
        [name] if Path(name).exists() else sorted(glob.glob(name)) or [name] for name in names
    )
    return [Path(name) for each in matches for name in each]
