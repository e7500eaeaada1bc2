"""Computing the catalogue's test functions from normal scores, before they are scaled."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from ..values.variable import blank
from .catalogue import SHAPES, Factor, FunctionBlock
from .quantities import LONG
from .quantity import Quantity

Normal = Mapping[Quantity, np.ndarray]


class Products:
    """Those of a wide model's long vectors are taken block by block, and the rest in a few steps.

    For the rest there is a basis: a row of ones, each shape of each quantity that is used, and the
    sums of vectors. Most test functions are a product of two of its rows, since a pooled product
    with a scalar is the scalar times a sum. That halves the time of a small model.
    """

    def __init__(self, blocks: Sequence[FunctionBlock], wide: bool) -> None:
        self.wide = wide
        self._long = [b for b in blocks if wide and any(f.quantity.size > LONG for f in b.factors)]
        short = [block for block in blocks if block not in self._long]
        dots = [b for b in short if b.pooled and len(b.factors) == 2 and _narrowest(b) > 1]
        paired = [block for block in short if block not in dots]
        self.blocks = paired + dots + self._long  # In the order of the test functions.
        self.size = sum(block.size for block in blocks)

        self._shapes: dict[str, list[Quantity]] = {}
        for q, shape in dict.fromkeys((f.quantity, f.shape) for b in short for f in b.factors):
            self._shapes.setdefault(shape, []).append(q)
        starts, self._height = {}, 1
        for shape, quantities in self._shapes.items():
            for q in quantities:
                starts[q, shape], self._height = self._height, self._height + q.size

        def rows(factor: Factor) -> range:
            first = starts[factor.quantity, factor.shape] + factor.first
            return range(first, first + factor.count)

        sums: dict[range, int] = {}
        pairs = [np.zeros((2, 0), int)]
        for block in paired:
            a, b = [*map(rows, block.factors), range(1)][:2]
            if block.pooled:
                a, b = (
                    range(at := sums.setdefault(r, self._height + len(sums)), at + 1)
                    if len(r) > 1
                    else r
                    for r in (a, b)
                )
            pairs.append(np.array(np.broadcast_arrays(a, b)))
        self._left, self._right = np.hstack(pairs)
        self._sums = [slice(r.start, r.stop) for r in sums]
        self._dots = [[slice(r.start, r.stop) for r in map(rows, block.factors)] for block in dots]

    def __call__(self, normal: Normal) -> np.ndarray:
        draws = next(iter(normal.values())).shape[1]
        out = blank(self.size, draws, self.wide, np.float32)
        basis, start = np.empty((self._height + len(self._sums), draws), np.float32), 1
        basis[0] = 1
        for shape, quantities in self._shapes.items():
            z = np.concatenate([normal[q] for q in quantities])
            basis[start : (start := start + len(z))] = SHAPES[shape](z)
        for row, rows in zip(basis[start:], self._sums, strict=True):
            np.add.reduce(basis[rows], 0, None, row)
        start = len(self._left)
        basis.take(self._left, 0, out[:start], "clip")
        out[:start] *= basis.take(self._right, 0, mode="clip")
        for row, (a, b) in zip(out[start:], self._dots, strict=False):
            np.einsum("ij,ij->j", basis[a], basis[b], out=row)
        start += len(self._dots)

        shaped = functools.cache(lambda q, shape: SHAPES[shape](normal[q]))
        total = functools.cache(lambda f: _sum(shaped(f.quantity, f.shape)[f.rows]))
        for block in self._long:
            x, *y = (shaped(f.quantity, f.shape)[f.rows] for f in block.factors)
            if not block.pooled:
                value = x * y[0] if y else x
            elif y and _narrowest(block) > 1:
                value = np.vecdot(x.T, y[0].T)
            else:
                value = functools.reduce(np.multiply, map(total, block.factors))
            out[start : (start := start + block.size)] = value
        return out


def _sum(rows: np.ndarray) -> np.ndarray:
    """Over a long vector's coordinates, by the fastest of numpy's ways."""
    if rows.dtype == bool:
        return np.bitwise_count(np.packbits(rows.T, axis=1)).sum(axis=1, dtype=np.float32)
    return np.einsum("ij->j", rows)


def _narrowest(block: FunctionBlock) -> int:
    return min(factor.count for factor in block.factors)
