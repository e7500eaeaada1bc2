"""What `calibrate` found, beyond what every test reports. docs/api.md describes each attribute."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..output.report import PictureRow, RankEcdf, Report, ReportTable
from .records import Result
from .reports import picture_rows, report_of

MAIN_ROWS = 5
_RANK_SHAPES = (
    " In a plot of ranks, a hump means draws that are too large, and a dip too small; a dip and "
    "then a hump means too wide, and the reverse too narrow. Its band is for independent draws."
)
_FOOTER = (
    "A sequential form of simulation-based calibration. A pass is evidence that the fit's draws "
    "are from the posterior, on data like the model's own; it is no proof."
)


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
    _ecdfs: list[RankEcdf] = field(default_factory=list, compare=False)  # Of the worst parameters.

    def _report(self) -> Report:
        report = report_of(self)
        ranks = [PictureRow("The ranks of the true values, worst first", self._ecdfs)]
        return replace(
            report,
            tables=[_table(self.parameters), *report.tables] if self.parameters else report.tables,
            pictures=lambda: picture_rows(self, ranks if self._ecdfs else [], "fit", "fits"),
            caption=report.caption + _RANK_SHAPES * bool(self._ecdfs),
            facts={"alpha": self.alpha, "fits": f"{self.fits:,}"},
            footer=_FOOTER,
        )


def _table(parameters: list[Accuracy]) -> ReportTable:
    return ReportTable(
        "Bias, spread and coverage",
        ["", "bias", "sd ratio", "in 50%", "in 80%", "in 95%", "ESS"],
        [_cells(row) for row in parameters],
        range(min(len(parameters), MAIN_ROWS)),
        f"From {sum(parameters[0].ranks):,} data sets, worst first, with 95% limits. bias: in "
        "posterior sds. sd ratio: the fit's over the posterior's. in 50%: how often that interval "
        "held the truth. ESS: effective draws a fit.",
    )


def _cells(row: Accuracy) -> list[str]:
    shares = (_percent(each) for each in (row.coverage_50, row.coverage_80, row.coverage_95))
    effective = "n/a" if row.effective_draws is None else f"{row.effective_draws:,.0f}"
    return [row.name, _interval(row.bias), _interval(row.sd_ratio), *shares, effective]


def _interval(estimate: Estimate | None) -> str:
    if estimate is None or (estimate.low is None and estimate.high is None):
        return "n/a"
    if estimate.high is None and 0 <= (estimate.low or 0) < 0.2:
        return "n/a"  # So weak a bound says nothing.
    if estimate.low is None or estimate.high is None:
        return f"< {estimate.high:z.2f}" if estimate.low is None else f"> {estimate.low:z.2f}"
    return f"{estimate.value:z.2f} [{estimate.low:z.2f}, {estimate.high:z.2f}]"


def _percent(estimate: Estimate) -> str:
    value, low, high = (100 * (x or 0) for x in (estimate.value, estimate.low, estimate.high))
    return f"{value:.0f} [{low:.0f}, {high:.0f}]"
