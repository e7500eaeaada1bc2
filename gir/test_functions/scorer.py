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
_CHUNK_VALUES = 300_000


class Scorer:
    def __init__(self, variables: Sequence[Variable], pilot: np.ndarray) -> None:
        self.variables = list(variables)
        with _arithmetic():
            self.quantities = Quantities(variables, pilot)
            z = self.quantities(pilot)
            self.families = sorted(catalogue(self.quantities.all, z), key=_is_averaged)
        sizes = np.array([family.size for family in self.families])
        self.starts = np.r_[0, sizes.cumsum()]
        weights = np.repeat([family.weight for family in self.families] / sizes, sizes)
        self.log_weights = np.log(weights / weights.sum())
        self._plan(len(z))

        chunks = [(f.mean(1), f.var(1), f.min(1), f.max(1), f.shape[1]) for _, f in self._raw(z)]
        means, variances, lows, highs, counts = map(np.array, zip(*chunks, strict=True))
        mean = np.average(means, axis=0, weights=counts)
        sd = np.sqrt(np.average(variances + (means - mean) ** 2, axis=0, weights=counts))
        varies = sd > 1e-5
        low = np.where(varies, np.maximum(lows.min(axis=0), mean - RANGE * sd), mean - 1)
        high = np.where(varies, np.minimum(highs.max(axis=0), mean + RANGE * sd), mean + 1)
        self.low = low.astype(np.float32)[:, None]
        self.span = (high - low).astype(np.float32)[:, None]
        sd = self.scores(z[:, : 4 * _CHUNK_VALUES // len(self) + 100]).std(axis=1)
        self.sd = np.where(sd > 1e-4, sd, np.nan)  # Of each score in the pilot; NaN if constant.

    def __len__(self) -> int:
        return int(self.starts[-1])

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Scores with the shape (test function, draw), for values of shape (coordinate, draw)."""
        return self.scores(self.normal_scores(values))

    def normal_scores(self, values: np.ndarray) -> np.ndarray:
        with _arithmetic():
            return self.quantities(values)

    def scores(self, z: np.ndarray) -> np.ndarray:
        out = np.empty((len(self), z.shape[1]), np.float32)
        for part, raw in self._raw(z):
            raw -= self.low
            raw *= 1 / self.span
            np.clip(raw, 0, 1, out=out[:, part])
        return out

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
        """Locate each factor in the basis: every shape of every row, and a last row of ones."""
        offsets = {shape: rows * k for k, shape in enumerate(SHAPES)}
        ones = slice(rows * len(SHAPES), rows * len(SHAPES) + 1)
        singles, self._averaged = [], []
        for family in self.families:
            spans = [
                slice(offsets[f.shape] + f.rows.start, offsets[f.shape] + f.rows.stop)
                for f in family.factors
            ]
            pair = [*spans, ones][:2]
            if _is_averaged(family):
                self._averaged.append(pair)
            else:
                singles.append(np.broadcast_arrays(*(np.arange(s.start, s.stop) for s in pair)))
        self._left, self._right = np.hstack(singles)

    def _raw(self, z: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The products before scaling, in chunks of draws that fit the processor's cache."""
        step = max(8, _CHUNK_VALUES // len(self))
        for start in range(0, z.shape[1], step):
            part = np.ascontiguousarray(z[:, start : start + step])
            shapes = [shape(part) for shape in SHAPES.values()]
            basis = np.vstack([*shapes, np.ones_like(part[:1])], dtype=np.float32)
            raw = np.empty((len(self), part.shape[1]), np.float32)
            np.multiply(basis[self._left], basis[self._right], out=raw[: len(self._left)])
            for out, (left, right) in zip(raw[len(self._left) :], self._averaged, strict=True):
                np.einsum("ij,ij->j", basis[left], basis[right], out=out)
            yield slice(start, start + step), raw


def _is_averaged(family: Family) -> bool:
    return family.pooled and family.width > 1


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()


@contextmanager
def _arithmetic() -> Iterator[None]:
    """One BLAS thread, so that sums are the same in every process; and overflow is expected."""
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
