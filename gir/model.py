"""What a user hands over: a model, and a kernel that may be a sweep of named steps."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .errors import UsageError

Function = Callable[..., Any]

ARGUMENTS = {
    "prior": ("rng",),
    "simulate": ("rng", "params"),
    "kernel": ("rng", "params", "data"),
    "fit": ("rng", "data"),
    "log_prior_ratio": ("params", "data"),
    "step": ("rng", "params", "data"),
    "log_likelihood": ("params", "data"),
    "log_prior": ("params",),
    "test function": ("params", "data"),
}
HOW_TO_SPLIT = (
    "split the kernel into named steps, each a function of (rng, params, data) that returns what "
    "it updates, as in gir.Sweep(mu=draw_mu, sigma=draw_sigma)"
)


class _Batched(functools.partial):
    """A wrapper, so that marking leaves the function itself as it was."""


def batched(function: Function) -> Function:
    """Mark a function as working on many chains at once.

    Every value that it takes or returns has a leading axis of chains. A batched prior is
    `prior(rng, size)`; the other functions keep their signatures.

    Parameters
    ----------
    function : callable
        A prior, simulator, kernel, step or test function. It is not changed.

    Examples
    --------
    >>> import gir
    >>> prior = gir.batched(lambda rng, size: {"mu": rng.normal(size=size)})
    >>> model = gir.Model(prior, lambda rng, params: {"y": rng.normal(params["mu"])})
    >>> gir.marginal_conditional(model, iterations=50, seed=1)["mu"].shape
    (1, 50)
    """
    return functools.update_wrapper(_Batched(function), function, updated=())


def is_batched(function: Function) -> bool:
    if isinstance(function, _Batched):
        return True
    return isinstance(function, Sweep) and all(map(is_batched, function.steps.values()))


def signature(role: str, function: Function) -> tuple[str, ...]:
    extra = ("size",) if role == "prior" and is_batched(function) else ()
    return ARGUMENTS[role] + extra


def title(role: str, function: Function, name: str | None = None) -> str:
    """How a message refers to one of the user's functions."""
    name = name or getattr(function, "__name__", None)
    return f"the {role} function" if name in (None, role) else f"{role} '{name}'"


def require_signature(role: str, function: Function, name: str | None = None) -> None:
    arguments = signature(role, function)
    form = f"def {role.replace(' ', '_')}({', '.join(arguments)})"
    if not callable(function):
        raise UsageError(f"{name or role} must be a function, {form}, not {function!r}")
    try:
        found = inspect.signature(function, follow_wrapped=is_batched(function))
    except (TypeError, ValueError):
        return  # Compiled functions may have no signature to read.
    try:
        found.bind(*arguments)
    except TypeError:
        raise UsageError(
            f"{title(role, function, name)} takes {found}; the right form is {form}"
        ) from None
    leading = tuple(found.parameters)[: len(arguments)]
    if leading != arguments and set(leading) == set(arguments):
        raise UsageError(
            f"{title(role, function, name)} takes {found}, in another order; "
            f"the right form is {form}"
        )


@dataclass(frozen=True)
class Model:
    """A joint distribution of params and data, given by two simulators.

    Parameters
    ----------
    prior : callable
        `prior(rng)` draws params: usually a dict of numbers and arrays.
    simulate : callable
        `simulate(rng, params)` draws data.
    log_likelihood : callable, optional
        `log_likelihood(params, data)`, as a further test function.
    test_functions : dict, optional
        More of them, as `{name: g(params, data)}`.
    log_scale : dict, optional
        `{"log_tau": "tau"}` says that a variable holds a logarithm, so that findings can name tau.
    ignore : list of str, optional
        What the state carries but is no parameter, such as a count of accepted moves.
    labels : list of str, optional
        Vectors of group labels, for which only the partition matters and not its numbering.
    log_prior : callable, optional
        `log_prior(params)`. With `log_likelihood`, it serves `certify` where that cannot trace.

    Examples
    --------
    >>> import gir
    >>> def simulate(rng, params):
    ...     return {"y": rng.poisson(params["rate"], size=3)}
    >>> model = gir.Model(lambda rng: {"rate": rng.gamma(2)}, simulate)
    >>> list(gir.marginal_conditional(model, iterations=10))
    ['rate', 'y']
    """

    prior: Function
    simulate: Function
    _: KW_ONLY
    log_likelihood: Function | None = None
    test_functions: Mapping[str, Function] = field(default_factory=dict)
    log_scale: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    labels: Sequence[str] = ()
    log_prior: Function | None = None

    def __post_init__(self) -> None:
        require_signature("prior", self.prior)
        require_signature("simulate", self.simulate)
        for role in ("log_likelihood", "log_prior"):
            if getattr(self, role) is not None:
                require_signature(role, getattr(self, role))
        if self.test_functions is None:
            object.__setattr__(self, "test_functions", {})
        if not isinstance(self.test_functions, Mapping):
            raise UsageError("test_functions must be a dict, {name: g}, of g(params, data)")
        for name, function in self.test_functions.items():
            require_signature("test function", function, name)
        for option in ("ignore", "labels"):
            names = getattr(self, option) or ()
            names = (names,) if isinstance(names, str) else names
            if not isinstance(names, list | tuple | set) or not all(type(n) is str for n in names):
                raise UsageError(f"{option} must be a list of names, such as ['z'], not {names!r}")
            object.__setattr__(self, option, tuple(sorted(names)))


class Sweep:
    """A kernel made of named steps, each a kernel, run in the order given.

    Parameters
    ----------
    **steps : callable
        Each is `step(rng, params, data)`, and returns the params that it updates.

    Examples
    --------
    >>> import gir
    >>> sweep = gir.Sweep(a=lambda rng, p, d: {"a": p["b"]}, b=lambda rng, p, d: {"b": p["a"] + 1})
    >>> sweep(None, {"a": 0, "b": 5}, {})
    {'a': 5, 'b': 6}
    """

    def __init__(self, /, **steps: Function) -> None:
        if not steps:
            raise UsageError("a sweep needs a step: Sweep(mu=draw_mu, sigma=draw_sigma)")
        for name, step in steps.items():
            require_signature("step", step, name)
        self.steps: Mapping[str, Function] = steps

    def __call__(self, rng: np.random.Generator, params: Any, data: Any) -> Any:
        """Run the steps once, on many chains if every step is batched and on one otherwise."""
        from .values.batch import on_one_chain
        from .values.updating import merged

        many = is_batched(self)
        for name, step in self.steps.items():
            new = (step if many or not is_batched(step) else on_one_chain(step))(rng, params, data)
            if new is None:
                raise UsageError(f"step '{name}' returned nothing; return the new values")
            params = merged(params, new)
        return params

    def __repr__(self) -> str:
        return f"Sweep({', '.join(self.steps)})"
