"""The empirical distribution function of one test function in both samples, as sums over chains.

A run keeps these for the test functions with the most evidence, so that their pictures rest on all
its calls. For the calls before it began to keep them, the run's sample of states stands in.
"""

from dataclasses import dataclass

import numpy as np

from ..test_functions.catalogue import SHAPES, FunctionBlock
from ..test_functions.products import Normal
from ..test_functions.scorer import Scorer
from .evidence import dot

# The thresholds, in standard deviations.
LEVELS, DISTANCES = np.linspace([-3, 0.15], [3, 3.15], 21, dtype=np.float32).T.copy()
FOLDED = ("spread", "size", "extreme", "peak")
# The most test functions that a round begins to trace, and the log e-value that starts a trace.
MOST_LEADERS, NOTABLE = 8, 0.5
SHOWN = 3  # Variables that are always traced, for the pictures of a pass.


@dataclass(frozen=True)
class EcdfSums:
    since: int  # The first batch that is in the sums.
    sums: np.ndarray


def is_folded(function: FunctionBlock) -> bool:
    """Whether the statistic is a distance from the centre, as suits an error of spread."""
    return len(function.factors) == 1 and function.shapes[0] in FOLDED


def statistic(function: FunctionBlock, normal: Normal) -> np.ndarray:
    """With the shape (row, draw). The rows of a vector are pooled."""
    first, *second = (normal[f.quantity][f.rows] for f in function.factors)
    if not second:
        return abs(first) if is_folded(function) else first
    x, y = (SHAPES[shape](z) for shape, z in zip(function.shapes, (first, *second), strict=True))
    return (x * y).mean(axis=0, keepdims=True)


def thresholds(scorer: Scorer, index: int) -> np.ndarray:
    function = scorer.function(index)
    if len(function.factors) == 1:
        return DISTANCES if is_folded(function) else LEVELS
    scores = scorer.mean[index] + np.nan_to_num(scorer.sd[index], nan=0.1) * LEVELS
    return scorer.unscaled(index, scores).astype("f")


def shares_below(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """For values of the shape (row, ...), the share of rows at or below each threshold."""
    if len(values) == 1:
        return (values <= grid.reshape(-1, *[1] * (values.ndim - 1))).astype(np.float32)
    kind = np.uint8 if len(values) < 256 else np.uint32
    below = (values <= grid.reshape(-1, *[1] * values.ndim)).view(np.uint8)
    return below.sum(axis=1, dtype=kind) * np.float32(1 / len(values))


def trace_sums(references: np.ndarray, chains: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """For the statistic in `references` (row, draw) and `chains` (row, start and states, chain).

    With f, s and e the shares below a threshold in a reference draw, a start and a chain's states,
    the sums are of 1 and f over references; and of 1, s, e, s², se and e² over chains.
    """
    f, shares = shares_below(references, grid), shares_below(chains, grid)
    s, e = shares[:, 0], shares[:, 1:].mean(axis=1)
    counts = [np.full(len(grid), x.shape[1]) for x in (f, s)]
    sums = [x.sum(axis=1) for x in (f, s, e)]
    products = [dot(*pair) for pair in ((s, s), (s, e), (e, e))]
    return np.array([counts[0], sums[0], counts[1], *sums[1:], *products], float)


def batch_sums(scorer: Scorer, index: int, normal: Normal, fresh: int, chains: int) -> np.ndarray:
    values = statistic(scorer.function(index), normal)
    references, own = values[:, : fresh * chains], values[:, fresh * chains :]
    return trace_sums(references, own.reshape(len(own), -1, chains), thresholds(scorer, index))
