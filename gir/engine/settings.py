"""The options that `check`, `explain` and `calibrate` share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from ..errors import positive_number, whole_number

ALPHA = 1e-5
ITERATIONS, SECONDS = 250_000, 60.0  # The budget of `check`, if none is given.


@dataclass(frozen=True)
class Settings:
    seed: int | None = None
    iterations: int | None = None  # The most calls of the kernel, or of `fit`.
    alpha: float = ALPHA
    max_seconds: float | None = None
    jobs: int | None = None
    stop_early: bool = True
    checkpoint: str | PathLike[str] | None = None
    # What a checkpoint must match besides the above; by default the functions' source.
    identity: Mapping[str, Any] | None = None
    # Told how much of the budget is used, and of how much, for a progress bar.
    show_progress: Callable[[float, float], None] = lambda done, total: None
    # The calls and the seconds that apply if neither limit is given.
    default_limits: tuple[int, float] = (ITERATIONS, SECONDS)
    # Whether even one job runs in a worker process, so that the run outlives a crash.
    isolated: bool = False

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
            return self.default_limits
        return self.iterations or math.inf, self.max_seconds or math.inf
