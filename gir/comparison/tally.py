"""What a set of independent chains adds to a comparison: sums, whose size does not grow."""

import functools
from dataclasses import dataclass, fields

import numpy as np

from ..test_functions.ranks import LIMIT
from ..test_functions.scorer import Scorer, arithmetic
from . import evidence

BINS = 140
ROWS, ROWS_A_VARIABLE = 40, 5


@dataclass(frozen=True)
class Tally:
    chains: np.ndarray
    differences: np.ndarray  # See evidence.difference_sums.
    tilts: np.ndarray | None  # See evidence.tilt_sums. Only the opening batches have them.
    scores: np.ndarray  # The sum of the partners' mean score.
    moves: np.ndarray  # For each coordinate.
    values: np.ndarray  # For the table's rows: the sums of mcs, scs and their squared difference.
    counts: np.ndarray  # For the table's rows: histograms of the normal scores of mcs and scs.

    def __add__(self, other: "Tally") -> "Tally":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        with np.errstate(all="ignore"):
            return Tally(*(b if a is None else a if b is None else a + b for a, b in pairs))

    def wealth(self) -> np.ndarray:
        """Log wealth, with the shape (kind of bet, direction, test function)."""
        differences = evidence.difference_wealth(self.differences)
        tilts = 0 * differences if self.tilts is None else evidence.tilt_wealth(self.tilts)
        return np.array([differences, tilts])


def table_rows(scorer: Scorer) -> np.ndarray:
    """The coordinates that the table shows: the first few of each variable."""
    own = scorer.quantities.own
    each = int(np.clip(ROWS // len(own), 1, ROWS_A_VARIABLE))
    return np.concatenate([q.rows.start + np.arange(min(q.size, each)) for q in own[:ROWS]])


def tally(scorer: Scorer, values: np.ndarray, partners: int, tilt: bool) -> Tally:
    """Score `values`, of shape (coordinate, draw, chain).

    A chain's draws are `partners` marginal-conditional ones, the last of which may be its start,
    and then its own states in order.
    """
    # Freeing one large block makes glibc keep its heap, and not map each array below afresh.
    np.empty(30_000_000, np.uint8)
    pieces = -(-values.shape[1] * values.shape[2] // scorer.chunk)
    parts = np.array_split(values, min(pieces, values.shape[2]), axis=2)
    with arithmetic():
        return functools.reduce(Tally.__add__, (_tally(scorer, x, partners, tilt) for x in parts))


def _tally(scorer: Scorer, values: np.ndarray, partners: int, tilt: bool) -> Tally:
    _, draws, chains = values.shape
    z = scorer.quantities(values.reshape(len(values), -1))
    scores = scorer.scores(z).reshape(-1, draws, chains)
    start, mcs, scs = (
        scores[:, partners - 1],
        _mean(scores[:, :partners]),
        _mean(scores[:, partners:]),
    )
    # The last state is independent of all partners but the start, and so exchangeable with them.
    tilts = evidence.tilt_sums(scores[:, [*range(partners - 1), -1]]) if tilt else None

    rows = table_rows(scorer)
    bins = ((z[rows] + LIMIT) * (BINS / 2 / LIMIT)).astype(int).clip(0, BINS - 1)
    bins = (bins + BINS * np.arange(len(rows))[:, None]).reshape(-1, draws, chains)
    sides = bins[:, :partners], bins[:, partners:]
    first, second = _mean(values[rows, :partners]), _mean(values[rows, partners:])
    sums = np.array([first, second, (second - first) ** 2]).sum(axis=2)
    return Tally(
        np.array(chains),
        evidence.difference_sums(scs, start, mcs),
        tilts,
        np.einsum("ij->i", mcs).astype(float),
        count_moves(scorer, values[:, partners - 1 :]),
        sums,
        np.array([np.bincount(s.ravel(), minlength=BINS * len(rows)) for s in sides]),
    )


def count_moves(scorer: Scorer, paths: np.ndarray) -> np.ndarray:
    """How often each coordinate changed by more than rounding; shape (coordinate, draw, chain)."""
    knots = scorer.quantities.ranks.knots
    spread = (knots[:, -8] - knots[:, 7])[:, None, None]
    rounding = np.minimum(1e-6 * abs(paths[:, 1:]), 1e-4 * spread)
    return (abs(np.diff(paths, axis=1)) > rounding).sum(axis=(1, 2))


def _mean(draws: np.ndarray) -> np.ndarray:
    if draws.shape[1] == 1:
        return draws[:, 0]
    total = draws[:, 0] + draws[:, 1]
    for k in range(2, draws.shape[1]):  # Faster than mean(axis=1) over so few draws.
        total += draws[:, k]
    total *= 1 / draws.shape[1]
    return total
