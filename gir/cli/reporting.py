"""What a command does with its result: print it, write its files, and give an exit status."""

import shlex
import shutil
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..atomic import require_writable, write_file
from ..engine.settings import ALPHA
from ..errors import UsageError
from ..output.formats import require_picture
from ..output.json import as_json
from ..output.safe_text import printable
from ..result.records import Diagnosis, Proof, Result
from . import say

STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def number(text: str) -> float:
    """250000, 250_000 and 2.5e5 are one number. Whoever uses it checks its range."""
    value = int(text) if text.lstrip("-").isdecimal() else float(text)
    return int(value) if value % 1 == 0 else value


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", type=number, default=ALPHA, help="the false-alarm probability (default 1e-5)")
    add("--plot", type=Path, metavar="FILE", help="write the pictures: .png, .pdf or .svg")
    add("--report", type=Path, metavar="FILE.html", help="write one self-contained page")
    add("--all-rows", action="store_true", help="print the whole table, not just what matters")
    add_json(parser)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, and nothing else"
    )


def require_outputs(arguments: Namespace) -> None:
    """Refuse a bad file name before the run, not after it."""
    if arguments.plot:
        require_picture(arguments.plot)
    if arguments.report:
        if arguments.report.suffix.lower() not in (".html", ".htm"):
            raise UsageError(f"--report needs a name that ends in .html, not {arguments.report}")
        require_writable(arguments.report)


def command(*words: object) -> str:
    """Begun as this one was: after pipx, the user's `python` does not have the package."""
    program, found = Path(sys.argv[0]), shutil.which("gir")
    start = ["python", "-m", "gir"]
    if program.stem == "gir":
        on_path = found and Path(found).resolve().with_suffix("") == program.resolve().with_suffix(
            ""
        )
        start = ["gir" if on_path else sys.argv[0]]
    return shlex.join([*start, *map(str, words)])


def report(
    result: Result | Diagnosis | Proof,
    arguments: Namespace,
    title: str,
    words: Sequence[object],
    settings: Mapping[str, object],
) -> int:
    """Print the result first, so that a failure to write a file does not lose it."""
    repeat = command(*words, *(["--alpha", arguments.alpha] if arguments.alpha != ALPHA else []))
    if arguments.json:
        say(f"{as_json(result)}\n", sys.stdout)
    else:
        from ..output import terminal

        text = terminal.rendered(result, terminal.console(), arguments.all_rows, "--all-rows")
        say(f"{text}\nRepeat with: {printable(repeat)}\n", sys.stdout)
    if isinstance(result, Proof):
        return STATUS[result.verdict]
    if arguments.plot:
        (result.check if isinstance(result, Diagnosis) else result).plot(arguments.plot)
    if arguments.report:
        from ..output.html import page

        write_file(arguments.report, page(result, title, repeat, settings).encode())
    return STATUS[result.verdict]
