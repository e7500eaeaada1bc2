"""The user's own code: which files hold it, and a digest that changes when it does."""

import functools
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Source:
    """The code that a run tests: a model, and a kernel or a fit with its prior ratio."""

    model: Model
    sampler: Sequence[Function | None]

    @functools.cached_property
    def _parts(self) -> tuple[list[str], list[Any]]:
        """The texts that describe it, and all the objects that were met on the way."""
        model, texts, met = self.model, list[str](), list[Any]()
        functions = (
            model.prior,
            model.simulate,
            model.log_likelihood,
            *model.test_functions.values(),
        )
        for function in (*functions, *self.sampler):
            seen: dict[int, Any] = {}
            texts += _described(function, seen)
            met += seen.values()
        return texts, met

    @property
    def digest(self) -> str:
        """Of the functions' source, and of the settings that are bound into them."""
        return hashlib.sha256("\0".join(self._parts[0]).encode()).hexdigest()

    def has_digest_of_format(self, version: int) -> bool:
        """Whether a checkpoint of this format would hold the same digest for the same code.

        Format 1 digested the source of built-in kernels, which has changed since. Up to format 2
        the digest of a callable object depended on where in memory its method lay.
        """
        texts, met = self._parts
        objects = any(inspect.ismethod(each) and each.__name__ == "__call__" for each in met)
        return not ((version == 1 and _BUILT_IN in texts) or (version <= 2 and objects))


def _described(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    if isinstance(value, bool | int | float | str):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen[id(value)] = value  # Kept alive, or a later object could have the same id.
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
