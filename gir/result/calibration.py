"""What `calibrate` found, beyond what every test reports. docs/api.md describes each attribute."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .records import Result


@dataclass(frozen=True)
class Estimate:
    """A figure with its 95% limits. Each is None where the fits so far set no bound to it."""

    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Accuracy:
    """How the fits' draws of one coordinate compare with its posterior, over all data sets."""

    name: str
    bias: Estimate  # In posterior standard deviations.
    sd_ratio: Estimate | None  # The fit's over the posterior's; None if it cannot be estimated.
    coverage_50: Estimate
    coverage_80: Estimate
    coverage_95: Estimate
    effective_draws: float | None  # In one fit.
    ranks: list[int]  # A histogram of the true value's rank among the draws.


@dataclass(frozen=True)
class FailedFit:
    reason: str
    data: dict[str, Any]  # Those parts of its data that are numbers, as nested lists.


@dataclass(frozen=True)
class RankEcdf:
    """For a picture: the distribution function of the truth's ranks, less the uniform one."""

    name: str
    levels: np.ndarray
    difference: np.ndarray
    band: np.ndarray  # Its low and high edge.


@dataclass(frozen=True)
class ChainProfile:
    """For a picture: a test function's mean excess along the chains, with simultaneous 95% margins."""

    name: str
    unit: str
    positions: np.ndarray
    excess: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True, repr=False, kw_only=True)
class Calibration(Result):
    """The `Result` of `calibrate`."""

    fits: int
    parameters: list[Accuracy] = field(default_factory=list)
    cause: str | None = None  # Of a failure: "burn-in", "drifting" or "target"; None if unclear.
    draws_per_fit: float | None = None
    effective_draws: float | None = None  # In one fit, of the parameter that has the fewest.
    acceptance: float | None = None  # Under a `log_prior_ratio`.
    left_out: list[str] = field(default_factory=list)
    failed_fits: int = 0
    first_failed_fit: FailedFit | None = None
    # Pictures of the ranks, worst first. The first parameters are those worth showing.
    _ecdfs: list[RankEcdf] = field(default_factory=list, compare=False)
