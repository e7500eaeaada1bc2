"""`gir list`."""

import inspect
from argparse import Namespace
from typing import Any

from ..output.json import as_json
from ..output.words import printable
from .targets import defaults_of, registered


def add_command(commands: Any) -> None:
    parser = commands.add_parser("list", help="the registered kernels, a line each")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    kernels = []
    for entry in registered():
        try:
            value = entry.load()
            described = value if inspect.isfunction(value) else None
            description = (described and inspect.getdoc(described)) or entry.value
            settings = {name: str(default) for name, default in defaults_of(value).items()}
        except Exception as error:
            description, settings = f"cannot be loaded: {error}", {}
        kernels.append((entry.name, description.splitlines()[0], settings))
    if arguments.json:
        keys = "name", "description", "settings"
        print(as_json({"kernels": [dict(zip(keys, each, strict=True)) for each in kernels]}))
        return 0
    width = max((len(name) for name, _, _ in kernels), default=0)
    for name, description, settings in kernels:
        values = " ".join(f"{key}={value}" for key, value in settings.items())
        print(printable(f"{name:{width}}  {description}{values and f' [{values}]'}"))
    return 0
