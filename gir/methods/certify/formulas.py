"""The methods of numpy's Generator, each written as a function of draws from a few families.

Their arguments have already been accepted by numpy. Where numpy bends an argument, as it truncates
a count of 2.5, the formula does the same.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import families
from .families import Family

Take = Callable[[Family, tuple[int, ...], list[np.ndarray]], Any]
ASYMMETRY = 1e-8  # The most that a covariance may have, as a share of its scale.
ROUNDED_SUM = 1e-12  # Probabilities whose sum is this near to 1 were meant to add up to it.
LARGEST_COUNT = 2.0**53  # Inputs are doubles, which hold no larger whole number exactly.


class NoDensity(ValueError):
    """For arguments that numpy takes, but at which a formula does not hold.

    It is raised, and not noted, since the far-out probes of a step may meet them harmlessly.
    """


class Formulas:
    def __init__(self, take: Take) -> None:
        self.take = take
        self.unsupported = ""  # What the traced function did that has no formula.

    def draw(self, family: Family, size: Any, *parameters: Any, like: Any = ()) -> Any:
        """The shape is `size`, or else that of the parameters and of what it is `like`."""
        arrays = [np.array(x, float) for x in parameters]
        shape = _shape(size)
        if shapes := [x.shape for x in (*arrays, *like) if x.shape]:
            common = np.broadcast_shapes(shape, *shapes)
            if size is not None and common != shape:
                raise ValueError(f"size {shape} does not fit parameters of shape {shapes}")
            shape = common
        values = self.take(family, shape, arrays)
        return values.item() if size is None and not shape else values

    def _placed(self, family: Family, loc: Any, scale: Any, size: Any, *parameters: Any) -> Any:
        loc, scale = np.asarray(loc, float), np.asarray(scale, float)
        values = loc + scale * self.draw(family, size, *parameters, like=(loc, scale))
        return values if values.shape else float(values)

    def _standard(self, family: Family, size: Any, dtype: Any, out: Any, *parameters: Any) -> Any:
        if np.dtype(dtype) != np.float64:
            self.unsupported = "draws in single precision"
        if out is None:
            return self.draw(family, size, *parameters)
        out[...] = self.draw(family, out.shape, *parameters)
        return out

    # These are Generator's own methods, by the same names and arguments.

    def random(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        return self._standard(families.uniform, size, dtype, out)

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        return self._standard(families.normal, size, dtype, out)

    def standard_exponential(
        self, size: Any = None, dtype: Any = float, method: Any = "", out: Any = None
    ) -> Any:
        return self._standard(families.exponential, size, dtype, out)

    def standard_gamma(
        self, shape: Any, size: Any = None, dtype: Any = float, out: Any = None
    ) -> Any:
        return self._standard(families.gamma, size, dtype, out, _finite(shape))

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.uniform, low, np.subtract(high, low, dtype=float), size)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.normal, loc, scale, size)

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.laplace, loc, scale, size)

    def logistic(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.logistic, loc, scale, size)

    def gumbel(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.gumbel, loc, scale, size)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.exponential, 0, scale, size)

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.gamma, 0, scale, size, _finite(shape))

    def chisquare(self, df: Any, size: Any = None) -> Any:
        return self.gamma(np.divide(df, 2), 2, size)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def rayleigh(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.sqrt(self.exponential(2 * np.square(scale, dtype=float), size))

    def weibull(self, a: Any, size: Any = None) -> Any:
        return self.exponential(np.not_equal(a, 0), size) ** np.divide(1, a)

    def pareto(self, a: Any, size: Any = None) -> Any:
        return np.expm1(self.exponential(np.divide(1, a), size))

    def power(self, a: Any, size: Any = None) -> Any:
        return self.beta(a, 1, size)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        return self.draw(families.beta, size, _finite(a), _finite(b))

    def f(self, dfnum: Any, dfden: Any, size: Any = None) -> Any:
        share = self.beta(np.divide(dfnum, 2), np.divide(dfden, 2), size)
        return share / (1 - share) * np.divide(dfden, dfnum)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self.draw(families.student, size, _finite(df))

    def standard_cauchy(self, size: Any = None) -> Any:
        return self.standard_t(1, size)

    def wald(self, mean: Any, scale: Any, size: Any = None) -> Any:
        return self.draw(families.wald, size, _finite(mean), _finite(scale))

    def triangular(self, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
        left, mode, right = np.broadcast_arrays(
            *(np.asarray(x, float) for x in (left, mode, right))
        )
        u = self.uniform(np.zeros(left.shape), right - left, size)
        rising, falling = u * (mode - left), (right - left - u) * (right - mode)
        return np.where(u < mode - left, left + np.sqrt(rising), right - np.sqrt(falling))[()]

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        if not (alpha := np.array(_finite(alpha), float)).all():
            raise NoDensity("a Dirichlet parameter is 0")
        return self.take(families.dirichlet, (*_shape(size), len(alpha) - 1), [alpha])

    def multivariate_normal(self, mean: Any, cov: Any, size: Any = None, *_: Any, **__: Any) -> Any:
        cov = np.asarray(cov, float)
        scale = ASYMMETRY * np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
        try:
            root, sound = np.linalg.cholesky(cov), (abs(cov - cov.T) <= scale).all()
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(cov)
            least = 1e-13 * values[-1]
            root, sound = vectors * np.sqrt(values * (values > least)), values[0] >= -least
        if not sound:  # What numpy then draws depends on its method.
            raise NoDensity("the covariance is not symmetric and positive semidefinite")
        return np.asarray(mean, float) + self.standard_normal((*_shape(size), len(cov))) @ root.T

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self.draw(families.binomial, size, _count(n), p)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        return self.draw(families.poisson, size, lam)

    def negative_binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self.draw(families.negative_binomial, size, n, p)

    def geometric(self, p: Any, size: Any = None) -> Any:
        return 1 + self.negative_binomial(1, p, size)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = int, endpoint: bool = False
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        low, high = _count(low), _count(high)
        return low + self.draw(families.integers, size, _count(high - low + endpoint))

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        """numpy ignores the last probability, and gives that category what is left of 1."""
        n, p = _count(n), np.array(pvals, float)
        left = np.maximum(1 - p[..., :-1].sum(axis=-1), 0)
        p[..., -1] = np.where(abs(left - p[..., -1]) < ROUNDED_SUM, p[..., -1], left)
        shape = np.broadcast_shapes(_shape(size), np.shape(n), p.shape[:-1])
        if p.ndim == 1 and np.all(np.equal(n, 1)):
            return np.eye(len(p), dtype=int)[self.take(families.categorical, shape, [p / p.sum()])]
        rest, counts = p[..., ::-1].cumsum(axis=-1)[..., ::-1], np.zeros((*shape, p.shape[-1]), int)
        for k in range(p.shape[-1] - 1):
            share = np.minimum(p[..., k] / np.maximum(rest[..., k], 1e-300), 1)
            counts[..., k] = self.binomial(n - counts.sum(axis=-1), share, shape)
        counts[..., -1] = n - counts.sum(axis=-1)
        return counts

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        items, shape = np.asarray(a), _shape(size)
        n, count = items.shape[axis] if items.ndim else int(items), int(np.prod(shape))
        if not replace and count > 1:
            if p is not None or not shuffle:
                self.unsupported = "calls choice with replace=False and p, or with shuffle=False"
            chosen = self._some(n, count).reshape(shape)
        elif p is None:
            chosen = np.asarray(self.integers(n, size=shape), int)
        else:
            chosen = self.take(families.categorical, shape, [np.array(p, float).reshape(n)])
        return items.take(chosen, axis) if items.ndim else chosen

    def permutation(self, x: Any, axis: int = 0) -> Any:
        items = np.asarray(x) if np.ndim(x) else np.arange(x)
        return items.take(self._some(*2 * [items.shape[axis]]), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        is_array = isinstance(x, np.ndarray)
        x[:] = self.permutation(x, axis) if is_array else [x[k] for k in self.permutation(len(x))]

    # These are functions of np.random that a Generator knows by another name.

    def rand(self, *shape: int) -> Any:
        return self.random(shape or None)

    def randn(self, *shape: int) -> Any:
        return self.standard_normal(shape or None)

    randint, random_sample = integers, random

    def _some(self, n: int, count: int) -> np.ndarray:
        """Each is chosen among those that are left."""
        left = list(range(n))
        return np.array([left.pop(int(k)) for k in self.integers(n - np.arange(count))], int)


def _count(n: Any) -> np.ndarray:
    if (abs(whole := np.trunc(np.asarray(n, float))) >= LARGEST_COUNT).any():
        raise NoDensity("a whole number is too large for a double")
    return whole


def _finite(parameter: Any) -> Any:
    if not np.isfinite(parameter).all():
        raise NoDensity("a parameter is not finite")
    return parameter


def _shape(size: Any) -> tuple[int, ...]:
    return () if size is None else tuple(map(int, size)) if np.iterable(size) else (int(size),)
