"""Random variates with a parameter per draw. Arguments broadcast as numpy's do.

giG(p, a, b) has density ∝ x^(p−1) exp(−(a x + b/x)/2). The `log_` forms take and return
logarithms, and so reach scales that a double cannot hold.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

__all__ = ["gig", "inverse_gaussian", "log_gamma", "log_gig", "log_inverse_gaussian"]

Size = int | tuple[int, ...] | None


def gig(rng: Generator, p: ArrayLike, a: ArrayLike, b: ArrayLike, size: Size = None) -> Any:
    """Draw giG(p, a, b). b = 0 needs p > 0 (a gamma), and a = 0 needs p < 0 (its inverse)."""
    return np.exp(log_gig(rng, p, _log(a), _log(b), size))


def inverse_gaussian(rng: Generator, mean: ArrayLike, shape: ArrayLike, size: Size = None) -> Any:
    """Draw iG(mean, shape). An infinite mean gives the Lévy distribution."""
    return np.exp(log_inverse_gaussian(rng, _log(mean), _log(shape), size))


def log_inverse_gaussian(rng: Generator, log_mean: Any, log_shape: Any, size: Size = None) -> Any:
    """Draw log X for X ~ iG(μ, λ) = giG(−1/2, λ/μ², λ)."""
    try:
        return log_gig(rng, -0.5, log_shape - 2.0 * np.asarray(log_mean), log_shape, size)
    except _Invalid:
        raise ValueError("iG(mean, shape) needs mean > 0 and a finite shape > 0") from None


def log_gig(
    rng: Generator, p: ArrayLike, log_a: ArrayLike, log_b: ArrayLike, size: Size = None
) -> Any:
    """Draw log X for X ~ giG(p, a, b)."""
    p, log_a, log_b = np.asarray(p, float), np.asarray(log_a, float), np.asarray(log_b, float)
    if size is None and not p.ndim and not (log_a.ndim and log_b.ndim):
        # One array at most, as in a sampler. For a single chain, broadcasting would cost most.
        out = np.empty(log_a.shape or log_b.shape)
        flat = [p.ravel(), log_a.ravel(), log_b.ravel()]
    else:
        out = np.empty(np.broadcast(p, log_a, log_b).shape if size is None else size)
        flat = [_spread(x, out.shape) for x in (p, log_a, log_b)]
    failed = _sampler(rng)(*flat, out.ravel())
    if failed >= 0:
        order, *logs = (x[failed % x.size] for x in flat)
        with np.errstate(over="ignore"):
            a, b = np.exp(logs)
        raise _Invalid(
            "giG(p, a, b) needs finite parameters, a > 0 (or a = 0 with p < 0) and b > 0 (or b = 0 "
            f"with p > 0); draw {failed} has p = {order:g}, a = {a:g}, b = {b:g} "
            "(a negative a or b shows as nan)"
        )
    return out if out.ndim else out[()]


def log_gamma(rng: Generator, shape: float, size: Size = None) -> Any:
    """Draw log X for X ~ G(shape, 1), from G(shape) = G(shape + 1) U^(1/shape)."""
    if not 0 < shape < np.inf:
        raise ValueError(f"G(shape, 1) needs a finite shape > 0, not {shape!r}")
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


class _Invalid(ValueError):
    pass


def _spread(x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return x.ravel() if x.shape in ((), shape) else np.broadcast_to(x, shape).flatten()


def _log(x: ArrayLike) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.asarray(x, float))


@functools.lru_cache(maxsize=1)
def _sampler(rng: Generator) -> Callable[..., int]:
    """The compiled loop, bound to `rng`.

    Numba unpacks a Generator on every call, at more than the cost of a short draw. One that
    is already inside a numba list is passed as a pointer.
    """
    if not isinstance(rng, Generator):
        raise TypeError(f"rng must be a numpy Generator, not {type(rng).__name__}")
    from . import compiled

    return functools.partial(compiled.fill_log_gig, compiled.hold(rng))
