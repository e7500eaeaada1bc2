"""The variables to score, laid out as one matrix with a row for each coordinate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..simulators.values import numbers


@dataclass(frozen=True)
class Variable:
    key: str
    shape: tuple[int, ...]
    role: str = "params"  # or "data", or "test function"
    log_of: str | None = None
    indices: tuple[str, ...] | None = None  # As a file writes them; by default numpy's.

    @property
    def name(self) -> str:
        """What findings call it: ranks are the same for a quantity and its logarithm."""
        return self.log_of or self.key

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def index(self, coordinate: int) -> str:
        if self.indices:
            return self.indices[coordinate]
        return bracketed(np.unravel_index(coordinate, self.shape))

    def label(self, coordinate: int | None) -> str:
        """What the values of one coordinate, or of all, are."""
        index = "" if coordinate is None else self.index(coordinate)
        return f"{'log ' if self.log_of else ''}{self.name}{index}"


def bracketed(index: Sequence[object]) -> str:
    return f"[{','.join(map(str, index))}]" if index else ""


def coordinates_of(variables: Sequence[Variable]) -> list[tuple[Variable, int]]:
    """What each row of the matrix is."""
    return [(variable, j) for variable in variables for j in range(variable.size)]


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c"."""
    words = [*names[: most - 1], "others"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def variables_of(
    shapes: Mapping[str, tuple[int, ...]], roles: Mapping[str, str], log_scale: Mapping[str, str]
) -> list[Variable]:
    return [
        Variable(key, shape, roles.get(key, "params"), log_scale.get(key))
        for key, shape in shapes.items()
        if math.prod(shape)
    ]


def matrix(variables: Sequence[Variable], arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """Shape (coordinate, draw). A draw whose shape the pilot never saw counts as NaN."""
    count = len(next(iter(arrays.values())))
    out = np.empty((sum(variable.size for variable in variables), count))
    start = 0
    for variable in variables:
        array = arrays[variable.key]
        if array.dtype.kind not in "biuf" or array.shape[1:] != variable.shape:
            missing = np.full(variable.shape, np.nan)
            rows = map(numbers, array)
            array = np.array(
                [missing if r is None or r.shape != missing.shape else r for r in rows]
            )
        out[start : start + variable.size] = array.reshape(count, -1).T
        start += variable.size
    return out
