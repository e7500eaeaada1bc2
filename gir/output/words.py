"""The wording that the terminal and the page share."""

import math

from ..result.records import Result, Row

HEADINGS = ("g", "mcs mean", "scs mean", "z", "KS", "evidence")


def printable(text: str) -> str:
    """A name with its control characters spelt out, so that it cannot act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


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
        "mcs: marginal-conditional; scs: successive-conditional. Only evidence decides: it fails "
        f"at {1 / result.alpha:,.0f}, over all test functions."
    )
