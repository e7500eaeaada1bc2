"""A quantity: a function of the params and data, of which test functions are made.

A `QuantityTable` holds some draws, and computes each quantity's values for them once.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ..values.variable import WIDE, Variable

# Relative sizes of rounding: in doubles; and in float32, or a file with six digits.
FINE, COARSE = 1e-12, 1e-5
HUGE = 1e300


def finite(values: np.ndarray) -> np.ndarray:
    """Infinities become the extremes, and NaN the largest value."""
    return bounded(values, np.float64(-HUGE), np.float64(HUGE))


def bounded(values: np.ndarray, low: Any, high: Any, out: np.ndarray | None = None) -> np.ndarray:
    """Cut to this range, with `high` for NaN. It is several times faster than fmin and maximum."""
    out = np.asarray(np.clip(values, low, high, out=out))
    if (missing := np.isnan(out)).any():
        np.copyto(out, high, where=missing)
    return out


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number or an array that is computed from a draw."""

    compute: Callable[["QuantityTable"], np.ndarray]  # Gives the shape (coordinate, draw).
    shape: tuple[int, ...]
    sources: tuple[Variable, ...]  # What it is computed from. It is named after the first.
    before: str = ""  # The words of its label, around that name: "the mean of ".
    after: str = ""
    kind: str = "summary"  # or "variable", or "residual"
    names: tuple[str, ...] = ()  # Of its coordinates, if an index would not tell what they are.
    weight: float = 1.0  # In the e-value, beside others of its kind.
    # If values may be missing: which are not.
    there: Callable[["QuantityTable"], np.ndarray] | None = None
    given_rest: bool = False  # Whether it is a residual given the other entries of its vector too.
    indexes: bool = False  # Whether it may index a table, as labels do.
    predicts: bool = False  # Whether it may be a term in the mean or the spread of an array.
    # False if it is near enough to normal to be standardized, which is cheaper.
    ranked: bool = True
    noise: float = 0.0  # If it varies by no more than this, that is rounding.
    # If it is linear in its first source: the sums, for each coordinate of that, of an array times
    # a power of the derivative. With the power 1, that is the transpose of the map.
    pull: Callable[["QuantityTable", np.ndarray, int], np.ndarray] | None = None

    @property
    def source(self) -> Variable:
        return self.sources[0]

    @functools.cached_property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def role(self) -> str:
        roles = {source.role for source in self.sources}
        return roles.pop() if len(roles) == 1 else "params"

    @property
    def variables(self) -> tuple[str, ...]:
        """The user's names for its sources."""
        return tuple(
            dict.fromkeys(n for v in self.sources for n in (v.parts if v.summary else (v.name,)))
        )

    @property
    def is_text(self) -> bool:
        """Whether it is a variable of categories, or its residual: its codes have no order."""
        return bool(self.source.categories) and self.kind != "summary"

    def label(self, coordinate: int | None = None, plain: bool = False) -> str:
        """If `plain`, a residual goes by its variable's name."""
        if self.names and coordinate is not None:
            return self.names[coordinate]
        before, after = "" if plain and self.kind == "residual" else self.before, self.after
        if coordinate is not None and self.kind != "summary" and self.shape == self.source.shape:
            return f"{before}{self.source.entry(coordinate)}{after}"
        if coordinate is not None and self.size > 1:
            after += f" at {self.source.notation.index(np.unravel_index(coordinate, self.shape))}"
        return f"{before}{self.source.name}{after}"


def sources_of(*quantities: Quantity) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(source for q in quantities for source in q.sources))


class QuantityTable:
    """Some draws, as the values and the normal scores of each quantity that is computed so far."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix, self.draws, self.wide = matrix, matrix.shape[1], len(matrix) >= WIDE
        self.values: dict[Quantity, np.ndarray] = {}
        self.normal: dict[Quantity, np.ndarray] = {}
        self._kept: dict[Hashable, Any] = {}

    def __getitem__(self, q: Quantity) -> np.ndarray:
        """With the shape (coordinate, draw)."""
        if q not in self.values:
            self.values[q] = q.compute(self)
        return self.values[q]

    def shaped(self, q: Quantity) -> np.ndarray:
        """In its own shape, with the draws last."""
        return self[q].reshape(*q.shape, self.draws)

    def once(self, function: Callable[..., Any], *arguments: Hashable) -> Any:
        """`function(*arguments, self)`, for work that several quantities share."""
        key = function, *arguments
        if key not in self._kept:
            self._kept[key] = function(*arguments, self)
        return self._kept[key]


class PilotTable(QuantityTable):
    """The pilot's table, with what a family needs to know to propose its quantities."""

    def __init__(self, variables: Sequence[Variable], matrix: np.ndarray) -> None:
        super().__init__(matrix)
        self.variables = variables
        self.own: dict[Variable, Quantity] = {}  # Each variable as a quantity.
        self.varying: list[Quantity] = []  # Those of the families before, if not constant.

    @property
    def state(self) -> list[Quantity]:
        """The params and the data that vary."""
        return [q for q in self.varying if q.kind == "variable" and q.role != "test function"]

    def sample(self, q: Quantity) -> np.ndarray:
        """Enough of its coordinates to tell what kind of values it has."""
        return finite(self[q][:: 1 + q.size // 64])

    def is_whole(self, q: Quantity) -> bool:
        return self.once(_is_whole, q)

    def is_positive(self, q: Quantity) -> bool:
        """Whether it is a scale or a rate, whose logarithm may matter more than itself."""
        return self.once(_is_positive, q)

    def rounding(self, *quantities: Quantity) -> float:
        """A bound on the rounding in a sum of their values."""
        return COARSE * min(float(abs(self.sample(q)).max()) for q in quantities)

    def agreement(self, a: np.ndarray, b: np.ndarray) -> float:
        """The correlation between being above and below the median, pooled over rows."""
        x, y = (np.sign(v - np.median(v)).ravel() for v in (finite(a[:, :400]), finite(b[:, :400])))
        scale = x.std() * y.std()
        return float((x * y).mean() - x.mean() * y.mean()) / scale if scale else 0.0


def _is_whole(q: Quantity, pilot: PilotTable) -> bool:
    values = pilot.sample(q)
    return bool(((values == values.round()) & (abs(values) < 2**52)).all())


def _is_positive(q: Quantity, pilot: PilotTable) -> bool:
    values = pilot.sample(q)
    return bool(values.min() >= 0 and (values > 0).mean() > 0.5 and not pilot.is_whole(q))
