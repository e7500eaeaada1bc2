"""Distributions as the tape knows them: each value is a function of one input with a density.

An input is *noise*, a standard normal, where the quantile function is cheap. Only noise can be
measured against a threshold. Otherwise it is the *value* on an open scale, or a *whole* number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln, expit, gammaln, log_expit, log_ndtr, ndtr, xlog1py, xlogy

NOISE, VALUE, WHOLE = range(3)
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
BELOW_ONE = 1 - 2.0**-53
Formula = Callable[..., Any]


@dataclass(frozen=True)
class Family:
    kind: int
    draw: Formula  # (rng, shape, *parameters) gives inputs.
    value: Formula  # (inputs, *parameters)
    log_density: Formula  # Of the inputs.
    span: Formula | None = None  # Of a whole input: all but 1e-15 of its mass.


def log_normal(z: Any, *_: Any) -> Any:
    return -0.5 * z * z - LOG_ROOT_2PI


def _noise(value: Formula) -> Family:
    return Family(NOISE, lambda rng, shape, *_: rng.standard_normal(shape), value, log_normal)


normal = _noise(lambda z: z)
uniform = _noise(lambda z: np.minimum(ndtr(z), BELOW_ONE))
exponential = _noise(lambda z: -log_ndtr(-z))
logistic = _noise(lambda z: log_ndtr(z) - log_ndtr(-z))
gumbel = _noise(lambda z: -np.log(-log_ndtr(z)))
laplace = _noise(lambda z: -np.sign(z) * (np.log(2) + log_ndtr(-abs(z))))


def draw_log_gamma(rng: np.random.Generator, shape: tuple[int, ...], a: Any) -> Any:
    """With no underflow at a small a."""
    return np.log(rng.standard_gamma(a + 1, shape)) - rng.standard_exponential(shape) / a


def log_gamma_density(c: Any, a: Any) -> Any:
    return a * c - np.exp(c) - gammaln(a)


gamma = Family(VALUE, draw_log_gamma, lambda c, a: np.exp(c) * (a > 0), log_gamma_density)
beta = Family(
    VALUE,
    lambda rng, shape, a, b: draw_log_gamma(rng, shape, a) - draw_log_gamma(rng, shape, b),
    lambda c, a, b: expit(c),
    lambda c, a, b: a * log_expit(c) + b * log_expit(-c) - betaln(a, b),
)
student = Family(
    VALUE,
    lambda rng, shape, df: np.arcsinh(rng.standard_t(df, shape)),
    lambda c, df: np.sinh(c),
    lambda c, df: (
        np.log(np.cosh(c) / np.sqrt(df))
        - (df + 1) / 2 * np.log1p(np.sinh(c) ** 2 / df)
        - betaln(df / 2, 0.5)
    ),
)
wald = Family(
    VALUE,
    lambda rng, shape, mean, scale: np.log(rng.wald(mean, scale, shape)),
    lambda c, mean, scale: np.exp(c),
    lambda c, mean, scale: (
        (np.log(scale) - c - scale * np.exp(-c) * (np.exp(c) / mean - 1) ** 2) / 2 - LOG_ROOT_2PI
    ),
)


def _log_shares(c: np.ndarray) -> np.ndarray:
    """A Dirichlet's inputs are the logs of its shares over the last."""
    logs = np.concatenate([c, np.zeros((*c.shape[:-1], 1))], axis=-1)
    return logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)


def _draw_dirichlet(rng: np.random.Generator, shape: tuple[int, ...], alpha: np.ndarray) -> Any:
    logs = draw_log_gamma(rng, (*shape[:-1], len(alpha)), alpha)
    return logs[..., :-1] - logs[..., -1:]


def _dirichlet_density(c: np.ndarray, alpha: np.ndarray) -> Any:
    """Its inputs share it evenly."""
    total = _log_shares(c) @ alpha + gammaln(alpha.sum()) - gammaln(alpha).sum()
    return np.broadcast_to(total[..., None] / max(c.shape[-1], 1), c.shape)


dirichlet = Family(VALUE, _draw_dirichlet, lambda c, _: np.exp(_log_shares(c)), _dirichlet_density)


def whole(draw: Formula, log_mass: Formula, bounds: Formula, span: Formula | None = None) -> Family:
    """An input beyond the `bounds` has no mass, and the user's code gets the nearest value."""

    def value(k: Any, *parameters: Any) -> Any:
        low, high = bounds(*parameters)
        return np.minimum(np.maximum(k, low), high).astype(np.int64)

    def log_density(k: Any, *parameters: Any) -> Any:
        inside = value(k, *parameters)
        return np.where(inside == k, log_mass(inside, *parameters), -np.inf)

    return Family(WHOLE, draw, value, log_density, span or bounds)


def _around(mean: Any, sd: Any, skew: Any) -> tuple[Any, Any]:
    reach = 8.5 * sd + 40 * skew
    return np.maximum(np.floor(mean - 8.5 * sd), 0), np.ceil(mean + reach)


def _log_choose(n: Any, k: Any) -> Any:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


integers = whole(
    lambda rng, shape, n: rng.integers(n.astype(np.int64), size=shape),
    lambda k, n: -np.log(n),
    lambda n: (0, n - 1),
)
categorical = whole(
    lambda rng, shape, p: rng.choice(len(p), shape, p=p),
    lambda k, p: np.log(p[k] / p.sum()),
    lambda p: (0, len(p) - 1),
)
binomial = whole(
    lambda rng, shape, n, p: rng.binomial(n.astype(np.int64), p, shape),
    lambda k, n, p: _log_choose(n, k) + xlogy(k, p) + xlog1py(n - k, -p),
    lambda n, p: (0, n),
)
poisson = whole(
    lambda rng, shape, mean: rng.poisson(mean, shape),
    lambda k, mean: xlogy(k, mean) - mean - gammaln(k + 1),
    lambda mean: (0, 2.0**62),
    lambda mean: _around(mean, np.sqrt(mean), 0.4),
)
negative_binomial = whole(
    lambda rng, shape, n, p: rng.negative_binomial(n, p, shape),
    lambda k, n, p: _log_choose(n + k - 1, k) + n * np.log(p) + xlog1py(k, -p),
    lambda n, p: (0, 2.0**62),
    lambda n, p: _around(n * (1 - p) / p, np.sqrt(n * (1 - p)) / p, 1 / p),
)
