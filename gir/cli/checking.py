"""`gir check`, `gir certify` and `gir explain`."""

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
from ..guard.box import CALLS, Box
from ..guard.watch import Cut, hung
from ..methods.check.check import run_check
from ..methods.check.conclusion import cut_short
from ..methods.explain.explain import run_explain, undiagnosed
from ..model import Function, Model
from ..result.advice import with_advice
from ..result.records import Diagnosis, Proof, Result
from ..result.verdict import ALPHA
from . import targets
from .reporting import add_json, add_options, command, number, report, require_outputs


def add_check(commands: Any) -> None:
    parser = _parser(commands, "check", "test whether a kernel leaves its model invariant")
    add = parser.add_argument
    add("--no-stop-early", action="store_true", help="use the whole budget even after a rejection")
    add("--checkpoint", type=Path, metavar="FILE", help="save progress here, and go on from it")
    parser.set_defaults(run=check)


def add_explain(commands: Any) -> None:
    summary = "find the faulty step of a sweep, or an order that passes"
    _parser(commands, "explain", summary).set_defaults(run=explain)


def add_certify(commands: Any) -> None:
    parser = _parser(commands, "certify", "check the density of each step exactly, in seconds")
    parser.add_argument("--max-seconds", type=number, metavar="S", help="the limit (default 25)")
    add_json(parser)
    # It has none of the statistical test's options.
    parser.set_defaults(run=certify, alpha=ALPHA, all_rows=False)
    parser.set_defaults(**dict.fromkeys(("iterations", "jobs", "scheduler", "plot", "report")))


def _parser(commands: Any, name: str, summary: str) -> ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
    add = parser.add_argument
    add(
        "kernel",
        metavar="KERNEL",
        help="a name from `gir list`, FILE:NAME (.py, .R, .m) or MODULE:NAME",
    )
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting, such as n=10")
    add("--seed", type=number, help="fixes the result (default: a fresh one, which is printed)")
    if name == "certify":
        return parser
    add("--iterations", type=number, metavar="N", help="the most kernel calls in a check")
    add("--max-seconds", type=number, metavar="S", help="with neither: 250,000 calls or a minute")
    add("--jobs", type=number, metavar="N", help="processes to use; -1 for every core (default 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_options(parser)
    return parser


def check(arguments: Namespace) -> int:
    earlier = own_modules()
    with _prepared(arguments) as (model, kernel, values, settings):
        identity = _identity(model, kernel, values, earlier) if arguments.checkpoint else None
        stop_early, checkpoint = not arguments.no_stop_early, arguments.checkpoint
        settings = replace(
            settings, stop_early=stop_early, checkpoint=checkpoint, identity=identity
        )
        result = run_check(model, kernel, settings)
    result = reworded(with_advice(result, kernel, command("explain", *_target(arguments))), model)
    words = ["check", *_target(arguments), "--seed", result.seed]
    if result.stopped in ("max_seconds", "interrupt") and result.kernel_calls and not result._stuck:
        words += ["--iterations", result.kernel_calls]
    else:
        words += _limits(arguments)
    words += ["--no-stop-early"] * arguments.no_stop_early
    return report(result, arguments, f"gir check {arguments.kernel}", words, values)


def explain(arguments: Namespace) -> int:
    with _prepared(arguments) as (model, sweep, values, settings):
        draws = bool(arguments.plot or arguments.report)
        diagnosis = reworded(run_explain(model, sweep, settings, draws), model)
    words = ["explain", *_target(arguments), "--seed", diagnosis.seed, *_limits(arguments)]
    return report(diagnosis, arguments, f"gir explain {arguments.kernel}", words, values)


def certify(arguments: Namespace) -> int:
    from ..methods.certify.certify import certify

    with _prepared(arguments) as (model, kernel, values, settings):
        proof = certify(model, kernel, seed=settings.seed, max_seconds=settings.max_seconds)
    words = ["certify", *_target(arguments), "--seed", proof.seed, *_limits(arguments)]
    return report(proof, arguments, "", words, values)


def report_cut_short(box: Box, stopped: str, arguments: Namespace) -> int:
    """In place of a process that had to be killed."""
    seed, name = int(box.memo["seed"]), arguments.run.__name__
    result = cut_short(Cut(stopped, hung(box)), arguments.alpha, seed, int(box.header[CALLS]))
    words = [name, *_target(arguments), "--seed", seed, *_limits(arguments)]
    shown: Result | Diagnosis | Proof = undiagnosed(result) if name == "explain" else result
    if name == "certify":
        shown = Proof(
            result.verdict, False, result._stuck or result.summary, [], None, [], seed, []
        )
    return report(shown, arguments, f"gir {name} {arguments.kernel}", words, {})


@contextmanager
def _prepared(arguments: Namespace) -> Iterator[tuple[Model, Any, dict[str, Any], Settings]]:
    require_outputs(arguments)
    jobs = arguments.jobs if arguments.jobs is not None or not arguments.scheduler else -1
    settings = Settings(
        arguments.seed, arguments.iterations, arguments.alpha, arguments.max_seconds, jobs
    )
    with ExitStack() as stack:
        log, handler = logging.getLogger("gir"), logging.StreamHandler(sys.stderr)
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        if arguments.json:
            stack.enter_context(redirect_stdout(sys.stderr))
        model, kernel, values = targets.resolve(
            arguments.kernel, targets.parse_settings(arguments.set)
        )
        if arguments.scheduler:
            stack.enter_context(_cluster(arguments.scheduler))
        watch = stack.enter_context(progress_bar(arguments.kernel))
        try:
            yield model, kernel, values, replace(settings, watch=watch)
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
    digest = hashlib.sha256(b"\0".join([Source(model, [kernel]).digest.encode(), *files]))
    simple = (bool, int, float, str, tuple, list, type(None))
    settings = {k: repr(v) for k, v in values.items() if isinstance(v, simple)}
    return {"settings": settings, "source": digest.hexdigest()}


def _target(arguments: Namespace) -> list[object]:
    return [arguments.kernel, *(word for pair in arguments.set for word in ("--set", pair))]


def _limits(arguments: Namespace) -> list[object]:
    limits = {"--iterations": arguments.iterations, "--max-seconds": arguments.max_seconds}
    return [word for pair in limits.items() if pair[1] is not None for word in pair]
