"""Sending the draws of `np.random`'s functions and of `scipy.stats` to the tape.

They are patched while `certify` traces. Other generators cannot be diverted, so their states are
watched, to see whether a step uses one.
"""

import functools
import gc
import pickle
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.special import expit, log_expit

from ...engine.sources import own_modules
from . import families
from .families import Family, Formula
from .tape import METHODS, Tape

# The functions of np.random, each with its name in a RandomState and in the tape's formulas.
_LEGACY = {
    **{
        k: k
        for k in [*METHODS, "rand", "randn", "randint", "random_sample"]
        if k in vars(np.random)
    },
    **dict.fromkeys(("ranf", "sample"), "random_sample"),
}
# These are noise to the tape, as a threshold needs.
_NOISE = {"norm": "normal", "uniform": "uniform", "expon": "exponential", "logistic": "logistic"}


class _Current(threading.local):
    tape: Tape | None = None


current = _Current()


@contextmanager
def diverted() -> Iterator[None]:
    """Only a thread that has a `current` tape is affected."""
    originals = {getattr(np.random, k): _legacy(name) for k, name in _LEGACY.items()}
    originals[np.random.default_rng] = functools.partial(_new_generator, np.random.default_rng)
    stand_ins = {id(old): _forwarding(old, method) for old, method in originals.items()}
    with ExitStack() as stack:
        # `from numpy.random import normal` has left a name in the user's module.
        for module in (np.random, sys.modules["__main__"], *own_modules()):
            for name, value in list(vars(module).items()):
                if id(value) in stand_ins:
                    stack.enter_context(patch.object(module, name, stand_ins[id(value)]))
        if stats := sys.modules.get("scipy.stats"):
            for kind in (stats.rv_continuous, stats.rv_discrete):
                stack.enter_context(patch.object(kind, "rvs", _scipy_rvs(kind.rvs)))
            for kind in type(stats.dirichlet).__mro__:
                if old := vars(kind).get("_get_random_state"):
                    chosen = _forwarding(old, _unless_own(old))
                    stack.enter_context(patch.object(kind, "_get_random_state", chosen))
        yield


def all_generators() -> list[Any]:
    """Those that exist, but for tapes'. A step that uses one seldom would not show it otherwise."""
    every = gc.get_objects()
    tapes = [each for each in every if type(each) is Tape]
    ours = {id(g) for t in tapes for g in (t.bit_generator, t.scratch)}
    kinds = {random.Random, *np.random.BitGenerator.__subclasses__()}
    return [each for each in every if type(each) in kinds and id(each) not in ours]


def states_of(generators: list[Any]) -> bytes:
    return pickle.dumps([g.getstate() if type(g) is random.Random else g.state for g in generators])


def _legacy(name: str) -> Formula:
    def draw(tape: Tape, *arguments: Any, **options: Any) -> Any:
        return tape.imitate(getattr(tape.legacy, name), name, *arguments, **options)

    return draw


def _new_generator(make: Formula, tape: Tape, seed: Any = None) -> Any:
    if seed is not tape:
        tape.formulas.unsupported = "makes a generator of its own"
    return make(seed)


def _forwarding(old: Formula, method: Formula) -> Formula:
    def forward(*arguments: Any, **options: Any) -> Any:
        if current.tape is None:
            return old(*arguments, **options)
        return method(current.tape, *arguments, **options)

    return forward


def _unless_own(old: Formula) -> Formula:
    def choose(tape: Tape, distribution: Any, given: Any) -> Any:
        chosen = old(distribution, given)
        return tape if chosen is np.random.mtrand._rand else chosen

    return choose


def _scipy_rvs(old: Formula) -> Formula:
    def rvs(tape: Tape, distribution: Any, *arguments: Any, **options: Any) -> Any:
        given = options.pop("random_state", None)
        given = distribution.random_state if given is None else given
        if given is not tape and given is not np.random.mtrand._rand:  # A seed, or its own.
            return old(distribution, *arguments, random_state=given, **options)
        is_whole = hasattr(distribution, "pmf")
        names = (distribution.shapes or "").replace(",", " ").split()
        names += ["loc"] if is_whole else ["loc", "scale"]
        every = {"loc": 0, "scale": 1} | dict(zip([*names, "size"], arguments, strict=False))
        every |= options
        parameters, size = [every[name] for name in names], every.get("size")
        if distribution.name in _NOISE:
            loc, scale = np.broadcast_arrays(*parameters)
            if not (scale >= 0).all():  # scipy refuses it.
                return old(distribution, *arguments, random_state=tape.modern, **options)
            method = getattr(tape, _NOISE[distribution.name])
            return loc + scale * method(size=(loc.shape or None) if size is None else size)
        # The user's own has a sampler that need not agree with its density.
        if type(getattr(sys.modules["scipy.stats"], distribution.name, None)) is not type(
            distribution
        ):
            return old(distribution, *arguments, random_state=tape, **options)
        return tape.formulas.draw(
            (_discrete if is_whole else _continuous)(distribution, old), size, *parameters
        )

    return _forwarding(old, rvs)


@functools.lru_cache(maxsize=64)
def _discrete(distribution: Any, rvs: Formula) -> Family:
    return families.whole(
        lambda rng, shape, *p: rvs(distribution, *_counts(p), size=shape, random_state=rng),
        distribution.logpmf,
        distribution.support,
        lambda *p: (distribution.ppf(1e-15, *p), distribution.isf(1e-15, *p)),
    )


def _counts(parameters: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [x.astype(int) if (x == x.round()).all() else x for x in parameters]


@functools.lru_cache(maxsize=64)
def _continuous(distribution: Any, rvs: Formula) -> Family:
    """The input is the standardized value: its logit, the log of its distance from its one bound,
    or its arcsinh."""

    def by_bounds(parameters: tuple[np.ndarray, ...], *cases: Formula) -> Any:
        low, high = distribution.support(*parameters[:-2])
        kind = np.isinf(high) + 2 * np.isinf(low)
        if not kind.ndim:
            return cases[kind](low, high)
        return np.choose(kind, [case(low, high) for case in cases])

    def draw(rng: np.random.Generator, shape: tuple[int, ...], *p: np.ndarray) -> Any:
        x = rvs(distribution, *p[:-2], size=shape, random_state=rng)
        return by_bounds(
            p,
            lambda a, b: np.log((x - a) / (b - x)),
            lambda a, b: np.log(x - a),
            lambda a, b: np.log(b - x),
            lambda a, b: np.arcsinh(x),
        )

    def standard(c: Any, p: tuple[np.ndarray, ...]) -> Any:
        return by_bounds(
            p,
            lambda a, b: a + (b - a) * expit(c),
            lambda a, b: a + np.exp(c),
            lambda a, b: b - np.exp(c),
            lambda a, b: np.sinh(c),
        )

    def log_density(c: Any, *p: np.ndarray) -> Any:
        return distribution.logpdf(standard(c, p), *p[:-2]) + by_bounds(
            p,
            lambda a, b: np.log(b - a) + log_expit(c) + log_expit(-c),
            lambda a, b: c,
            lambda a, b: c,
            lambda a, b: np.log(np.cosh(c)),
        )

    return Family(families.VALUE, draw, lambda c, *p: p[-2] + p[-1] * standard(c, p), log_density)
