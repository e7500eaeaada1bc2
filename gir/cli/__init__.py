"""The command line. Other packages add commands through the entry-point group `gir.commands`."""

import argparse
import gc
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from ..errors import UsageError
from ..output.words import printable
from . import checking, comparing, listing

BAD_INPUT, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would clash with a flag added tomorrow.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gir",
        description="The unit test for MCMC samplers: Geweke's (2004) joint distribution test.",
        epilog="Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 inconclusive.",
    )
    parser.add_argument("--version", action="version", version=metadata.version("getting-it-right"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for add in (
        checking.add_check,
        checking.add_explain,
        comparing.add_command,
        listing.add_command,
    ):
        add(commands)
    for entry in metadata.entry_points(group="gir.commands"):
        try:
            entry.load()(commands)
        except Exception as error:
            print(f"gir: cannot load the command {entry.name}: {error}", file=sys.stderr)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    try:
        arguments = parser.parse_args(argv)
        if not hasattr(arguments, "run"):
            parser.print_help(sys.stderr)
            return BAD_INPUT
        try:
            status = arguments.run(arguments)
        except SystemExit as error:  # Its status would pass for a verdict.
            raise RuntimeError("the code being checked called sys.exit") from error
        sys.stdout.flush()
        return status
    except UsageError as error:
        print(f"gir: error: {printable(str(error))}", file=sys.stderr)
    except KeyboardInterrupt:
        print("gir: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        traceback.print_exc()
    return BAD_INPUT


def program() -> int:
    """`main` in a process of its own, which need not search numba's objects for garbage."""
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status
