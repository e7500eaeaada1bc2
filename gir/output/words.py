"""The wording that the terminal and the page share."""

import math
import sys

from ..result.records import Result, Row

_SIDES = {
    ("mcs", "scs"): "mcs: marginal-conditional; scs: successive-conditional.",
    (
        "joint",
        "fit",
    ): "joint: draws from the prior, with their data; fit: the fit's draws, with theirs.",
}
FEWEST_ROWS, MOST_ROWS, NOTABLE = 2, 6, 1.0  # The last is log10 of the evidence.


def printable(text: str) -> str:
    """A name with its control characters spelt out, so that it cannot act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def for_terminal(text: str) -> str:
    """And with what standard output cannot encode spelt out too."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "×".encode(encoding, "ignore"):
        text = text.replace("×", "x")
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def rows_that_matter(result: Result) -> list[Row]:
    """Those of the findings and those with evidence; or else the few that came nearest."""
    strongest = sorted(result.table, key=lambda row: -row.log10_evidence)
    of_findings = {f"score: {finding.test_function}" for finding in result.findings}
    chosen = [row for row in strongest[:MOST_ROWS] if row.log10_evidence >= NOTABLE]
    chosen += [row for row in result.table if row.g in of_findings]
    return [row for row in result.table if row in (chosen or strongest[:FEWEST_ROWS])]


def _sides(result: Result) -> tuple[str, str]:
    return result._statistics.sides if result._statistics else ("mcs", "scs")


def sides_legend(result: Result) -> str:
    return _SIDES[_sides(result)]


def headings(result: Result) -> list[str]:
    return ["g", *(f"{side} mean" for side in _sides(result)), "z", "KS", "evidence"]


def cells(row: Row) -> list[str]:
    def number(value: float | None, form: str) -> str:
        return "n/a" if value is None else format(value, form)

    exponent = math.floor(row.log10_evidence)
    if exponent < 3:
        evidence = "<1" if exponent < 0 else f"{10**row.log10_evidence:.0f}"
    else:
        evidence = f"{math.floor(10 ** (row.log10_evidence - exponent))}e{exponent}"
    means = number(row.mcs_mean, ".4g"), number(row.scs_mean, ".4g")
    z = number(row.z, "z.1f" if abs(row.z or 0) < 1e4 else ".0e")
    return [printable(row.g), *means, z, f"{row.ks:.3f}", evidence]


def legend(result: Result) -> str:
    return (
        f"{sides_legend(result)} Only evidence decides: it fails "
        f"at {1 / result.alpha:,.0f}, over all test functions."
    )
