"""What the commands that run a user's sampler share: their options, and setting up a run."""

import hashlib
import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..bridges.scripts.wording import reworded
from ..engine.progress_bar import progress_bar
from ..engine.settings import Settings
from ..engine.sources import Source, own_modules
from ..errors import UsageError
from ..model import Function, Model
from ..result.records import Result
from . import targets
from .reporting import add_options, number, require_outputs


def target_parser(commands: Any, name: str, summary: str, target: str = "KERNEL") -> ArgumentParser:
    """A command that takes a sampler, its settings and a seed."""
    parser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
    add = parser.add_argument
    add(
        "kernel",
        metavar=target,
        help="a name from `gir list`, FILE:NAME (.py, .R, .m) or MODULE:NAME",
    )
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting, such as n=10")
    add("--seed", type=number, help="fixes the result (default: a fresh one, which is printed)")
    parser.set_defaults(budget_flag="--iterations", no_stop_early=False, checkpoint=None)
    return parser


def add_budget(parser: ArgumentParser, flag: str, limit: str, default: str) -> None:
    """The options of a sequential test. `flag` sets its most calls."""
    add = parser.add_argument
    add(flag, dest="iterations", type=number, metavar="N", help=limit)
    add("--max-seconds", type=number, metavar="S", help=f"a time limit; with neither: {default}")
    add("--jobs", type=number, metavar="N", help="processes to use; -1 for every core (default 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.set_defaults(budget_flag=flag)
    add_options(parser)


def add_long_run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--no-stop-early", action="store_true", help="use the whole budget even after a rejection")
    add("--checkpoint", type=Path, metavar="FILE", help="save progress here, and go on from it")


@contextmanager
def prepared(
    arguments: Namespace, role: str = "kernel"
) -> Iterator[tuple[Model, Any, dict[str, Any], Settings]]:
    """The model, the kernel or fit, the values of its settings, and the options of the run."""
    require_outputs(arguments)
    jobs = arguments.jobs if arguments.jobs is not None or not arguments.scheduler else -1
    settings = Settings(
        arguments.seed, arguments.iterations, arguments.alpha, arguments.max_seconds, jobs
    )
    settings = replace(
        settings, stop_early=not arguments.no_stop_early, checkpoint=arguments.checkpoint
    )
    earlier = own_modules()
    with ExitStack() as stack:
        log, handler = logging.getLogger("gir"), logging.StreamHandler(sys.stderr)
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        if arguments.json:
            stack.enter_context(redirect_stdout(sys.stderr))
        model, kernel, values = targets.resolve(
            arguments.kernel, targets.parse_settings(arguments.set), role
        )
        if arguments.checkpoint:
            settings = replace(settings, identity=_identity(model, kernel, values, earlier))
        if arguments.scheduler:
            stack.enter_context(_cluster(arguments.scheduler))
        show_progress = stack.enter_context(progress_bar(arguments.kernel))
        try:
            yield model, kernel, values, replace(settings, show_progress=show_progress)
        except UsageError as error:
            error.args = (reworded(str(error), model),)
            raise


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    # Closing with batches still under way, as an early verdict does, makes Dask log tracebacks.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise UsageError(f"the Dask scheduler at {address} has no workers") from None
        with joblib.parallel_config(backend="dask"):
            yield
    finally:
        with suppress(Exception):  # Its scheduler may be gone.
            client.close(timeout=2)


def _identity(
    model: Model, kernel: Function, values: Mapping[str, Any], earlier: list[ModuleType]
) -> dict[str, Any]:
    """The settings, and a digest of the functions and of the user's files not loaded `earlier`."""
    loaded = [module for module in own_modules() if module not in earlier]
    files = sorted(Path(str(module.__file__)).read_bytes() for module in loaded)
    digest = hashlib.sha256(
        b"\0".join(
            [
                Source(model, [kernel, getattr(kernel, "log_prior_ratio", None)]).digest.encode(),
                *files,
            ]
        )
    )
    simple = (bool, int, float, str, tuple, list, type(None))
    settings = {k: repr(v) for k, v in values.items() if isinstance(v, simple)}
    return {"settings": settings, "source": digest.hexdigest()}


def target_words(arguments: Namespace) -> list[object]:
    return [arguments.kernel, *(word for pair in arguments.set for word in ("--set", pair))]


def repeat_words(
    name: str, arguments: Namespace, seed: int | None, ended: tuple[Result, int] | None = None
) -> list[object]:
    """The command that repeats a run. One that the clock `ended` is repeated by its calls."""
    limits = {arguments.budget_flag: arguments.iterations, "--max-seconds": arguments.max_seconds}
    if (
        ended
        and ended[0].stopped in ("max_seconds", "interrupt")
        and ended[1]
        and not ended[0]._stuck
    ):
        limits = {arguments.budget_flag: ended[1]}
    words = [word for pair in limits.items() if pair[1] is not None for word in pair]
    flags = ["--no-stop-early"] * arguments.no_stop_early
    return [name, *target_words(arguments), "--seed", seed, *words, *flags]
