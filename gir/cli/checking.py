"""The commands that take a kernel: `gir check`, `gir certify` and `gir explain`."""

from argparse import Namespace
from typing import Any

from ..bridges.scripts.wording import reworded
from ..engine.settings import ALPHA
from ..guard.crash_record import CALLS, CrashRecord
from ..guard.guarded_call import Interruption, hung
from ..methods.check.check import run_check
from ..methods.check.conclusion import cut_short
from ..methods.explain.explain import run_explain, undiagnosed
from ..result.advice import with_advice
from ..result.records import Diagnosis, Proof, Result
from .reporting import add_json, command, number, report
from .running import add_budget, add_long_run, prepared, repeat_words, target_parser, target_words

_BUDGET = "--iterations", "the most kernel calls in a check", "250,000 calls or a minute"


def add_check(commands: Any) -> None:
    parser = target_parser(commands, "check", "test whether a kernel leaves its model invariant")
    add_budget(parser, *_BUDGET)
    add_long_run(parser)
    parser.set_defaults(run=check)


def add_explain(commands: Any) -> None:
    summary = "find the faulty step of a sweep, or an order that passes"
    add_budget(parser := target_parser(commands, "explain", summary), *_BUDGET)
    parser.set_defaults(run=explain)


def add_certify(commands: Any) -> None:
    parser = target_parser(
        commands, "certify", "check the density of each step exactly, in seconds"
    )
    parser.add_argument("--max-seconds", type=number, metavar="S", help="the limit (default 60)")
    add_json(parser)
    # It has none of the statistical test's options.
    parser.set_defaults(run=certify, alpha=ALPHA, all_rows=False)
    parser.set_defaults(**dict.fromkeys(("iterations", "jobs", "scheduler", "plot", "report")))


def check(arguments: Namespace) -> int:
    with prepared(arguments) as (model, kernel, values, settings):
        result = run_check(model, kernel, settings)
    explain = command("explain", *target_words(arguments))
    result = reworded(with_advice(result, kernel, explain), model)
    words = repeat_words("check", arguments, result.seed, (result, result.kernel_calls))
    return report(result, arguments, f"gir check {arguments.kernel}", words, values)


def explain(arguments: Namespace) -> int:
    with prepared(arguments) as (model, sweep, values, settings):
        draws = bool(arguments.plot or arguments.report)
        diagnosis = reworded(run_explain(model, sweep, settings, draws), model)
    words = repeat_words("explain", arguments, diagnosis.seed)
    return report(diagnosis, arguments, f"gir explain {arguments.kernel}", words, values)


def certify(arguments: Namespace) -> int:
    from ..methods.certify.certify import certify

    with prepared(arguments) as (model, kernel, values, settings):
        proof = certify(model, kernel, seed=settings.seed, max_seconds=settings.max_seconds)
    words = repeat_words("certify", arguments, proof.seed)
    return report(proof, arguments, "", words, values)


def report_cut_short(crash_record: CrashRecord, stopped: str, arguments: Namespace) -> int:
    """In place of a process that had to be killed."""
    from ..methods.calibrate.conclusion import not_begun

    seed, name = int(crash_record.memo["seed"]), arguments.run.__name__
    ended = not_begun if name == "calibrate" else cut_short
    result = ended(
        Interruption(stopped, hung(crash_record)),
        arguments.alpha,
        seed,
        int(crash_record.header[CALLS]),
    )
    words = repeat_words(name, arguments, seed)
    shown: Result | Diagnosis | Proof = undiagnosed(result) if name == "explain" else result
    if name == "certify":
        shown = Proof(
            result.verdict, False, result._stuck or result.summary, [], None, [], seed, []
        )
    return report(shown, arguments, f"gir {name} {arguments.kernel}", words, {})
