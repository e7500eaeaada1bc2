"""A result as a report for the printers: which rows and pictures it has, and their wording."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..comparison.history import KERNEL, shown
from ..comparison.qq_differences import qq_differences
from ..comparison.statistics import Statistics
from ..output.report import EvidencePicture, PictureRow, QQPicture, Report, ReportTable

if TYPE_CHECKING:
    from .records import Result, Row

FEWEST_ROWS, MOST_ROWS, NOTABLE = 2, 6, 1.0  # The last is log10 of the evidence.
MOST_PICTURED = 3  # Findings.
_SIDES = {
    ("mcs", "scs"): "mcs: marginal-conditional; scs: successive-conditional.",
    ("joint", "fit"): "joint: draws from the prior, with their data; fit: the fit's, with theirs.",
}
_FOOTER = (
    "Geweke's (2004) joint distribution test. A pass is evidence that the kernel leaves the joint "
    "distribution invariant; it is no proof, and says nothing about convergence."
)


def report_of(result: "Result") -> Report:
    statistics = result._statistics
    sides = statistics.sides if statistics else ("mcs", "scs")
    caption = (
        f"{_SIDES[sides]} Bands are simultaneous at 95% within a panel, and do not allow for its "
        "choice as the strongest."
    )
    return Report(
        result.verdict,
        result.summary,
        result.seed,
        result.notes,
        [finding.message for finding in result.findings],
        tables=[_table(result, sides)] if result.table else [],
        pictures=lambda: picture_rows(result, [], "kernel", "kernel calls"),
        caption=caption if statistics else "There are no draws to show.",
        facts={
            "alpha": result.alpha,
            "test": result.method,
            "kernel calls": f"{result.kernel_calls:,}",
        },
        footer=_FOOTER,
    )


def picture_rows(
    result: "Result", more: Sequence[PictureRow], subject: str, unit: str
) -> list[PictureRow]:
    """The findings and any `more`, or with none the first variables; and then the evidence."""
    if (statistics := result._statistics) is None:
        return []
    rows = [
        PictureRow(
            f"{k}. {f.message}", f._pictures if f._index is None else [_qq(statistics, f._index)]
        )
        for k, f in enumerate(result.findings[:MOST_PICTURED], 1)
        if f._pictures or f._index is not None
    ] + list(more)
    scorer = statistics.scorer
    rows = rows or [
        PictureRow(scorer.function(k).name, [_qq(statistics, k)]) for k in shown(scorer)
    ]
    if statistics.history:
        controls = dict(statistics.history.curves)
        own, failed = controls.pop(KERNEL), result.verdict == "fail"
        evidence = EvidencePicture(subject, unit, own, controls, result.alpha, failed)
        rows.append(PictureRow("The evidence", [evidence]))
    return rows


def _qq(statistics: Statistics, index: int) -> QQPicture:
    unit = "fits" if "fit" in statistics.sides else "chains" if statistics.history else "draws"
    return QQPicture(
        statistics.scorer.function(index), qq_differences(statistics, index), statistics.sides, unit
    )


def _table(result: "Result", sides: tuple[str, str]) -> ReportTable:
    """The rows that matter are those of the findings and those with evidence; or the nearest."""
    rows = result.table
    strongest = sorted(range(len(rows)), key=lambda k: -rows[k].log10_evidence)
    of_findings = {f"score: {finding.test_function}" for finding in result.findings}
    main = {k for k in strongest[:MOST_ROWS] if rows[k].log10_evidence >= NOTABLE}
    main |= {k for k, row in enumerate(rows) if row.g in of_findings}
    return ReportTable(
        "Test functions",
        ["g", *(f"{side} mean" for side in sides), "z", "KS", "evidence"],
        [_cells(row) for row in rows],
        sorted(main or strongest[:FEWEST_ROWS]),
        f"{_SIDES[sides]} Only evidence decides: it fails at {1 / result.alpha:,.0f}, over all "
        "test functions.",
    )


def _cells(row: "Row") -> list[str]:
    def number(value: float | None, form: str) -> str:
        return "n/a" if value is None else format(value, form)

    exponent = math.floor(row.log10_evidence)
    if exponent < 3:
        evidence = "<1" if exponent < 0 else f"{10**row.log10_evidence:.0f}"
    else:
        evidence = f"{math.floor(10 ** (row.log10_evidence - exponent))}e{exponent}"
    means = number(row.mcs_mean, ".4g"), number(row.scs_mean, ".4g")
    z = number(row.z, "z.1f" if abs(row.z or 0) < 1e4 else ".0e")
    return [row.g, *means, z, f"{row.ks:.3f}", evidence]
