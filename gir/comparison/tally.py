"""Scoring a batch of independent chains, and reducing the scores to sums that can be added up.

Each chain is compared with its own start and with some fresh draws from the joint distribution, its
reference draws. The sums serve the e-values and the report's table, and their size does not grow.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..test_functions.normal_scores import LIMIT
from ..test_functions.products import Normal
from ..test_functions.scorer import Scorer, arithmetic
from ..values.variable import Variable, rows_of
from . import ecdf_sums, evidence, learner
from .evidence import dot

BINS = 140
ROWS, ROWS_A_VARIABLE = 40, 5
SAMPLED = 200  # Chains of a chunk that are enough to estimate a covariance.
# A chain's start has this weight among its reference draws until this many chains say otherwise.
FIRST_PAIRING, PAIRING_CHAINS = 0.3, 8
NEGLIGIBLE = 0.01  # A stake below this share of the largest is left out.


@dataclass(frozen=True)
class BetPlan:
    """How to bet on chains of one length. All of it is fixed before they are run."""

    pairing: np.ndarray  # For each test function: the weight of a chain's start as a reference.
    candidates: np.ndarray
    stakes: np.ndarray | None  # The learner's, on each of its candidates.


@dataclass(frozen=True)
class Tally:
    """D is a chain's mean score less its references'. Arrays end in an axis of test functions."""

    chains: np.ndarray
    differences: np.ndarray  # ΣD and ΣD².
    scores: np.ndarray  # The sum of the reference draws' score.
    # Of plain scores, for the first step a and the change b after: Σa², Σab, Σ(ab)².
    steps: np.ndarray
    values: np.ndarray  # For the table's rows: the sums of mcs, scs and their squared difference.
    counts: np.ndarray  # For the table's rows: histograms of the normal scores of mcs and scs.
    # For the best pairing: Σ(end − fresh)(start − fresh) and Σ(start − fresh)².
    pairing: np.ndarray | None = None
    tilts: np.ndarray | None = None  # See evidence.tilt_sums. Only the opening batches have them.

    def __add__(self, other: "Tally") -> "Tally":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        with np.errstate(all="ignore"):
            return Tally(*(b if a is None else a if b is None else a + b for a, b in pairs))

    @functools.cached_property
    def log_e(self) -> np.ndarray:
        """Log e-value from the differences, with the shape (direction, test function)."""
        return evidence.difference_log_e(self.differences)


def added(totals: Mapping, more: Mapping) -> dict:
    """The sum of two mappings, key by key."""
    return {**totals, **{k: totals[k] + each if k in totals else each for k, each in more.items()}}


def best_pairing(tally: Tally | None, test_functions: int) -> np.ndarray:
    """The weight of a chain's start that gave D the least variance, in [0, 1]."""
    if tally is None or tally.pairing is None:
        return np.full(test_functions, FIRST_PAIRING, np.float32)
    best = (tally.pairing[0] / np.maximum(tally.pairing[1], 1e-30)).clip(0, 1)
    trust = tally.chains / (tally.chains + PAIRING_CHAINS)
    return (trust * best + (1 - trust) * FIRST_PAIRING).astype(np.float32)


