"""Generalised inverse Gaussian (giG), inverse Gaussian and gamma variates, exact at any scale.

giG(p, a, b) has density ∝ x^(p−1) exp(−(a x + b/x)/2). Arguments broadcast as numpy's do. The
`log_` forms take and return logarithms, and so reach scales that a double cannot hold. `certify`
passes a stand-in for the generator, which is told each variate's density.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from . import densities

__all__ = ["gig", "inverse_gaussian", "log_gamma", "log_gig", "log_inverse_gaussian"]

Size = int | tuple[int, ...] | None


def gig(rng: Generator, p: ArrayLike, a: ArrayLike, b: ArrayLike, size: Size = None) -> Any:
    """Draw from the generalised inverse Gaussian giG(p, a, b).

    Parameters
    ----------
    rng : numpy.random.Generator
    p, a, b : float or array
        The density is ∝ x^(p−1) exp(−(a x + b/x)/2). b = 0 needs p > 0 (a gamma), and a = 0 needs
        p < 0 (its inverse).
    size : int or tuple of int
        The shape of the result. By default, that of the parameters.

    Examples
    --------
    >>> gig(np.random.default_rng(1), -0.5, 1, [2, 3, 4]).shape
    (3,)
    """
    return np.exp(log_gig(rng, p, _log(a), _log(b), size))


def inverse_gaussian(rng: Generator, mean: ArrayLike, shape: ArrayLike, size: Size = None) -> Any:
    """Draw from the inverse Gaussian iG(mean, shape).

    Parameters
    ----------
    rng : numpy.random.Generator
    mean, shape : float or array
        Both above 0. An infinite mean gives the Lévy distribution.
    size : int or tuple of int
        The shape of the result. By default, that of the parameters.

    Examples
    --------
    >>> round(inverse_gaussian(np.random.default_rng(1), 3, 10, size=10_000).mean())
    3
    """
    return np.exp(log_inverse_gaussian(rng, _log(mean), _log(shape), size))


def log_inverse_gaussian(rng: Generator, log_mean: Any, log_shape: Any, size: Size = None) -> Any:
    """Draw log X for X ~ iG(μ, λ) = giG(−1/2, λ/μ², λ).

    Parameters
    ----------
    rng : numpy.random.Generator
    log_mean, log_shape : float or array
        log μ and log λ.
    size : int or tuple of int
        The shape of the result. By default, that of the parameters.

    Examples
    --------
    >>> round(log_inverse_gaussian(np.random.default_rng(1), -2000.0, 0.0))
    -2000
    """
    try:
        if size is None and isinstance(log_shape, float) and type(rng) is Generator:
            return _over_one_array(rng, -0.5, log_shape, True, log_mean)
        return log_gig(rng, -0.5, log_shape - 2.0 * np.asarray(log_mean), log_shape, size)
    except _Invalid:
        raise ValueError("iG(mean, shape) needs mean > 0 and a finite shape > 0") from None


def log_gig(
    rng: Generator, p: ArrayLike, log_a: ArrayLike, log_b: ArrayLike, size: Size = None
) -> Any:
    """Draw log X for X ~ giG(p, a, b).

    Parameters
    ----------
    rng : numpy.random.Generator
    p, log_a, log_b : float or array
        As in `gig`, with a and b as logarithms.
    size : int or tuple of int
        The shape of the result. By default, that of the parameters.

    Examples
    --------
    >>> round(log_gig(np.random.default_rng(1), 1.0, 2000.0, -1000.0))
    -1500
    """
    if type(rng) is not Generator and (traced := getattr(rng, "traced", None)):
        return traced(_draw_log_gig, densities.log_gig, size, p, log_a, log_b)
    if size is None and isinstance(p, float) and isinstance(log_a, float):
        return _over_one_array(rng, p, log_a, False, log_b)
    p, log_a, log_b = np.asarray(p, float), np.asarray(log_a, float), np.asarray(log_b, float)
    if size is None and not p.ndim and not (log_a.ndim and log_b.ndim):
        # One array at most. For a few draws, broadcasting would cost most.
        out = np.empty(log_a.shape or log_b.shape)
        flat = [p.ravel(), log_a.ravel(), log_b.ravel()]
    else:
        out = np.empty(np.broadcast(p, log_a, log_b).shape if size is None else size)
        flat = [_spread(x, out.shape) for x in (p, log_a, log_b)]
    failed = _sampler(rng, "fill_log_gig")(*flat, out.ravel())
    if failed >= 0:
        raise _invalid(failed, *(x[failed % x.size] for x in flat))
    return out if out.ndim else out[()]


def log_gamma(rng: Generator, shape: float, size: Size = None) -> Any:
    """Draw log X for X ~ G(shape, 1), from G(shape) = G(shape + 1) U^(1/shape).

    Parameters
    ----------
    rng : numpy.random.Generator
    shape : float
        One number above 0, on the natural scale.
    size : int or tuple of int
        The shape of the result. By default, that of the parameters.

    Examples
    --------
    >>> bool(np.isfinite(log_gamma(np.random.default_rng(1), 0.001, size=100)).all())
    True
    """
    if not 0 < shape < np.inf:
        raise ValueError(f"G(shape, 1) needs a finite shape > 0, not {shape!r}")
    if traced := getattr(rng, "traced", None):
        return traced(_draw_log_gamma, densities.log_gamma, size, shape)
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def _draw_log_gig(rng: Generator, size: Size, p: Any, log_a: Any, log_b: Any) -> Any:
    return log_gig(rng, p, log_a, log_b, size)


def _draw_log_gamma(rng: Generator, size: Size, shape: np.ndarray) -> Any:
    return log_gamma(rng, float(shape), size)


class _Invalid(ValueError):
    pass


def _invalid(draw: int, p: float, log_a: float, log_b: float) -> _Invalid:
    with np.errstate(over="ignore"):
        a, b = np.exp([log_a, log_b])
    return _Invalid(
        "giG(p, a, b) needs finite parameters, a > 0 (or a = 0 with p < 0) and b > 0 (or b = 0 "
        f"with p > 0); draw {draw} has p = {p:g}, a = {a:g}, b = {b:g} "
        "(a negative a or b shows as nan)"
    )


def _over_one_array(rng: Generator, p: float, log_fixed: float, means: bool, logs: Any) -> Any:
    """A sampler's call: two numbers and one array, as `compiled.draw_over` reads them.

    For a single chain, it takes a third less time than making an array of every parameter.
    """
    out = np.asarray(logs, float).copy()
    failed = _sampler(rng, "draw_over")(p, log_fixed, means, out.ravel())
    if failed >= 0:
        pair = (out.flat[failed], log_fixed) if means else (log_fixed, out.flat[failed])
        raise _invalid(failed, p, *pair)
    return out if out.ndim else out[()]


def _spread(x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return x.ravel() if x.shape in ((), shape) else np.broadcast_to(x, shape).flatten()


def _log(x: ArrayLike) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.asarray(x, float))


@functools.lru_cache(maxsize=2)
def _sampler(rng: Generator, loop: str) -> Callable[..., int]:
    """One of the two compiled loops, bound to `rng`."""
    if not isinstance(rng, Generator):
        raise TypeError(f"rng must be a numpy Generator, not {type(rng).__name__}")
    from . import compiled

    return compiled.bind(getattr(compiled, loop), rng)
