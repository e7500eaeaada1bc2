"""Which test functions to use, and the weight of each in the e-value.

A test function is the product of two factors, each a shape applied to a quantity's normal
scores. It is taken for a single coordinate, or pooled: averaged over a vector's coordinates.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .quantities import LONG
from .quantity import PilotTable, Quantity


def _peak(z: np.ndarray) -> np.ndarray:
    """|z| (0.4 |z| − 1), which is uncorrelated with z²."""
    size = abs(z)
    factor = np.float32(0.4) * size
    factor -= 1
    return np.multiply(size, factor, out=factor)


SHAPES = {
    "level": lambda z: z,
    "size": lambda z: abs(z) - np.float32(0.8),  # E|z| = 0.8
    "spread": lambda z: z * z,
    "low": lambda z: z < -2,
    "high": lambda z: z > 2,
    "extreme": lambda z: abs(z) > 2.9,
    "peak": _peak,
}

_NAMES = {
    ("level",): "{a}",
    ("spread",): "spread of {a}",
    ("size",): "size of {a}",
    ("low",): "low tail of {a}",
    ("high",): "high tail of {a}",
    ("extreme",): "extremes of {a}",
    ("peak",): "peak of {a}",
    ("level", "level"): "{a} × {b}",
    ("size", "level"): "spread of {a} × {b}",
    ("size", "size"): "spread of {a} × spread of {b}",
}
FINER = ("size", "low", "high", "extreme", "peak")
# The user's own test functions are the likeliest to show an error.
ROLE_WEIGHTS = {"test function": 3, "params": 1, "data": 0.2}
KIND_WEIGHTS = {"variable": 1, "residual": 3, "summary": 1}
CHIEF = 3
SAMPLED = 200  # Coordinates of a vector from which its dependence on others is judged.
FEW = 4  # Vectors up to this size get every shape for each coordinate.
MOST_PAIRS, MOST_CROSSED, MOST_CANDIDATES, MOST_ALIGNED = 70, 80, 300, 3


@dataclass(frozen=True)
class Factor:
    quantity: Quantity
    shape: str
    first: int
    count: int

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.count)

    def label(self, plain: bool = False) -> str:
        if self.count == 1:
            return self.quantity.label(self.first, plain)
        return ("the next " if self.first else "") + self.quantity.label(None, plain)


@dataclass(frozen=True, eq=False)
class FunctionBlock:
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

    def member(self, j: int) -> "FunctionBlock":
        if self.pooled:
            return self
        single = (replace(f, first=f.first + j % f.count, count=1) for f in self.factors)
        return replace(self, factors=tuple(single))

    @property
    def name(self) -> str:
        name = _NAMES[self.shapes].format(a=self.factors[0].label(), b=self.factors[-1].label())
        return f"{name}, pooled" if self.width > 1 else name

    @property
    def subject_first(self) -> tuple[int, int]:
        """Its two factors, beginning with the one that a kernel is likelier to have got wrong."""
        a, b = ((f.shape == "size", f.quantity.source.role == "params") for f in self.factors)
        return (0, 1) if a >= b else (1, 0)


def catalogue(quantities: Sequence[Quantity], pilot: PilotTable) -> list[FunctionBlock]:
    live = pilot.varying
    single = [b for q in quantities for b in _single(q, q in live, pilot)]
    return single + _paired(live, pilot) + _crossed(live, pilot)


def _whole(quantity: Quantity, shape: str) -> Factor:
    return Factor(quantity, shape, 0, quantity.size)


def _single(q: Quantity, varies: bool, pilot: PilotTable) -> Iterator[FunctionBlock]:
    weight = q.weight * ROLE_WEIGHTS[q.role] * KIND_WEIGHTS[q.kind]
    if not varies:
        if q.kind != "residual":
            yield FunctionBlock((_whole(q, "level"),), False, weight / 10)
            yield FunctionBlock((_whole(q, "spread"),), q.size > FEW, weight / 10)
        return
    # The kernel does not touch the data, so their own distribution shows an error only late.
    plain = q.role == "data" or q.kind == "summary" or pilot.is_whole(q)
    discrete = q.source.role == "params" and pilot.is_whole(pilot.own[q.source])
    weight /= KIND_WEIGHTS[q.kind] if discrete else 1
    long = pilot.wide and q.size > LONG
    for shape in ("level", "spread") if plain else ("level", "spread", *FINER):
        share = weight / 4 if shape in FINER else weight
        # Most slips shift or widen a whole conditional, and so the whole of a parameter or
        # residual.
        chief = CHIEF if shape not in FINER and not (plain or discrete) else 1
        if q.size > 1:
            yield FunctionBlock((_whole(q, shape),), True, chief * share)
        each = (
            shape == "level"
            or (shape == "spread" and not plain)
            or (q.size <= FEW and (shape != "size" or q.size == 1))
        )
        if each and not (long and (q.role == "data" or q.kind == "summary")):
            yield FunctionBlock((_whole(q, shape),), False, share * (chief if q.size == 1 else 1))
    if q.size > FEW and q.kind != "summary" and q.role != "data":
        neighbours = Factor(q, "level", 0, q.size - 1), Factor(q, "level", 1, q.size - 1)
        yield FunctionBlock(neighbours, True, weight)


def _worth(a: Quantity, b: Quantity) -> float:
    """How much the dependence between two quantities is worth watching; 0 for not at all."""
    kinds = {a.kind, b.kind}
    if a.role == b.role == "data" or "test function" in (a.role, b.role):
        return 0
    if a.source == b.source:
        return 0.3 * (kinds == {"variable", "residual"} and a.shape == b.shape)
    if "summary" not in kinds:
        return 2 if kinds == {"variable"} or a.shape == b.shape else 0.5
    summary, other = (a, b) if a.kind == "summary" else (b, a)
    if summary.size == other.size > 1:
        return 0.6
    return 0.3 * (other.kind != "summary" and other.source not in summary.sources)


def _paired(quantities: Sequence[Quantity], pilot: PilotTable) -> list[FunctionBlock]:
    """Pooled products between quantities: the worthiest and then the most dependent, to a cap."""
    candidates = quantities[:MOST_CANDIDATES]
    if len(candidates) < 2:
        return []
    means = [pilot.normal[q][:SAMPLED].mean(axis=0) for q in candidates]
    dependence = abs(np.nan_to_num(np.corrcoef(means)))
    found = []
    for (i, a), (j, b) in itertools.combinations(enumerate(candidates), 2):
        worth = _worth(a, b) if a.size == b.size or 1 in (a.size, b.size) else 0
        if worth:
            found.append((worth * (1 + dependence[i, j]), worth, a, "level", b, "level"))
            # Entry by entry, one vector is often the scale of another.
            share = worth / (2 if a.shape == b.shape and a.size > 1 else 4)
            for x, y, other, w in (
                (a, b, "level", share),
                (b, a, "level", share),
                (a, b, "size", worth / 4),
            ):
                found.append((w * (1 + dependence[i, j]), w, x, "size", y, other))
    found.sort(key=lambda entry: -entry[0])
    most = 0 if pilot.wide else MOST_PAIRS
    blocks = [
        FunctionBlock((_whole(a, first), _whole(b, second)), True, weight)
        for _, weight, a, first, b, second in found[: most + 2 * len(candidates)]
    ]
    long = [b for b in blocks if b.width > 2 * FEW and b.shapes == ("level", "level")]
    return blocks + [replace(b, pooled=False) for b in long[: 1 if pilot.wide else MOST_ALIGNED]]


def _crossed(quantities: Sequence[Quantity], pilot: PilotTable) -> list[FunctionBlock]:
    """Products of two single coordinates, within a vector or across two, to a cap."""
    coordinates = [
        Factor(q, "level", j, 1)
        for q in quantities
        if q.kind != "summary" and q.role != "test function" and q.size <= LONG
        for j in np.flatnonzero(np.ptp(pilot.normal[q], axis=1)).tolist()
    ][:MOST_CANDIDATES]
    if len(coordinates) < 2:
        return []
    dependence = abs(np.corrcoef([pilot.normal[f.quantity][f.first] for f in coordinates]))
    worths = functools.cache(_worth)
    found = []
    for (i, x), (j, y) in itertools.combinations(enumerate(coordinates), 2):
        a, b = x.quantity, y.quantity
        worth = (1 if a.role != "data" else 0) if a is b else worths(a, b)
        if worth and a.size * b.size > 1:
            aligned = a.size == b.size and x.first == y.first
            weight = worth / (a.size if aligned else a.size * b.size)
            found.append((weight * (0.3 + dependence[i, j]), weight, x, y))
    found.sort(key=lambda entry: -entry[0])
    return [FunctionBlock((x, y), False, weight) for _, weight, x, y in found[:MOST_CROSSED]]
