"""One of the things that test functions are made of."""

from dataclasses import dataclass

import numpy as np

from .residuals import Term
from .variables import Variable


@dataclass(frozen=True)
class Quantity(Term):
    """A scalar or a vector: some rows of the matrix of normal scores."""

    kind: str  # "variable", "summary" or "residual"
    role: str
    source: Variable
    before: str = ""
    after: str = ""

    def shaped(self, values: np.ndarray) -> np.ndarray:
        """A variable's rows of `values` in its own shape, with the draws last."""
        return values[self.rows].reshape(*self.source.shape, -1)

    def label(self, coordinate: int | None = None, plain: bool = False) -> str:
        """If `plain`, a residual goes by its variable's name."""
        before, after = "" if plain and self.kind == "residual" else self.before, self.after
        if coordinate is not None and self.kind != "summary":
            after = self.source.index(coordinate) + after
        elif coordinate is not None and self.size > 1:
            after += f" (number {coordinate})"
        return f"{before}{self.source.name}{after}"
