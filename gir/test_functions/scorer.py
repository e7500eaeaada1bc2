"""All the test functions of a model, as one frozen map from values to scores in [0, 1]."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..guard.global_state import one_blas_thread
from ..values.variable import WIDE, Variable
from .catalogue import FunctionBlock, catalogue
from .products import Normal, Products
from .quantities import Quantities
from .quantity import PilotTable

# A score's range is cut to this many standard deviations each way: bets are limited by the
# range, so one that is rarely used would make them timid.
RANGE = 3.5
# Scores that are computed at once, for the work to fit the processor's cache.
CHUNK_VALUES, FEWEST_DRAWS = 1_500_000, 32


class Scorer:
    def __init__(self, variables: Sequence[Variable], pilot: np.ndarray) -> None:
        self.variables, self.wide = list(variables), len(pilot) >= WIDE
        with arithmetic():
            table = PilotTable(variables, pilot)
            self.quantities = Quantities(table)
            self._products = Products(catalogue(self.quantities.all, table), self.wide)
            self.blocks = self._products.blocks
            sizes = np.array([block.size for block in self.blocks])
            self.starts = np.r_[0, sizes.cumsum()]
            weights = np.repeat([block.weight for block in self.blocks] / sizes, sizes)
            self.log_weights = np.log(weights / weights.sum())
            whole, normal = [table.is_whole(q) for q in self.quantities.own], table.normal
            del table  # A wide model's values take more memory than all that follows.
            self._scale(self._products(normal))
        own = self.quantities.own
        self.of_params = self.where(
            [any(f.quantity.role != "data" for f in b.factors) for b in self.blocks]
        )
        # For each coordinate of the variables.
        self.constant = np.concatenate([self.quantities.constant[q] for q in own])
        self.whole = np.repeat(whole, [q.size for q in own])

    def _scale(self, products: np.ndarray) -> None:
        mean, sd = _moments(products)
        varies = sd > 1e-5
        low = np.where(varies, np.maximum(products.min(axis=1), mean - RANGE * sd), mean - 1)
        high = np.where(varies, np.minimum(products.max(axis=1), mean + RANGE * sd), mean + 1)
        self.low = low.astype(np.float32)[:, None]
        self.span = (high - low).astype(np.float32)[:, None]
        scores = self._scaled(products).clip(0, 1, out=products)
        mean, sd = _moments(scores)
        self.mean = mean.astype(np.float32)
        self.sd = np.where(sd > 1e-4, sd, np.nan)  # Of each score in the pilot; NaN if constant.

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def chunk(self) -> int:
        """How many draws to score at once."""
        return max(FEWEST_DRAWS, CHUNK_VALUES // len(self))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Scores with the shape (test function, draw), for values of shape (coordinate, draw)."""
        with arithmetic():
            return self.uncut(self.normal(values)).clip(0, 1)

    def normal(self, values: np.ndarray) -> Normal:
        """Each quantity's normal scores. Call this and `uncut` within `arithmetic()`."""
        return self.quantities(values).normal

    def uncut(self, normal: Normal) -> np.ndarray:
        """The scores before they are cut to [0, 1]."""
        return self._scaled(self._products(normal))

    def _scaled(self, products: np.ndarray) -> np.ndarray:
        products -= self.low
        products *= 1 / self.span
        return products

    def unscaled(self, index: int, scores: Any) -> Any:
        """From [0, 1] back to a mean of normal scores, where a product reads as a correlation."""
        return (self.low[index, 0] + self.span[index, 0] * scores) / self.function(index).width

    def function(self, index: int) -> FunctionBlock:
        block = int(self.starts.searchsorted(index, "right")) - 1
        return self.blocks[block].member(index - int(self.starts[block]))

    def where(self, chosen: Sequence[bool]) -> np.ndarray:
        """A choice among the blocks, as one among the test functions."""
        return np.repeat(chosen, np.diff(self.starts))

    @functools.cached_property
    def plain(self) -> np.ndarray:
        """The test functions that are the normal score of a parameter, or of its residual."""
        firsts = ((block, block.factors[0].quantity) for block in self.blocks)
        own = [
            b.shapes == ("level",) and q.kind != "summary" and q.source.role == "params"
            for b, q in firsts
        ]
        return np.flatnonzero(self.where(own))

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """For each coordinate of the variables, the index of its plain test function."""
        found = {}
        for block, start in zip(self.blocks, self.starts, strict=False):
            q = block.factors[0].quantity
            # A wide model's data have only the pooled one.
            if block.shapes == ("level",) and not (block.pooled and q in found):
                found[q] = start + np.arange(block.width) % block.size
        return np.concatenate([found[q] for q in self.quantities.own])


def _moments(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean and sd, with no second array of that size."""
    mean = rows.mean(axis=1, dtype=float)
    squares = np.einsum("ij,ij->i", rows, rows, dtype=float) / rows.shape[1]
    return mean, np.sqrt(np.maximum(squares - mean**2, 0))


@contextmanager
def arithmetic() -> Iterator[None]:
    """One BLAS thread, so that sums are the same in every process; and overflow is expected."""
    with one_blas_thread, np.errstate(all="ignore"):
        # With rows shorter than its buffer, numpy copies a broadcast column: up to 4 times slower.
        np.setbufsize(256)
        yield
