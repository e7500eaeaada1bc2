"""Rejection samplers of the generalised inverse Gaussian giG(p, a, b), and a log-sum, in numba.

With q = |p| and c = ab/4, X is 2G/a for p ≥ 0 and b/(2G) for p < 0, where G has density
∝ g^(q−1) exp(−g − c/g). Each sampler returns log G, or NaN for a rejected proposal.
"""

import functools
from collections.abc import Callable
from math import exp, expm1, inf, isnan, log, nan, sqrt
from types import SimpleNamespace
from typing import Any

import numba
import numba.extending
import numpy as np
from numba.experimental import structref
from numpy.random import Generator

LOG_2 = log(2.0)
# The boundaries between samplers affect the speed alone: each is exact on both sides.
SMALL_LOG_C = -2.0
LARGEST_TILTED_Q = 4.0
# Beyond this, G's relative spread is below the spacing of doubles.
POINT_LOG_C = 160.0
# Every sampler accepts over a third of its proposals, so only overflow exhausts these.
TRIES = 1000


def _compile(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder for the cache is writable.
        return numba.njit(error_model="numpy")(function)


_inline: Any = numba.njit(inline="always", error_model="numpy")


@structref.register
class _HeldType(numba.types.StructRef):
    pass


structref.define_boxing(_HeldType, structref.StructRefProxy)
_HELD = _HeldType([("rng", numba.typeof(np.random.default_rng(0)))])
_new: Any = structref.new  # Its annotation differs between versions of numba.


@_compile
def _hold(rng: Generator) -> Any:
    held = _new(_HELD)
    held.rng = rng
    return held


@_inline
def _half(normal: float, uniform: float, root_c: float) -> float:
    """G for q = 1/2, where 2(G − √c)²/G is χ²₁ (Michael, Schucany and Haas, 1976).

    The larger root is a sum of positive terms, and the smaller is c over it: nothing cancels.
    """
    w = 0.25 * normal * normal
    larger = root_c + w + sqrt(w * (w + 2 * root_c))
    return larger if uniform * (larger + root_c) <= larger else root_c * (root_c / larger)


@_inline
def _weibull(z: float, e: float, q: float, offset: float, log_c: float) -> float:
    """For q ≤ 1 and small c: propose G = Z^(1/q). `offset` is the maximum of Z − G."""
    log_g = log(z) / q
    g = exp(log_g)
    # exp(−745) is 0 in doubles, and the library is slow to say so.
    c_over_g = exp(log_c - log_g) if log_c - log_g > -745 else 0.0
    return log_g if e >= offset + g - z + c_over_g and z > 0 else nan


@_inline
def _tilted(normal: float, uniform: float, e: float, q: float, root_c: float) -> float:
    """For q > 1/2: propose from q = 1/2 at a lower rate; the ratio g^r e^(−rg/m) peaks at m."""
    r, m = q - 0.5, q + root_c
    rate = (0.5 + root_c) / m
    g = _half(normal, uniform, root_c * sqrt(rate)) / rate
    ratio = g / m
    return log(g) if e >= r * (ratio - 1 - log(ratio)) else nan


@_compile
def _excess(log_k: float, x: float) -> float:
    """k (e^x − 1 − x), for any k that has a logarithm."""
    if abs(x) < 1e-4:
        return exp(log_k) * x * x * (1 / 2 + x * (1 / 6 + x / 24))
    if x < 1:
        return exp(log_k) * (expm1(x) - x)
    return exp(log_k + x) - exp(log_k) * (1 + x)


@_compile
def _reach(log_k: float) -> float:
    """About the x > 0 at which k (e^x − 1 − x) = 1."""
    if log_k < -80:
        return -log_k
    r = exp(-log_k)
    return np.log1p(r + sqrt(2 * r))


@_compile
def _tangent(log_k: float, log_other: float, x: float) -> tuple[float, float]:
    """Where the log density's tangent at distance x meets the mode's level, and its scale."""
    rising = _excess(log_k, x)
    slope = rising + exp(log_k) * x - exp(log_other) * expm1(-x)
    return x - (rising + _excess(log_other, -x)) / slope, 1 / slope


@_compile
def _general(rng: Generator, q: float, log_c: float) -> float:
    """Rejection for log G under a flat top and two tangents, after Devroye (2014).

    At x from the mode log A, the log density is −A(e^x − 1 − x) − B(e^−x − 1 + x), B = c/A.
    """
    log_half_q = log(q) - LOG_2 if q > 0 else -inf
    log_a = np.logaddexp(log_half_q, 0.5 * np.logaddexp(2 * log_half_q, log_c))
    if log_a > POINT_LOG_C / 2:
        return log_a
    log_b = log_c - log_a
    r = exp(-log_a)
    right, right_scale = _tangent(log_a, log_b, _reach(log_a))
    left, left_scale = _tangent(log_b, log_a, min(_reach(log_b), r + sqrt(2 * r)))
    for _ in range(TRIES):
        x = rng.random() * (left_scale + left + right + right_scale) - left_scale - left
        drop = 0.0
        if not -left <= x <= right:
            drop = rng.standard_exponential()
            x = right + drop * right_scale if x > right else -left - drop * left_scale
        if rng.standard_exponential() + drop >= _excess(log_a, x) + _excess(log_b, -x):
            return log_a + x
    return nan


@_compile
def fill_log_gig(
    held: Any, ps: np.ndarray, log_as: np.ndarray, log_bs: np.ndarray, out: np.ndarray
) -> int:
    """Fill `out`; a parameter of size 1 serves every draw. Return an invalid index, or −1."""
    rng = held.rng
    offset_q, offset = 1.0, 0.0
    for i in range(out.size):
        p = ps[i if ps.size > 1 else 0]
        log_a = log_as[i if log_as.size > 1 else 0]
        log_b = log_bs[i if log_bs.size > 1 else 0]
        q, log_c = abs(p), log_a + log_b - 2 * LOG_2
        if not (q < inf and log_c < inf and (log_a > -inf or p < 0) and (log_b > -inf or p > 0)):
            return i
        log_g = nan
        if not (0.5 <= q <= LARGEST_TILTED_Q and log_c < POINT_LOG_C):
            log_g = _general(rng, q, log_c)
        elif q == 0.5:
            root_c = exp(0.5 * log_c)
            log_g = log(_half(rng.standard_normal(), rng.random(), root_c))
        elif q <= 1 and log_c < SMALL_LOG_C:
            if q != offset_q:
                offset_q, offset = q, (1 - q) * q ** (q / (1 - q)) if q < 1 else 0.0
            while isnan(log_g):
                z = rng.standard_exponential()
                log_g = _weibull(z, rng.standard_exponential(), q, offset, log_c)
        else:
            root_c = exp(0.5 * log_c)
            while isnan(log_g):
                normal, uniform = rng.standard_normal(), rng.random()
                log_g = _tilted(normal, uniform, rng.standard_exponential(), q, root_c)
        if isnan(log_g):
            return i
        out[i] = log_g + LOG_2 - log_a if p >= 0 else log_b - LOG_2 - log_g
    return -1


@_compile
def draw_over(held: Any, p: float, log_fixed: float, means: bool, out: np.ndarray) -> int:
    """`fill_log_gig` for one array of parameters, which `out` holds and the draws replace.

    It holds log b, and a is fixed; or, if `means`, log μ, where a = b/μ² and b is fixed.
    """
    fixed = np.array([p, log_fixed])
    if not means:
        return fill_log_gig(held, fixed[:1], fixed[1:], out, out)
    for i in range(out.size):
        out[i] = log_fixed - 2.0 * out[i]
    return fill_log_gig(held, fixed[:1], out, fixed[1:], out)


@_compile
def fill_log_sum(logs: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with np.logaddexp.reduce(logs, axis=1)."""
    for i in range(out.size):
        out[i] = -inf
        for j in range(logs.shape[1]):
            out[i] = np.logaddexp(out[i], logs[i, j])


_FLAT = numba.types.float64[::1]
_ARGUMENTS = {
    fill_log_gig: (_HELD, _FLAT, _FLAT, _FLAT, _FLAT),
    draw_over: (_HELD, numba.types.float64, numba.types.float64, numba.types.boolean, _FLAT),
}


def bind(loop: Any, rng: Generator) -> Callable[..., int]:
    """`loop` on `rng`. Nothing checks that its arrays are flat, contiguous doubles.

    Numba unpacks a Generator on every call, at more than the cost of a short draw; one that is
    already inside a structure is passed as a pointer. Calling the compiled code itself, without
    the search for a signature, saves another 17 gamma draws a call.
    """
    if not numba.extending.is_jitted(loop):  # NUMBA_DISABLE_JIT is set.
        return functools.partial(loop, SimpleNamespace(rng=rng))
    return functools.partial(_entry(loop), _hold(rng))


@functools.cache
def _entry(loop: Any) -> Any:
    return loop.compile(_ARGUMENTS[loop])
