"""Which test functions to use, how much of the stake each gets, and what each one means.

A test function is the product of two factors, each a shape applied to a quantity's normal
scores. It is taken for a single coordinate, or pooled: averaged over a vector's coordinates.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .quantity import Quantity
from .variables import listed

SHAPES = {
    "level": lambda z: z,
    "size": lambda z: abs(z) - np.float32(0.8),  # E|z| = 0.8
    "spread": lambda z: z * z,
    "low": lambda z: z < -2,
    "high": lambda z: z > 2,
    "extreme": lambda z: abs(z) > 2.9,
    "peak": lambda z: np.cos(np.float32(2.5) * z),
}

# For each kind: its name, and what a score that is too high or too low says.
_WORDS = {
    ("level",): ("{a}", "{a} is {} than it should be", "larger", "smaller"),
    ("spread",): ("spread of {a}", "{a} is {} spread out than it should be", "more", "less"),
    ("low",): ("low tail of {a}", "{a} is very low {} often than it should be", "more", "less"),
    ("high",): ("high tail of {a}", "{a} is very high {} often than it should be", "more", "less"),
    ("extreme",): ("extremes of {a}", "{a} is extreme {} often than it should be", "more", "less"),
    ("peak",): ("peak of {a}", "{a} is {} sharply peaked than it should be", "more", "less"),
    ("level", "level"): (
        "{a} × {b}",
        "{a} and {b} are more {} related than they should be",
        "positively",
        "negatively",
    ),
    ("size", "level"): (
        "spread of {a} × {b}",
        "the spread of {a} {} more with {b} than it should",
        "grows",
        "shrinks",
    ),
    ("size", "size"): (
        "spread of {a} × spread of {b}",
        "{a} and {b} are far out together {} often than they should be",
        "more",
        "less",
    ),
}
FEW = 4  # Vectors up to this size get every shape for each coordinate.
MOST_PAIRS, MOST_CROSSED, MOST_CANDIDATES, MOST_ALIGNED = 120, 100, 300, 4


@dataclass(frozen=True)
class Factor:
    quantity: Quantity
    shape: str
    first: int
    count: int

    @property
    def rows(self) -> slice:
        start = self.quantity.rows.start + self.first
        return slice(start, start + self.count)

    def label(self, plain: bool = False) -> str:
        if self.count == 1:
            return self.quantity.label(self.first, plain)
        return ("the next " if self.first else "") + self.quantity.label(None, plain)


@dataclass(frozen=True)
class Family:
    """One pooled test function, or one for each coordinate that its factors run over."""

    factors: tuple[Factor, ...]
    pooled: bool
    weight: float

    @property
    def width(self) -> int:
        return max(factor.count for factor in self.factors)

    @property
    def size(self) -> int:
        return 1 if self.pooled else self.width

    @property
    def shapes(self) -> tuple[str, ...]:
        return tuple(factor.shape for factor in self.factors)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for f in self.factors for name in f.quantity.variables))

    def member(self, j: int) -> "Family":
        if self.pooled:
            return self
        single = (replace(f, first=f.first + j % f.count, count=1) for f in self.factors)
        return replace(self, factors=tuple(single))

    @property
    def name(self) -> str:
        name = _WORDS[self.shapes][0].format(a=self.factors[0].label(), b=self.factors[-1].label())
        return f"{name}, pooled" if self.width > 1 else name

    def meaning(self, too_high: bool) -> str:
        _, sentence, more, less = _WORDS[self.shapes]
        a, b = self.factors[0].label(plain=True), self.factors[-1].label(plain=True)
        sentence = sentence.format(more if too_high else less, a=a, b=b)
        residuals = [f.quantity for f in self.factors if f.quantity.kind == "residual"]
        named = {f.quantity.source.name for f in self.factors}
        given = dict.fromkeys(v for q in residuals for v in q.variables if v not in named)
        return f"{sentence}, given {listed([*given] or ['the rest'])}" if residuals else sentence


def catalogue(quantities: Sequence[Quantity], z: np.ndarray) -> list[Family]:
    """The families for these quantities, given their normal scores in the pilot."""
    varies = z.std(axis=1) > 0
    live = [q for q in quantities if varies[q.rows].any()]
    single = [f for q in quantities for f in _single(q, bool(varies[q.rows].any()))]
    return single + _paired(live, z) + _crossed(live, z, varies)


def _whole(quantity: Quantity, shape: str) -> Factor:
    return Factor(quantity, shape, 0, quantity.size)


def _single(q: Quantity, varies: bool) -> Iterator[Family]:
    weight = {"test function": 3, "params": 1, "data": 0.2}[q.role] / (
        2 if q.kind == "summary" else 1
    )
    if not varies:
        if q.kind != "residual":
            yield Family((_whole(q, "level"),), False, weight / 10)
            yield Family((_whole(q, "spread"),), q.size > FEW, weight / 10)
        return
    for shape in ("level", "spread", "low", "high", "extreme", "peak"):
        basic = shape in ("level", "spread")
        if not basic and (q.kind == "summary" or q.role == "data"):
            break
        share = weight if basic else weight / 4
        if q.size > 1:
            yield Family((_whole(q, shape),), True, share)
        if (
            shape == "level"
            or q.size <= FEW
            or (basic and q.role != "data" and q.kind != "summary")
        ):
            yield Family((_whole(q, shape),), False, share)
    if q.size > FEW and q.kind != "summary":
        neighbours = Factor(q, "level", 0, q.size - 1), Factor(q, "level", 1, q.size - 1)
        yield Family(neighbours, True, weight)


def _worth(a: Quantity, b: Quantity) -> float:
    """How much the dependence between two quantities is worth watching; 0 for not at all."""
    kinds = {a.kind, b.kind}
    if a.source == b.source or a.role == b.role == "data" or "test function" in (a.role, b.role):
        return 0
    if kinds == {"variable"}:
        return 2
    if kinds == {"variable", "residual"}:
        return 0.5
    summary, other = (a, b) if a.kind == "summary" else (b, a)
    unrelated = other.source.name not in summary.variables
    worth = 0.6 if summary.size == other.size > 1 else 0.3
    return worth if summary.kind == "summary" != other.kind and unrelated else 0


def _paired(quantities: Sequence[Quantity], z: np.ndarray) -> list[Family]:
    """Pooled products between quantities: the worthiest and then the most dependent, to a cap."""
    candidates = quantities[:MOST_CANDIDATES]
    if len(candidates) < 2:
        return []
    dependence = abs(np.nan_to_num(np.corrcoef([z[q.rows].mean(axis=0) for q in candidates])))
    found = []
    for (i, a), (j, b) in itertools.combinations(enumerate(candidates), 2):
        worth = _worth(a, b) if a.size == b.size or 1 in (a.size, b.size) else 0
        if worth:
            found.append((worth * (1 + dependence[i, j]), worth, a, "level", b, "level"))
            for x, y, other in ((a, b, "level"), (b, a, "level"), (a, b, "size")):
                found.append((worth / 4 * (1 + dependence[i, j]), worth / 4, x, "size", y, other))
    found.sort(key=lambda entry: -entry[0])
    families = [
        Family((_whole(a, first), _whole(b, second)), True, weight)
        for _, weight, a, first, b, second in found[: MOST_PAIRS + 2 * len(candidates)]
    ]
    long = [f for f in families if f.width > 2 * FEW and f.shapes == ("level", "level")]
    return families + [replace(f, pooled=False) for f in long[:MOST_ALIGNED]]


def _crossed(quantities: Sequence[Quantity], z: np.ndarray, varies: np.ndarray) -> list[Family]:
    """Products of two single coordinates, within a vector or across two, to a cap."""
    coordinates = [
        Factor(q, "level", j, 1)
        for q in quantities
        if q.kind != "summary" and q.role != "test function" and q.size <= 8 * FEW
        for j in range(q.size)
        if varies[q.rows.start + j]
    ][:MOST_CANDIDATES]
    if len(coordinates) < 2:
        return []
    dependence = abs(np.corrcoef(z[[factor.rows.start for factor in coordinates]]))
    found = []
    for (i, x), (j, y) in itertools.combinations(enumerate(coordinates), 2):
        a, b = x.quantity, y.quantity
        worth = (1 if a.role != "data" else 0) if a is b else _worth(a, b)
        if worth and a.size * b.size > 1:
            aligned = a.size == b.size and x.first == y.first
            weight = worth / (a.size if aligned else a.size * b.size)
            found.append((weight * (0.3 + dependence[i, j]), Family((x, y), False, weight)))
    found.sort(key=lambda entry: -entry[0])
    return [family for _, family in found[:MOST_CROSSED]]
