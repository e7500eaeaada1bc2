"""All the test functions of a model, as one frozen map from values to scores in [0, 1]."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .catalogue import SHAPES, Family, catalogue
from .quantities import Quantities
from .variables import Variable

# A score's range is cut to this many standard deviations each way: bets are limited by the
# range, so one that is rarely used would make them timid.
RANGE = 3.0
CHUNK_VALUES = 1_000_000


class Scorer:
    def __init__(self, variables: Sequence[Variable], pilot: np.ndarray) -> None:
        self.variables = list(variables)
        with arithmetic():
            self.quantities = Quantities(variables, pilot)
            z = self.quantities(pilot)
            self.families = sorted(catalogue(self.quantities.all, z), key=_is_dot)
        sizes = np.array([family.size for family in self.families])
        self.starts = np.r_[0, sizes.cumsum()]
        weights = np.repeat([family.weight for family in self.families] / sizes, sizes)
        self.log_weights = np.log(weights / weights.sum())
        self._plan(len(z))

        raws = (self._raw(z[:, at : at + self.chunk]) for at in range(0, z.shape[1], self.chunk))
        chunks = [(f.mean(1), f.var(1), f.min(1), f.max(1), f.shape[1]) for f in raws]
        means, variances, lows, highs, counts = map(np.array, zip(*chunks, strict=True))
        mean = np.average(means, axis=0, weights=counts)
        sd = np.sqrt(np.average(variances + (means - mean) ** 2, axis=0, weights=counts))
        varies = sd > 1e-5
        low = np.where(varies, np.maximum(lows.min(axis=0), mean - RANGE * sd), mean - 1)
        high = np.where(varies, np.minimum(highs.max(axis=0), mean + RANGE * sd), mean + 1)
        self.low = low.astype(np.float32)[:, None]
        self.span = (high - low).astype(np.float32)[:, None]
        sd = self.scores(z[:, : CHUNK_VALUES // len(self) + 100]).std(axis=1)
        self.sd = np.where(sd > 1e-4, sd, np.nan)  # Of each score in the pilot; NaN if constant.

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def chunk(self) -> int:
        """How many draws to score at once, for the work to fit the processor's cache."""
        return max(128, CHUNK_VALUES // len(self))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Scores with the shape (test function, draw), for values of shape (coordinate, draw)."""
        with arithmetic():
            return self.scores(self.quantities(values))

    def normal_scores(self, values: np.ndarray) -> np.ndarray:
        with arithmetic():
            return self.quantities(values)

    def scores(self, z: np.ndarray) -> np.ndarray:
        raw = self._raw(z)
        raw -= self.low
        raw *= 1 / self.span
        return raw.clip(0, 1, out=raw)

    def function(self, index: int) -> Family:
        family = int(np.searchsorted(self.starts, index, "right")) - 1
        return self.families[family].member(index - int(self.starts[family]))

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """For each coordinate of the variables, the index of its plain test function."""
        return np.concatenate(
            [
                np.arange(start, start + family.size)
                for family, start in zip(self.families, self.starts, strict=False)
                if family.shapes == ("level",)
                and not family.pooled
                and family.factors[0].quantity.kind == "variable"
            ]
        )

    def _plan(self, rows: int) -> None:
        """Locate each factor in the basis.

        Its rows are every shape of every normal score, a row of ones, and sums over vectors:
        a pooled product with a scalar is the scalar times such a sum.
        """
        offsets = {shape: rows * k for k, shape in enumerate(SHAPES)}
        self._ones = rows * len(SHAPES)
        sums: dict[range, int] = {}
        singles: list[Any] = []
        self._dots = []
        for family in self.families:
            spans = [
                range(offsets[f.shape] + f.rows.start, offsets[f.shape] + f.rows.stop)
                for f in family.factors
            ]
            short, long = sorted([*spans, range(self._ones, self._ones + 1)][:2], key=len)
            if _is_dot(family):
                self._dots.append([slice(span.start, span.stop) for span in spans])
            elif family.pooled and len(long) > 1:
                singles.append([short, [sums.setdefault(long, self._ones + 1 + len(sums))]])
            else:
                singles.append(np.broadcast_arrays(short, long))
        self._left, self._right = np.hstack(singles)
        self._sums = [slice(span.start, span.stop) for span in sums]

    def _raw(self, z: np.ndarray) -> np.ndarray:
        """The products before scaling."""
        basis = np.empty((self._ones + 1 + len(self._sums), z.shape[1]), np.float32)
        for k, shape in enumerate(SHAPES.values()):
            basis[k * len(z) : (k + 1) * len(z)] = shape(z)
        basis[self._ones] = 1
        for out, rows in zip(basis[self._ones + 1 :], self._sums, strict=True):
            basis[rows].sum(axis=0, out=out)
        raw = np.empty((len(self), z.shape[1]), np.float32)
        singles = basis.take(self._left, axis=0, out=raw[: len(self._left)], mode="clip")
        singles *= basis.take(self._right, axis=0)
        for out, (left, right) in zip(raw[len(singles) :], self._dots, strict=True):
            np.einsum("ij,ij->j", basis[left], basis[right], out=out)
        return raw


def _is_dot(family: Family) -> bool:
    """Whether it is a pooled product of two vectors."""
    return family.pooled and len(family.factors) == 2 and all(f.count > 1 for f in family.factors)


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()


@contextmanager
def arithmetic() -> Iterator[None]:
    """One BLAS thread, so that sums are the same in every process; and overflow is expected."""
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        # With rows shorter than its buffer, numpy copies a broadcast column: up to 4 times slower.
        np.setbufsize(256)
        yield
