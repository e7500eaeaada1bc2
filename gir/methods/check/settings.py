"""The options of a check."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ...errors import positive_number, whole_number
from ...result.verdict import ALPHA

ITERATIONS, SECONDS = 250_000, 60.0


@dataclass(frozen=True)
class Settings:
    seed: int | None = None
    iterations: int | None = None
    alpha: float = ALPHA
    max_seconds: float | None = None
    jobs: int | None = None
    stop_early: bool = True
    checkpoint: str | PathLike[str] | None = None
    # What a checkpoint must match besides the above; by default the functions' source.
    identity: Mapping[str, Any] | None = None
    watch: Callable[[int, float], None] = lambda calls, budget: None
    # For one step of a sweep, whose chains keep their data and need no controls: the coordinates
    # of each part or test function that it leaves stale, and that are not scored.
    omit: Mapping[str, np.ndarray] | None = None

    def __post_init__(self) -> None:
        positive_number("alpha", self.alpha, below=1)
        if self.iterations is not None:
            whole_number("iterations", self.iterations)
        if self.max_seconds is not None:
            positive_number("max_seconds", self.max_seconds)
        if self.jobs not in (None, -1):
            whole_number("jobs (or -1, for every core)", self.jobs)

    @property
    def limits(self) -> tuple[float, float]:
        """The most calls, and the most seconds."""
        if self.iterations is None and self.max_seconds is None:
            return ITERATIONS, SECONDS
        return self.iterations or math.inf, self.max_seconds or math.inf
