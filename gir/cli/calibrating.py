"""The command `gir calibrate`: its flags, and its run from a file to a printed report."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..bridges.scripts.languages import LANGUAGES
from ..bridges.scripts.wording import reworded
from ..errors import whole_number
from .reporting import report
from .running import add_budget, add_long_run, prepared, repeat_words, target_parser


def add_command(commands: Any) -> None:
    summary = "test whether a whole program returns draws from the posterior"
    parser = target_parser(commands, "calibrate", summary, "FIT")
    add_budget(parser, "--fits", "the most calls of the fit", "500 fits or ten minutes")
    add_long_run(parser)
    parser.set_defaults(run=calibrate)


def calibrate(arguments: Namespace) -> int:
    from ..methods.calibrate.calibrate import run_calibrate

    if arguments.iterations is not None:
        whole_number("--fits", arguments.iterations)
    with prepared(arguments, "fit") as (model, fit, values, settings):
        # A script already has a process of its own, which may have had to compile a model.
        is_script = getattr(fit, "language", None) in [language.name for language in LANGUAGES]
        result = run_calibrate(model, fit, None, replace(settings, isolated=not is_script))
    notes = [note.replace("stop_early=False", "--no-stop-early") for note in result.notes]
    result = reworded(replace(result, notes=notes), model)
    words = repeat_words("calibrate", arguments, result.seed, (result, result.fits))
    return report(result, arguments, f"gir calibrate {arguments.kernel}", words, values)
