"""What the adapters for PyMC and NumPyro share.

That is the draws on which a sampler is tuned, the checks that a model and a sampler can be tested
at all, and the assembly of the `Model` with its kernel or fit.
"""

import inspect
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..engine.sources import Source
from ..errors import UsageError
from ..model import Function, Model, Sweep
from ..simulators.randomness import Purpose, stream

Values = dict[str, Any]
Draw = tuple[Values, Values]  # The params and the data.

# Transitions of tuning, as in PyMC; each starts at a draw of its own. Then a frozen chain is
# watched for more than two of the intervals of 100 at which step methods usually adapt.
TUNING, WATCHED = 1000, 250
# Inputs on which two transitions are compared.
TRIALS = 20
# So many moves' worth of change in the likelihood cannot all leave a right step unaffected.
TELLING = 30.0
# Far from the indices that a check uses.
_STREAM = 2**30


class LibraryModel(Protocol):
    """A library's model.

    Data on which a parameter depends cannot be simulated forward from the params. They are drawn
    with the prior, and travel in the params, unscored, under the names in `carried`.
    """

    observed: list[str]
    carried: dict[str, str]

    def prior(self, rng: np.random.Generator) -> Values: ...
    def simulate(self, rng: np.random.Generator, params: Values) -> Values: ...
    def log_likelihood(self, params: Values, data: Values) -> float: ...


def carried_as(names: Iterable[str]) -> dict[str, str]:
    return {name: f"{name} as observed" for name in names}


def own_stream(index: int = 0) -> AbstractContextManager[np.random.Generator]:
    """Its seed is fixed, so that the same code gives the same kernel."""
    return stream(0, Purpose.PROBE, _STREAM + index)


def trial_draws(joint: LibraryModel, rng: np.random.Generator) -> list[Draw]:
    log = logging.getLogger("gir")
    log.info("gir: compiling the model and preparing the sampler, outside the time limit")
    drawn = (joint.prior(rng) for _ in range(TUNING))
    draws = [(params, joint.simulate(rng, params)) for params in drawn]
    if not draws[0][1]:
        log.warning(
            "gir: warning: the model observes nothing, so all its variables count as parameters. "
            "If some are data, give it their values."
        )
    return draws


def assembled(
    language: str, joint: LibraryModel, steps: Mapping[str, Function], likelihood: bool
) -> tuple[Model, Sweep]:
    kernel = Sweep(**{name: _marked(step, language, name) for name, step in steps.items()})
    return _model(language, joint, likelihood), kernel


def assembled_fit(
    language: str, joint: LibraryModel, fit: Function, users: Sequence[Function | None]
) -> tuple[Model, Function]:
    """`users` are the user's functions within `fit`. A checkpoint is refused after their edit."""
    model, fit = _model(language, joint, bool(joint.observed)), _marked(fit, language, "fit")
    vars(fit)["digest"] = Source(model, users).digest
    return model, fit


def _model(language: str, joint: LibraryModel, likelihood: bool) -> Model:
    prior, simulate, log_likelihood = (
        _marked(getattr(joint, name), language, name)
        for name in ("prior", "simulate", "log_likelihood")
    )
    ignore = list(joint.carried.values())
    return Model(
        prior, simulate, log_likelihood=log_likelihood if likelihood else None, ignore=ignore
    )


def _marked(function: Function, language: str, name: str) -> Function:
    vars(wrapper := partial(function)).update(language=language, __name__=name)
    return wrapper


def arguments_of(factory: Function) -> list[str]:
    try:
        return list(inspect.signature(factory).parameters)
    except (TypeError, ValueError):
        return []


def moved(params: Values, before: Values, after: Values) -> Values:
    """The new params. `before` is the old ones, taken to the sampler's scale and back.

    That trip's rounding must not count as a move, or a sampler that stands still would pass.
    """
    return {k: np.where(after[k] == before[k], params[k], after[k]) for k in after}


def same(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    return all(np.array_equal(a[name], b[name], equal_nan=True) for name in a)


def cannot_simulate(name: str, cause: str, remedy: str) -> UsageError:
    return UsageError(f"the model cannot be simulated: {name!r} {cause}; {remedy}")


def require_inside(name: str, unconstrained: np.ndarray) -> None:
    """Refuse a continuous prior whose draws (first axis) pile up on a bound, if only by rounding.

    No sampler can go on from there as the density says.
    """
    ends = unconstrained.min(axis=0), unconstrained.max(axis=0)
    tied = any(((unconstrained == end).sum(axis=0) > 1).any() for end in ends)
    if tied or not np.isfinite(unconstrained).all():
        raise cannot_simulate(
            name,
            "has draws that lie on the edge of its support, or that round to it or overflow",
            "give it a narrower prior for the check",
        )


def goes_on_changing(who: str, what: str, remedy: str) -> UsageError:
    return UsageError(
        f"{who} goes on changing {what!r} after tuning has stopped, and its moves depend on that, "
        f"so it is no fixed kernel that could be checked. {remedy}"
    )


def require_sight(
    who: str,
    step: Callable[[np.random.Generator, Values, Values], Values],
    joint: LibraryModel,
    draws: Sequence[Draw],
    remedy: str,
) -> None:
    """Refuse a step that the simulated data do not reach. It would fail, however right it is."""

    def run(seed: int, params: Values, data: Values) -> Values:
        with own_stream(seed) as rng:
            return step(rng, params, data)

    def effect(old: Values, new: Values, data: Values, other: Values) -> float:
        """How much the other data change the log-likelihood ratio of a move, up to 1."""
        a, b, c, d = (joint.log_likelihood(p, y) for y in (data, other) for p in (new, old))
        return min(change, 1.0) if np.isfinite(change := abs((a - b) - (c - d))) else 0.0

    for observed in draws[0][1]:
        unseen = {name: 0.0 for name in draws[0][0] if name not in joint.carried.values()}
        for k, (params, data) in enumerate(draws[:WATCHED]):
            if k > TRIALS:  # Most variables are far from the pace that would tell.
                unseen = {n: x for n, x in unseen.items() if 4 * x / k > TELLING / WATCHED}
            other = data | {observed: draws[k - 1][1][observed]}
            if not unseen or not np.isfinite(joint.log_likelihood(params, other)):
                continue
            new, otherwise = (params | run(k, params, y) for y in (data, other))
            unseen = {n: x for n, x in unseen.items() if np.array_equal(new[n], otherwise[n])}
            whole = effect(params, new, data, other)
            for name in unseen if whole else ():
                unseen[name] += min(whole, effect(params, params | {name: new[name]}, data, other))
                if unseen[name] > TELLING:
                    raise UsageError(
                        f"{who} moves {name!r} in the same way whatever the data {observed!r} are. "
                        "Either it ignores them, which is an error, or it has a copy of the "
                        f"original data, and a check needs new data for every call. {remedy}"
                    )
