"""`gir.from_pymc` and `gir.from_numpyro`. Each library is imported only when it is asked for."""

import importlib
import re
from typing import Any

from ..errors import UsageError
from ..model import Function, Model, Sweep
from .watchdog import with_watchdog

# As in the extras of pyproject.toml.
LOWEST = {"pymc": (5, 26), "numpyro": (0, 19)}


def from_pymc(model: Any, step: Function | None = None) -> tuple[Model, Sweep]:
    """The model and the kernel to check, from a `pm.Model` with observed variables.

    `step()` builds a step method or a list of them, as in `lambda: pm.Slice()`. PyMC chooses for
    the variables that are left. With an argument `data`, it gets the observed arrays by name. The
    step methods are tuned and then frozen.
    """
    _require("pymc")
    from .pymc_steps import adapted

    return with_watchdog(lambda: adapted(model, step))


def from_numpyro(
    model: Function, kernel: Function, /, *args: Any, **kwargs: Any
) -> tuple[Model, Sweep]:
    """The model and the kernel to check, from a NumPyro model and its arguments.

    `kernel(model)` builds an `MCMCKernel`, as `numpyro.infer.NUTS` does. If its first argument is
    named `potential_fn`, it gets that instead. With an argument `data`, it also gets the observed
    arrays by name. The kernel is tuned and then frozen.
    """
    _require("numpyro")
    from .numpyro_tuning import adapted

    return with_watchdog(lambda: adapted(model, kernel, args, kwargs))


def _require(name: str) -> None:
    needs = f"gir.from_{name} needs {name} {'.'.join(map(str, LOWEST[name]))} or later"
    remedy = f"install it with: pip install 'getting-it-right[{name}]'"
    try:
        version = importlib.import_module(name).__version__
    except ImportError as error:
        raise UsageError(f"{needs} ({error}); {remedy}") from None
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < LOWEST[name]:
        raise UsageError(f"{needs}, not {version}; {remedy}")
