"""The user's own code: which files hold it, and a digest that changes when it does."""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from types import ModuleType
from typing import Any

from ..model import Function, Model, Sweep

_BUILT_IN = "gir_kernels"


def own_modules() -> list[ModuleType]:
    """The loaded Python files that are neither installed nor part of gir."""
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not file.startswith(installed)
        and name == module.__name__ != "__main__"
        and name.split(".")[0] not in ("gir", "gir_kernels")
    ]


def own_scripts() -> list[ModuleType]:
    """Those outside any package, such as a sampler's file and its neighbours."""
    return [
        module
        for module in own_modules()
        if not getattr(sys.modules.get(module.__name__.split(".")[0]), "__file__", None)
        or not module.__package__
    ]


def _functions_of(model: Model, kernel: Function) -> list[Any]:
    return [
        model.prior,
        model.simulate,
        model.log_likelihood,
        *model.test_functions.values(),
        kernel,
    ]


def source_digest(model: Model, kernel: Function) -> str:
    """A digest of the functions' source and of the settings bound into them."""
    parts = [text for f in _functions_of(model, kernel) for text in _described(f, set())]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def is_built_in(model: Model, kernel: Function) -> bool:
    """Whether any of the functions is one of those that come with gir."""
    return any(_BUILT_IN in _described(f, set()) for f in _functions_of(model, kernel))


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, bool | int | float | str):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if hasattr(value, "language") and hasattr(value, "digest"):  # A bridge has read its files.
        yield value.digest
    elif hasattr(value, "language") and isinstance(value, partial):
        # An adapter's own code and counters are not the user's. The replay sees what is.
        yield "{language} {__name__}".format_map(vars(value))
    elif isinstance(value, Sweep):
        inner = [*value.steps, *value.steps.values()]
    elif isinstance(value, partial):
        inner = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, tuple):
        inner = list(value)
    elif inspect.ismethod(value):
        inner = [value.__func__, *getattr(value.__self__, "__dict__", {}).values()]
    elif inspect.isfunction(value) and str(value.__module__).split(".")[0] == _BUILT_IN:
        yield _BUILT_IN  # Its source may change with a release, and its results may not.
    elif inspect.isfunction(value):
        try:
            yield inspect.getsource(value)
        except OSError:
            yield value.__code__.co_code.hex()
            inner = [value.__code__.co_consts]
        used = inspect.getclosurevars(value)
        own = [
            v
            for v in used.globals.values()
            if getattr(v, "__module__", value.__module__) == value.__module__
        ]
        inner += [*used.nonlocals.values(), *own, value.__defaults__]
    elif callable(value) and not inspect.isclass(value) and inspect.ismethod(value.__call__):
        inner = [value.__call__]
    for each in inner:
        yield from _described(each, seen)
