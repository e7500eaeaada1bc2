"""`gir.from_pymc` and `gir.from_numpyro`. Each library is imported only when it is asked for."""

import importlib
import re
from typing import Any

from ..errors import UsageError
from ..model import Function, Model
from .watchdog import with_watchdog

# As in the extras of pyproject.toml.
LOWEST = {"pymc": (5, 26), "numpyro": (0, 19)}


def from_pymc(
    model: Any, step: Function | None = None, *, fit: Function | None = None
) -> tuple[Model, Function]:
    """A PyMC model as a pair: `(model, kernel)` for `check`, or `(model, fit)` for `calibrate`.

    Parameters
    ----------
    model : pymc.Model
        A model with observed variables. Its data give only the shapes.
    step : callable, optional
        Builds a step method or a list of them, as in `lambda: pm.Slice()`. PyMC chooses for the
        variables that are left. With an argument `data`, it gets the observed arrays by name.
        Without `fit`, the step methods are tuned and frozen, and are the kernel.
    fit : callable, optional
        Runs the whole sampler within the model's context, as `pm.sample` and `pm.fit` do. It gets
        a seed, as `random_seed` if it has that argument; and what `step` has built, as `step`.

    Examples
    --------
    >>> import gir, pymc as pm
    >>> with pm.Model() as normal:
    ...     y = pm.Normal("y", pm.Normal("mu"), 1, observed=[0.3, -1.2])
    >>> model, kernel = gir.from_pymc(normal, step=pm.Slice)
    >>> kernel
    Sweep(Slice(mu))
    >>> model, fit = gir.from_pymc(normal, fit=pm.sample)
    """
    if not isinstance(model, _imported("pymc").Model):
        raise UsageError(f"from_pymc needs a pm.Model, not {type(model).__name__}")
    if step is not None and not callable(step):
        raise UsageError(
            "step must be a function that builds the step methods, as in step=lambda: pm.Slice(); "
            "one that is already built has the original data compiled in"
        )
    from . import pymc_fit, pymc_steps

    if fit is not None:
        return pymc_fit.adapted(model, fit, step)
    return with_watchdog(lambda: pymc_steps.adapted(model, step))


def from_numpyro(
    model: Function, kernel: Function | None = None, /, *args: Any, **kwargs: Any
) -> tuple[Model, Function]:
    """A NumPyro model as a pair: `(model, kernel)` for `check`, or `(model, fit)` for `calibrate`.

    Parameters
    ----------
    model : callable
        A model with observed sites. Its data give only the shapes.
    kernel : callable, optional
        `kernel(model)` builds an `MCMCKernel`, as `numpyro.infer.NUTS` does, which is tuned and
        frozen. If its first argument is named `potential_fn`, it gets that instead. With an
        argument `data`, it also gets the observed arrays by name.
    *args, **kwargs
        The model's arguments.
    fit : callable, optional
        In the place of `kernel`: `fit(key, model)` runs the whole sampler, and returns its `MCMC`
        object or a dict of draws. The model that it gets has the simulated data, and takes no
        arguments. It may have an argument `data` too.

    Examples
    --------
    >>> import gir, numpy as np, numpyro
    >>> from numpyro import distributions as dist, infer
    >>> def normal(y):
    ...     numpyro.sample("y", dist.Normal(numpyro.sample("mu", dist.Normal())), obs=y)
    >>> def nuts(key, model):
    ...     mcmc = infer.MCMC(infer.NUTS(model), num_warmup=99, num_samples=99, progress_bar=False)
    ...     mcmc.run(key)
    ...     return mcmc
    >>> model, fit = gir.from_numpyro(normal, fit=nuts, y=np.zeros(2))
    >>> fit(np.random.default_rng(1), {"y": np.ones(2)})["mu"].shape
    (1, 99)
    """
    _imported("numpyro")
    if not callable(model):
        raise UsageError(f"from_numpyro needs the model's function, not {type(model).__name__}")
    from . import numpyro_fit, numpyro_tuning

    if kernel is None and not args and "fit" in kwargs:
        return numpyro_fit.adapted(model, kwargs.pop("fit"), kwargs)
    if kernel is None or ("fit" in kwargs and not callable(kernel)):
        raise UsageError(
            "from_numpyro needs a kernel, as in from_numpyro(model, NUTS, y); or a fit, with the "
            "model's arguments by name, as in from_numpyro(model, fit=fit, y=y)"
        )
    return with_watchdog(lambda: numpyro_tuning.adapted(model, kernel, args, kwargs))


def _imported(name: str) -> Any:
    needs = f"gir.from_{name} needs {name} {'.'.join(map(str, LOWEST[name]))} or later"
    remedy = f"install it with: pip install 'getting-it-right[{name}]'"
    try:
        library = importlib.import_module(name)
    except ImportError as error:
        raise UsageError(f"{needs} ({error}); {remedy}") from None
    if tuple(map(int, re.findall(r"\d+", library.__version__)[:2])) < LOWEST[name]:
        raise UsageError(f"{needs}, not {library.__version__}; {remedy}")
    return library
