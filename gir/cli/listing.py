"""The command `gir list`: the kernels and fits that installed packages register."""

import inspect
from argparse import Namespace
from importlib.metadata import EntryPoint
from typing import Any

from ..output.json import as_json
from ..output.safe_text import printable
from .targets import defaults_of, registered


def add_command(commands: Any) -> None:
    parser = commands.add_parser("list", help="the registered kernels, a line each")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--fits", action="store_true", help="list the fits for calibrate instead")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    role = "fit" if arguments.fits else "kernel"
    every = list(map(_described, registered(role)))
    if arguments.json:
        print(as_json({f"{role}s": every}))
        return 0
    width = max((len(each["name"]) for each in every), default=0)
    for each in every:
        values = " ".join(f"{key}={value}" for key, value in each["settings"].items())
        print(
            printable(f"{each['name']:{width}}  {each['description']}{values and f' [{values}]'}")
        )
    return 0


def _described(entry: EntryPoint) -> dict[str, Any]:
    try:
        value = entry.load()
        described = value if inspect.isfunction(value) else None
        description = (described and inspect.getdoc(described)) or entry.value
        settings = {name: str(default) for name, default in defaults_of(value).items()}
    except Exception as error:
        description, settings = f"cannot be loaded: {error}", {}
    return {"name": entry.name, "description": description.splitlines()[0], "settings": settings}