def table_coordinates(scorer: Scorer) -> list[tuple[Variable, int, int]]:
    """What the table shows: the first few coordinates of each variable, each with its row."""
    each = int(np.clip(ROWS // len(scorer.variables), 1, ROWS_A_VARIABLE))
    shown = list(rows_of(scorer.variables).items())[:ROWS]
    return [(v, j, rows.start + j) for v, rows in shown for j in range(min(v.size, each))]


def table_rows(scorer: Scorer) -> np.ndarray:
    return np.array([row for _, _, row in table_coordinates(scorer)])


def in_chunks(scorer: Scorer, draws: int, chains: int) -> Iterator[slice]:
    """Runs of chains, each with few enough draws to score at once."""
    pieces = min(chains, -(-draws * chains // scorer.chunk))
    return (slice(k * chains // pieces, (k + 1) * chains // pieces) for k in range(pieces))


def tally(
    scorer: Scorer, values: np.ndarray, fresh: int, tilt: bool, bets: BetPlan, traced: Sequence[int]
) -> tuple[Tally, np.ndarray, np.ndarray, dict[int, np.ndarray]]:
    """Score `values`, of shape (coordinate, draw, chain).

    A chain's draws are `fresh` marginal-conditional ones, its start, and its states in order.
    Return the sums, the learner's sketch and log gains, and the sums of the `traced` functions.
    """
    # Freeing one large block makes glibc keep its heap, and not map each array below afresh.
    np.empty(30_000_000, np.uint8)
    parts, sums = [], dict.fromkeys(traced, np.zeros(1))
    with arithmetic():
        for at in in_chunks(scorer, *values.shape[1:]):
            normal = scorer.normal(_side_by_side(values[..., at], scorer.wide))
            parts.append(
                scored_tally(
                    scorer, values[..., at], normal, scorer.uncut(normal), fresh, tilt, bets
                )
            )
            for k in traced:
                sums[k] = sums[k] + ecdf_sums.batch_sums(
                    scorer, k, normal, fresh, at.stop - at.start
                )
        tallies, kept, learnt = zip(*parts, strict=True)
        total = functools.reduce(Tally.__add__, tallies)
        return total, learner.sketched(np.hstack(kept)), np.sum(learnt, axis=0), sums


def scored_tally(
    scorer: Scorer,
    values: np.ndarray,
    normal: Normal,
    uncut: np.ndarray,
    fresh: int,
    tilt: bool,
    bets: BetPlan,
) -> tuple[Tally, np.ndarray, np.ndarray]:
    """The same for draws that are already scored. Their `uncut` scores are cut, in place."""
    _, draws, chains = values.shape
    scores = uncut.reshape(-1, draws, chains)
    # The last state is independent of the reference draws, and so exchangeable with them.
    tilts = evidence.tilt_sums(scores[:, [*range(fresh), -1]]) if tilt else None
    scores.clip(0, 1, out=scores)
    start, states = scores[:, fresh], scores[:, fresh + 1 :]
    end, reference, pairing = _mean(states), start, None
    if fresh:
        other = _mean(scores[:, :fresh])
        lead = start - other
        some = np.s_[:, :SAMPLED]
        pairing = np.array(
            [dot(end[some] - other[some], lead[some]), dot(lead[some], lead[some])], float
        )
        lead *= bets.pairing[:, None]
        reference = np.add(lead, other, out=lead)
    differences = end - reference
    sums = Tally(
        np.array(chains),
        evidence.difference_sums(differences),
        np.einsum("ij->i", reference).astype(float),
        _steps(start[scorer.plain], states[scorer.plain]),
        *_for_the_table(scorer, values, normal, fresh + 1),
        pairing,
        tilts,
    )
    sample = differences[bets.candidates, :SAMPLED]
    return sums, sample, _learnt(scorer, scores, fresh, tilt, bets)


def _side_by_side(values: np.ndarray, wide: bool) -> np.ndarray:
    """(coordinate, draw, chain) as (coordinate, draw), in the order in memory that suits."""
    if wide:
        return values.transpose(1, 2, 0).reshape(-1, len(values)).T
    return values.reshape(len(values), -1)


def _learnt(
    scorer: Scorer, scores: np.ndarray, fresh: int, tilt: bool, bets: BetPlan
) -> np.ndarray:
    if bets.stakes is None or not bets.stakes.any():
        return np.zeros((2, len(learner.MULTIPLES)))
    sizes = abs(bets.stakes) * np.nan_to_num(scorer.sd[bets.candidates], nan=1)
    used = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
    rows, stakes = bets.candidates[used], bets.stakes[used]
    centred = scores[rows] - scorer.mean[rows, None, None]
    return learner.log_gains(centred, stakes, bets.pairing[rows], fresh, tilt)


def _steps(start: np.ndarray, states: np.ndarray) -> np.ndarray:
    first, sums = states[:, 0] - start, np.zeros((3, len(start)))
    sums[0] = dot(first, first)
    if states.shape[1] > 1:
        first *= states[:, -1] - states[:, 0]
        sums[1:] = evidence.difference_sums(first)
    return sums


def _for_the_table(
    scorer: Scorer, values: np.ndarray, normal: Normal, references: int
) -> tuple[np.ndarray, np.ndarray]:
    shown, own = (
        table_coordinates(scorer),
        dict(zip(scorer.variables, scorer.quantities.own, strict=True)),
    )
    z = np.array([normal[own[variable]][j] for variable, j, _ in shown])
    bins = ((z + LIMIT) * (BINS / 2 / LIMIT)).astype(int).clip(0, BINS - 1)
    bins = (bins + BINS * np.arange(len(z))[:, None]).reshape(len(z), *values.shape[1:])
    sides = bins[:, :references], bins[:, references:]
    rows = values[[row for _, _, row in shown]]
    first, second = _mean(rows[:, :references]), _mean(rows[:, references:])
    sums = np.array([first, second, (second - first) ** 2]).sum(axis=2)
    return sums, np.array([np.bincount(side.ravel(), minlength=BINS * len(z)) for side in sides])


def count_moves(paths: np.ndarray) -> np.ndarray:
    """How often each coordinate changed; the shape is (coordinate, draw, chain)."""
    before, after = paths[:, :-1], paths[:, 1:]
    return ((before != after) & ((before == before) | (after == after))).sum(axis=(1, 2))


def _mean(draws: np.ndarray) -> np.ndarray:
    if draws.shape[1] == 1:
        return draws[:, 0]
    if draws.shape[1] > draws.shape[2]:
        return draws.mean(axis=1)
    total = draws[:, 0] + draws[:, 1]
    for k in range(2, draws.shape[1]):  # Faster than mean(axis=1) over so few draws.
        total += draws[:, k]
    total *= 1 / draws.shape[1]
    return total
