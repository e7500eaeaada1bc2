"""From the name of a sampler and `--set` to a model, and a kernel or a fit."""

import ast
import functools
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from ..bridges.scripts.languages import language_of
from ..bridges.scripts.loading import load_script
from ..errors import UsageError, unknown
from ..model import ARGUMENTS, Function, Model, Sweep

_FORMS = (
    "name a {0} in a file that defines model = gir.Model(prior, simulate), a pair "
    "(model, {0}), or a function that returns such a pair"
)


def registered(role: str = "kernel") -> list[metadata.EntryPoint]:
    """The kernels, or the fits, that installed packages offer."""
    return list(metadata.entry_points(group=f"gir.{role}s"))


def parse_settings(pairs: Sequence[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals or not name:
            raise UsageError(f"--set needs NAME=VALUE, such as n=10, not {pair!r}")
        try:
            settings[name.strip()] = ast.literal_eval(text.strip())
        except (ValueError, SyntaxError, TypeError):
            settings[name.strip()] = {"true": True, "false": False}.get(text, text)
    return settings


def defaults_of(value: Any) -> dict[str, Any]:
    """The settings of a function that builds a model and a kernel. Other targets have none."""
    if not _is_factory(value):
        return {}
    parameters = inspect.signature(value).parameters.values()
    return {p.name: p.default for p in parameters if p.kind != p.VAR_KEYWORD}


def load(target: str | os.PathLike[str], /, **settings: Any) -> tuple[Model, Function]:
    """The model, and the kernel or the fit, that a command would take from `target`.

    Parameters
    ----------
    target : str or path
        A name from `gir list`, or FILE:NAME for a file in Python, R or Octave.
    **settings
        As given to a command with `--set`.

    Examples
    --------
    >>> import gir
    >>> gir.load("corrected", n=3)[1]
    Sweep(phi, tau, psi)
    """
    if not isinstance(target, str | os.PathLike):
        raise UsageError(f"load needs a name such as 'sampler.R:gibbs', not {target!r}")
    return resolve(os.fspath(target), settings, None)[:2]


def resolve(
    target: str, given: Mapping[str, Any], role: str | None
) -> tuple[Model, Function, dict[str, Any]]:
    """The model, the sampler, and every setting with its value.

    `role` is "kernel", "fit", or None if either will do.
    """
    in_script, role = role or "any", role or "kernel"
    for where, name in ((target, role), target.rpartition(":")[::2]):
        # The module `pkg.m` has no file of that name.
        if (language := language_of(where)) and (Path(where).exists() or not _is_package(where)):
            return *load_script(language, Path(where), name, given, in_script), dict(given)
    module, value = _find(target, role)
    settings = defaults_of(value)
    takes_any = _is_factory(value) and inspect.getfullargspec(value).varkw
    for name in given:
        if name not in settings and not takes_any:
            raise unknown("setting", name, settings)
    settings |= given
    for name in [name for name, value in settings.items() if value is inspect.Parameter.empty]:
        raise UsageError(
            f"{target} needs --set {name}=VALUE if it builds a model and a {role}; "
            f"if it is a {role}, the right form is def {role}({', '.join(ARGUMENTS[role])})"
        )
    if _is_factory(value):
        value = value(**given)
    if isinstance(value, tuple | list) and len(value) == 2 and isinstance(value[0], Model):
        model, sampler = value
    elif isinstance(value, Model) and hasattr(module, role):
        model, sampler = value, getattr(module, role)
    elif callable(value) and (found := _model_in(module)):
        model, sampler = found, value
    else:
        raise UsageError(f"{target} does not give a model and a {role}; {_FORMS.format(role)}")
    return model, _with_prior_ratio(sampler, module), settings


def _with_prior_ratio(sampler: Any, module: ModuleType) -> Any:
    """A fit carries its file's `log_prior_ratio`, unless it has one of its own."""
    ratio = getattr(sampler, "log_prior_ratio", getattr(module, "log_prior_ratio", None))
    if ratio is None or not callable(sampler):
        return sampler
    try:
        inspect.signature(sampler).bind(*ARGUMENTS["fit"])
    except (TypeError, ValueError):
        return sampler  # It is a kernel.
    fit = functools.update_wrapper(functools.partial(sampler), sampler)
    vars(fit)["log_prior_ratio"] = ratio
    return fit


def _is_package(where: str) -> bool:
    top = where.split(".")[0]
    spec = importlib.util.find_spec(top) if top.isidentifier() else None
    return bool(spec and spec.submodule_search_locations) or Path(top, "__init__.py").is_file()


def _is_factory(value: Any) -> bool:
    if isinstance(value, Sweep) or not callable(value):
        return False
    try:
        parameters = list(inspect.signature(value).parameters.values())
    except (TypeError, ValueError):
        return False
    required = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    looks_like_kernel = any(
        p.name in ("rng", "params", "data") or p.kind == p.VAR_POSITIONAL for p in required
    )
    return len(required) < 3 and not looks_like_kernel


def _model_in(module: ModuleType) -> Model | None:
    models = {name: value for name, value in vars(module).items() if isinstance(value, Model)}
    if "model" in models or len(models) == 1:
        return models.get("model") or models.popitem()[1]
    if not models and hasattr(module, "prior") and hasattr(module, "simulate"):
        likelihood = getattr(module, "log_likelihood", None)
        return Model(module.prior, module.simulate, log_likelihood=likelihood)
    return None


def _find(target: str, role: str) -> tuple[ModuleType, Any]:
    entries = registered("kernel") + registered("fit")
    if role == "fit" and f"{target}-fit" in (entry.name for entry in entries):
        target += "-fit"
    places = sorted({entry.value for entry in entries if entry.name == target})
    if len(places) > 1:
        raise UsageError(f"several packages register {target!r}; name one: {', '.join(places)}")
    target = places[0] if places else f"{target}:{role}" if target.endswith(".py") else target
    where, _, name = target.rpartition(":")
    if not where:
        names = [entry.name for entry in registered(role)]
        raise unknown(
            role, target, [*names, "FILE.py:NAME", "FILE.R:NAME", "FILE.m:NAME", "MODULE:NAME"]
        )
    module = _from_file(Path(where)) if where.endswith(".py") else _from_module(where)
    try:
        return module, functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        usable = (k for k, v in vars(module).items() if callable(v) or isinstance(v, tuple | Model))
        error = unknown("name", name, (k for k in usable if k[0] != "_"))
        raise UsageError(f"{error}. Write {where}:NAME") from None


def _from_module(name: str) -> ModuleType:
    if os.getcwd() not in sys.path:  # As `python -m gir` has it.
        sys.path.append(os.getcwd())
    try:
        if all(part.isidentifier() for part in name.split(".")):
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
    raise UsageError(f"there is no module {name!r}; for a file, write FILE.py:NAME")


def _from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise UsageError(f"there is no file {path}")
    path, name = path.resolve(), path.stem.replace(".", "_")
    sys.path.insert(0, str(path.parent))
    while name in sys.modules:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source: cached bytecode can miss an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
