"""A stand-in for numpy's Generator, whose draws are functions of inputs that we choose."""

# mypy: disable-error-code="override"

from collections.abc import Callable
from typing import Any

import numpy as np

from . import families
from .families import Family, Formula

Take = Callable[[Family, tuple[int, ...], list[np.ndarray]], Any]
ASYMMETRY = 1e-8


class Tape(np.random.Generator):
    """`take` gives a family's values. What the tape lacks is drawn as usual, and `lacked`."""

    def __init__(self, take: Take) -> None:
        super().__init__(np.random.PCG64(0))
        self.take, self.lacked = take, ""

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

    def traced(self, draw: Formula, log_density: Formula, size: Any, *parameters: Any) -> Any:
        """For a sampler of real numbers whose density is known, as those in gir_kernels are."""
        return self.draw(Family(families.VALUE, draw, _itself, log_density), size, *parameters)

    def _placed(self, family: Family, loc: Any, scale: Any, size: Any, *parameters: Any) -> Any:
        loc, scale = np.asarray(loc, float), np.asarray(scale, float)
        values = loc + scale * self.draw(family, size, *parameters, like=(loc, scale))
        return values if values.shape else float(values)

    def _standard(self, family: Family, size: Any, dtype: Any, out: Any, *parameters: Any) -> Any:
        if np.dtype(dtype) != np.float64:
            self.lacked = "draws in single precision"
        if out is None:
            return self.draw(family, size, *parameters)
        out[...] = self.draw(family, out.shape, *parameters)
        return out

    # The rest are Generator's own methods, by the same names and arguments.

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
        return self._standard(families.gamma, size, dtype, out, shape)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return self._placed(families.uniform, low, np.subtract(high, low), size)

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
        return self._placed(families.gamma, 0, scale, size, shape)

    def chisquare(self, df: Any, size: Any = None) -> Any:
        return self.gamma(np.divide(df, 2), 2, size)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def rayleigh(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.sqrt(self.exponential(2 * np.square(scale), size))

    def weibull(self, a: Any, size: Any = None) -> Any:
        return self.exponential(np.ones(np.shape(a)), size) ** np.divide(1, a)

    def pareto(self, a: Any, size: Any = None) -> Any:
        return np.expm1(self.exponential(np.divide(1, a), size))

    def power(self, a: Any, size: Any = None) -> Any:
        return self.beta(a, 1, size)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        return self.draw(families.beta, size, a, b)

    def f(self, dfnum: Any, dfden: Any, size: Any = None) -> Any:
        share = self.beta(np.divide(dfnum, 2), np.divide(dfden, 2), size)
        return share / (1 - share) * np.divide(dfden, dfnum)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self.draw(families.student, size, df)

    def standard_cauchy(self, size: Any = None) -> Any:
        return self.standard_t(1, size)

    def wald(self, mean: Any, scale: Any, size: Any = None) -> Any:
        return self.draw(families.wald, size, mean, scale)

    def triangular(self, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
        left, mode, right = np.broadcast_arrays(left, mode, right)
        u = self.uniform(np.zeros(left.shape), right - left, size)
        rising, falling = u * (mode - left), (right - left - u) * (right - mode)
        return np.where(u < mode - left, left + np.sqrt(rising), right - np.sqrt(falling))[()]

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        return self.take(
            families.dirichlet, (*_shape(size), len(alpha) - 1), [np.array(alpha, float)]
        )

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
            raise ValueError("the covariance is not symmetric and positive semidefinite")
        return np.asarray(mean, float) + self.standard_normal((*_shape(size), len(cov))) @ root.T

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self.draw(families.binomial, size, n, p)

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
        offset = self.draw(families.integers, size, np.subtract(high, low) + endpoint)
        return np.add(low, offset).astype(dtype)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        p = np.array(pvals, float)
        p[..., -1] += np.maximum(1 - p.sum(axis=-1), 0) * (p.sum(axis=-1) < 1 - ASYMMETRY)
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
                self.lacked = "calls choice with replace=False and p, or with shuffle=False"
            chosen = self._some(n, count).reshape(shape)
        elif p is None:
            chosen = np.asarray(self.integers(n, size=shape))
        else:
            chosen = self.take(families.categorical, shape, [np.array(p, float).reshape(n)])
        if items.ndim:
            return items.take(chosen, axis)
        return chosen if size is not None else int(chosen)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        items = np.asarray(x) if np.ndim(x) else np.arange(x)
        return items.take(self._some(*2 * [items.shape[axis]]), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        is_array = isinstance(x, np.ndarray)
        x[:] = self.permutation(x, axis) if is_array else [x[k] for k in self.permutation(len(x))]

    def _some(self, n: int, count: int) -> np.ndarray:
        """Each is chosen among those that are left."""
        left = list(range(n))
        return np.array([left.pop(k) for k in self.integers(n - np.arange(count))], int)


def _lacking(name: str) -> Formula:
    def method(self: Tape, *arguments: Any, **options: Any) -> Any:
        self.lacked = f"calls rng.{name}, which has no density here"
        return getattr(np.random.Generator, name)(self, *arguments, **options)

    return method


for _name, _member in vars(np.random.Generator).items():
    if _name[0] != "_" and callable(_member) and _name not in vars(Tape):
        setattr(Tape, _name, _lacking(_name))


def _shape(size: Any) -> tuple[int, ...]:
    return () if size is None else tuple(map(int, size)) if np.iterable(size) else (int(size),)


def _itself(inputs: Any, *_: Any) -> Any:
    return inputs
