"""Parsing a command, running it, and turning its errors into a message and a status."""

import argparse
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any, NoReturn

from ..errors import ScriptError, UsageError
from ..output.safe_text import printable
from . import BAD_INPUT, calibrating, checking, comparing, listing, say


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
        calibrating.add_command,
        checking.add_certify,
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


def run(
    argv: Sequence[str] | None, instead: Callable[[argparse.Namespace], int] | None = None
) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser, arguments = _parser(), None
    try:
        arguments = parser.parse_args(argv)
        if hasattr(arguments, "run"):
            return (instead or arguments.run)(arguments)
        say(parser.format_help(), sys.stderr)
    except ScriptError as error:
        lines = "\n".join([f"gir: error: {error}", *getattr(error, "__notes__", ())]).split("\n")
        say("".join(f"{printable(line)}\n" for line in lines), sys.stderr)
    except UsageError as error:
        say(f"gir: error: {printable(str(error))}\n", sys.stderr)
    except BrokenPipeError:
        say("", sys.stderr)
    except (Exception, SystemExit) as error:  # The user's own status would pass for a verdict.
        if arguments is None and isinstance(error, SystemExit):  # After --help or --version.
            return 0
        say(traceback.format_exc(), sys.stderr)
    finally:
        say("", sys.stdout)
    return BAD_INPUT
