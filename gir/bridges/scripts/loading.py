"""From a script's file to an ordinary model, and a kernel or a fit."""

import logging
import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UsageError, unknown
from ...model import Function, Model, Sweep, batched
from ...values.batch import part, size_of, stack
from .fits import readable_draws
from .languages import Language
from .script import Script, Target
from .sources import MODELS, gathered, memory, working_folder

OPTIONS = ("ignore", "labels", "log_scale", "test_functions")
_WORDS = {"TRUE": True, "FALSE": False}


def load_script(
    language: Language, path: Path, name: str, settings: Mapping[str, Any], role: str
) -> tuple[Model, Function]:
    """The `role` of the function `name` is "kernel", "fit", or "any" if its arguments tell."""
    if not (path := path.expanduser()).is_file():
        raise UsageError(f"there is no file {path}")
    if os.access(path, os.R_OK) and path.read_bytes().startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        raise UsageError(
            f"{path} is in UTF-16, which {language.name} does not run; save it as UTF-8"
        )
    path = path.absolute()
    values = {key: _setting(key, value) for key, value in settings.items()}
    folder = working_folder(path, language)
    script = Script(Target(language, path, name, values, folder, role))
    offer = script.load()
    functions, options = _texts(offer["functions"]), offer.get("options") or {}
    read, folders = ([folder / x for x in _texts(offer.get(k))] for k in ("files", "folders"))
    models = MODELS if "fit" in functions else ()
    script.sources = sources = gathered(language, [path, *read], folders, folder, models)
    if remembers := memory(language, sources):
        logging.getLogger("gir").info(
            "gir: the script may keep values between calls (%s), so its chains run one at a "
            "time, which is slower",
            remembers,
        )

    def bridged(key: str) -> Function:
        function = _fit(script) if key == "fit" else _function(script, key, bool(remembers))
        function.__name__ = name if key in ("step:", "fit") else key.split(":", 1)[-1]
        function = function if remembers or key == "fit" else batched(function)
        digest = f"{sources.digest} {name} {key} {sorted(values.items())}"
        vars(function).update(language=language.name, notation=language.notation, digest=digest)
        return function

    def of_kind(kind: str) -> dict[str, Function]:
        return {key.removeprefix(kind): bridged(key) for key in functions if key.startswith(kind)}

    for option in (option for option in options if option not in OPTIONS):
        raise unknown("entry of gir_options", option, OPTIONS)
    if not isinstance(scales := options.get("log_scale") or {}, dict):
        raise UsageError("log_scale in gir_options must name each variable: log_tau, and 'tau'")
    model = Model(
        bridged("prior"),
        bridged("simulate"),
        log_likelihood=bridged("log_likelihood") if "log_likelihood" in functions else None,
        test_functions=of_kind("test:"),
        log_scale={key: str(quantity) for key, quantity in scales.items()},
        ignore=_texts(options.get("ignore")),
        labels=_texts(options.get("labels")),
    )
    if "fit" in functions:
        fit, ratio = bridged("fit"), "log_prior_ratio"
        vars(fit)[ratio] = bridged(ratio) if ratio in functions else None
        return model, fit
    steps = of_kind("step:")
    return model, steps.get("") or Sweep(**steps)


def _fit(script: Script) -> Function:
    patterns: list[Any] = []  # One draw of the prior, once it is needed.

    def fit(rng: np.random.Generator, data: Any) -> Any:
        returned = part(script.call("fit", rng, [stack([data])], 1), 0)
        if not patterns:
            patterns.append(part(script.call("prior", np.random.default_rng(0), [], 1), 0))
        return readable_draws(returned, patterns[0], script.target.language.notation)

    return fit


def _function(script: Script, key: str, alone: bool) -> Function:
    """With the signature of its role. If `alone`, it takes one chain, and otherwise many."""

    def call(rng: np.random.Generator, *inputs: Any, size: int = 1) -> Any:
        if alone:
            return part(script.call(key, rng, [stack([x]) for x in inputs], 1), 0)
        answer = script.call(key, rng, inputs, size_of(inputs[0]) if inputs else size)
        nothing = isinstance(answer, np.ndarray) and answer.dtype == object and answer[0] is None
        return None if nothing and all(each is None for each in answer) else answer

    if key == "prior":
        return (lambda rng: call(rng)) if alone else (lambda rng, size: call(rng, size=size))
    if key == "simulate":
        return lambda rng, params: call(rng, params)
    if key.startswith("step:"):
        return lambda rng, params, data: call(rng, params, data)
    # These get no generator, and a check has seeded the global one.
    return lambda params, data: call(np.random.default_rng(np.random.randint(2**62)), params, data)


def _texts(value: Any) -> list[str]:
    items = value.values() if isinstance(value, dict) else np.ravel(() if value is None else value)
    return [str(item) for item in items]


def _setting(name: str, value: Any) -> Any:
    """Numbers are doubles, as they are when written in a script."""
    if isinstance(value, str) and (inside := re.fullmatch(r"c\((.*)\)|\[(.*)\]", value)):
        try:
            value = [float(x) for x in re.split(r"[,\s]+", (inside[1] or inside[2] or "").strip())]
        except ValueError:
            raise UsageError(f"the setting {name} must list numbers, not {value}") from None
    if isinstance(value, dict):
        return {key: _setting(name, item) for key, item in value.items()}
    try:
        array = np.asarray(_WORDS.get(value, value) if isinstance(value, str) else value)
    except ValueError:
        raise UsageError(f"the rows of the setting {name} differ in length: {value}") from None
    return (
        value
        if array.dtype == object
        else array.astype(float)
        if array.dtype.kind in "iu"
        else array
    )
