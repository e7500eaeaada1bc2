"""Rare gross errors: states that lie beyond anything that the prior gives.

A kernel that is grossly wrong once in 500 calls hardly moves any mean. But let N be the number of
states in independent chains, and take M fresh draws from the prior. Under a correct kernel, the
chance that k of the chains get beyond the largest of those draws, in a given statistic, is at most
(N/M)^k. For the tail probability p beyond that draw has E p^k ≤ k!/M^k, and k chains reach it with
probability at most (Np)^k/k!. A Bonferroni correction covers the statistics, k and N.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..values.variable import WIDE, Variable, rows_of

SHARE = 0.01  # Of alpha, that this test has.
COUNTS = (6, 8, 10, 12, 16, 24)  # The values of k.
SIZES = 64  # N is rounded up to one of this many powers of √2.
MOST_COORDINATES = 64  # Of a variable, for each to be watched alone as well.
ROUNDING = 1e-5  # A relative difference that single precision could make.
GAP = 0.05  # A gap in the support has at least this share of the central 90% range.


@dataclass(frozen=True)
class Statistic:
    """One or more functions of a variable that are large where the prior may never go."""

    variable: Variable
    kind: str  # "high", "low", "fraction" or "gap"
    subjects: Sequence[str]  # What each is of, in words.
    compute: Callable[[np.ndarray], np.ndarray]  # From (coordinate, draw) to (subject, draw).
    gap: tuple[float, float] = (0.0, 0.0)


class SupportStatistics:
    """The statistics of all the params, fixed by the pilot sample."""

    def __init__(
        self, variables: Sequence[Variable], pilot: np.ndarray, constant: np.ndarray
    ) -> None:
        """`constant` marks the coordinates that vary only by rounding, and so have no scale."""
        self._rows = {v: rows for v, rows in rows_of(variables).items() if v.role == "params"}
        self._all = [s for v, rows in self._rows.items() for s in _statistics(v, pilot[rows])]
        self.described = [(s, subject) for s in self._all for subject in s.subjects]
        sizes = {
            v: max(_typical_size(pilot[at]), constant[at].all()) for v, at in self._rows.items()
        }
        self._sizes = np.array([sizes[s.variable] for s, _ in self.described])

    def __len__(self) -> int:
        return len(self.described)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """From (coordinate, ...) to (statistic, ...). A missing value is never large."""
        with np.errstate(all="ignore"):
            each = [s.compute(values[self._rows[s.variable]]) for s in self._all]
        return np.fmax(np.concatenate([np.empty((0, *values.shape[1:])), *each]), -np.inf)

    def past_rounding(self, largest: np.ndarray) -> np.ndarray:
        """The values beyond which a statistic exceeds `largest` by more than rounding."""
        return largest + ROUNDING * np.maximum(np.nan_to_num(abs(largest)), self._sizes)


def _statistics(variable: Variable, pilot: np.ndarray) -> Iterator[Statistic]:
    name, size = variable.label(None), variable.size
    if variable.categories:
        return
    for kind, sign, extreme in (("high", 1, np.fmax), ("low", -1, np.fmin)):
        statistic = partial(Statistic, variable, kind)
        if size > 1:
            yield statistic([f"an entry of {name}"], partial(_reduced, sign, extreme))
        if size <= MOST_COORDINATES:
            yield statistic([variable.label(j) for j in range(size)], partial(np.multiply, sign))
        if 1 < size < WIDE:
            yield statistic([f"the sum of {name}"], partial(_reduced, sign, np.add))
            yield statistic([f"the step between entries of {name}"], partial(_step, sign, extreme))
    known = np.sort(pilot[:MOST_COORDINATES][np.isfinite(pilot[:MOST_COORDINATES])])
    if len(known) and (known == known.round()).all():
        yield Statistic(variable, "fraction", [name], _fraction)
    central = known[len(known) // 20 : len(known) - len(known) // 20]
    if len(central) > 1 and (steps := np.diff(central)).max() > GAP * np.ptp(central):
        low, high = central[steps.argmax() :][:2].tolist()
        yield Statistic(variable, "gap", [name], partial(_depth, low, high), (low, high))


def _reduced(sign: int, function: np.ufunc, x: np.ndarray) -> np.ndarray:
    return sign * function.reduce(x, axis=0, keepdims=True)


def _step(sign: int, extreme: np.ufunc, x: np.ndarray) -> np.ndarray:
    return _reduced(sign, extreme, np.diff(x, axis=0))


def _fraction(x: np.ndarray) -> np.ndarray:
    return _reduced(1, np.fmax, np.where(abs(x - x.round()) <= ROUNDING, 0.0, abs(x) + 1))


def _depth(low: float, high: float, x: np.ndarray) -> np.ndarray:
    return _reduced(1, np.fmax, np.minimum(x - low, high - x))


def _typical_size(pilot: np.ndarray) -> float:
    sizes = abs(pilot[:, :100][np.isfinite(pilot[:, :100])])
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


@dataclass(frozen=True)
class Extremes:
    """For each statistic: its largest values in the chains, and its largest under the prior."""

    top: np.ndarray  # (statistic, chain), largest first. A chain has one entry.
    states: int
    prior: np.ndarray
    prior_draws: int

    @classmethod
    def of(cls, chains: np.ndarray, prior: np.ndarray) -> "Extremes":
        """Both have the shape (statistic, draw, chain)."""
        counts = (math.prod(x.shape[1:]) for x in (chains, prior))
        return cls(_top(chains.max(axis=1)), next(counts), prior.max(axis=(1, 2)), next(counts))

    def __add__(self, other: "Extremes") -> "Extremes":
        return Extremes(
            _top(np.hstack([self.top, other.top])),
            self.states + other.states,
            np.maximum(self.prior, other.prior),
            self.prior_draws + other.prior_draws,
        )

    def suspect(self, statistics: SupportStatistics) -> "Suspect | None":
        """The statistic in which most chains are beyond all the prior's draws that the run made."""
        counts = (self.top > statistics.past_rounding(self.prior)[:, None]).sum(axis=1)
        if counts.max(initial=0) < COUNTS[0]:
            return None
        index, k = int(counts.argmax()), max(k for k in COUNTS if k <= counts.max())
        share = self.states / (self.states + self.prior_draws)
        return Suspect(index, k, self.top[index, :k], self.states, len(statistics) * share**k)


def _top(values: np.ndarray) -> np.ndarray:
    if values.shape[1] > COUNTS[-1]:
        values = np.partition(values, -COUNTS[-1], axis=1)[:, -COUNTS[-1] :]
    return -np.sort(-values, axis=1)


@dataclass(frozen=True)
class Suspect:
    """Some chains that may have left the prior's support. Only fresh draws can confirm that."""

    index: int  # Of the statistic.
    chains: int
    values: np.ndarray
    states: int
    surprise: float  # Roughly the chance of this under a correct kernel. It decides no failure.

    @property
    def size(self) -> int:
        """Which power of √2 is the next above the number of states."""
        return math.ceil(2 * math.log2(self.states))

    def draws_needed(self, statistics: int, alpha: float) -> int:
        """The M for which the chance of all this is within this test's share of alpha / 2."""
        level = SHARE * alpha / 2 / (statistics * len(COUNTS) * SIZES)
        return math.ceil(2 ** (self.size / 2) * level ** (-1 / self.chains))
