"""A calibration's table of bias, spread and coverage, for the terminal and the page."""

from ..result.calibration import Accuracy, Calibration, Estimate
from .words import printable

HEADINGS = ("", "bias", "sd ratio", "in 50%", "in 80%", "in 95%", "ESS")
ROWS = 5  # Unless all are asked for.


def cells(row: Accuracy) -> list[str]:
    shares = (_percent(each) for each in (row.coverage_50, row.coverage_80, row.coverage_95))
    effective = "n/a" if row.effective_draws is None else f"{row.effective_draws:,.0f}"
    return [printable(row.name), _interval(row.bias), _interval(row.sd_ratio), *shares, effective]


def _interval(estimate: Estimate | None) -> str:
    if estimate is None or (estimate.low is None and estimate.high is None):
        return "n/a"
    if estimate.low is None or estimate.high is None:
        return f"< {estimate.high:z.2f}" if estimate.low is None else f"> {estimate.low:z.2f}"
    return f"{estimate.value:z.2f} [{estimate.low:z.2f}, {estimate.high:z.2f}]"


def _percent(estimate: Estimate) -> str:
    value, low, high = (100 * (x or 0) for x in (estimate.value, estimate.low, estimate.high))
    return f"{value:.0f} [{low:.0f}, {high:.0f}]"


def legend(result: Calibration) -> str:
    return (
        f"From {sum(result.parameters[0].ranks):,} data sets, worst first, with 95% limits. "
        "bias: in posterior sds. sd ratio: the fit's over the posterior's. in 50%: how often that "
        "interval held the truth. ESS: effective draws a fit."
    )
