"""One self-contained page: no scripts, and nothing loaded from anywhere."""

import base64
import platform
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import metadata, resources

from ..result.calibration import Calibration
from ..result.records import Diagnosis, Printable, Proof, Result
from . import calibration
from .words import cells, headings, legend, printable, rows_that_matter

_PACKAGES = ("getting-it-right", "numpy", "scipy", "numba")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CHECK = (
    "Geweke's (2004) joint distribution test. A pass is evidence that the kernel leaves the joint "
    "distribution invariant; it is no proof, and says nothing about convergence."
)
_CALIBRATE = (
    "A sequential form of simulation-based calibration. A pass is evidence that the fit's draws "
    "are from the posterior, on data like the model's own; it is no proof."
)


def fragment(result: Printable) -> str:
    """For a notebook, which has styles of its own."""
    assert isinstance(result, Result | Diagnosis | Proof)
    details = (
        (_accuracy(result) or _table(result)) if isinstance(result, Result) else _steps(result)
    )
    seed = "" if result.seed is None else _tag("p", f"Repeat with seed={result.seed}.")
    # These classes keep MathJax 2 and 3 from pairing up the dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{_verdict(result)}{details}{seed}</div>'


def page(
    result: Result | Diagnosis, title: str, command: str, settings: Mapping[str, object]
) -> str:
    check = result.check if isinstance(result, Diagnosis) else result
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _PACKAGES]
    facts = {**settings, "alpha": result.alpha, "seed": result.seed, "test": check.method}
    calls = (
        {"fits": result.fits}
        if isinstance(result, Calibration)
        else {"kernel calls": result.kernel_calls}
    )
    facts |= {unit: f"{count:,}" for unit, count in calls.items()} | {
        "versions": ", ".join(versions)
    }
    terms = "".join(_tag("dt", k) + _tag("dd", str(v)) for k, v in facts.items() if v is not None)
    sections = {
        "Diagnosis": _steps(result) if isinstance(result, Diagnosis) else "",
        "The whole sweep": "" if check is result else _tag("p", check.summary) + _findings(check),
        "Bias, spread and coverage": _accuracy(check),
        "Pictures": _pictures(check),
        "Test functions": _table(check),
        "To repeat this run": f"{_tag('pre', command)}<dl>{terms}</dl>",
    }
    body = "\n".join(_tag("h2", name) + html for name, html in sections.items() if html)
    style = resources.files(__package__).joinpath("report.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
{_tag("title", f"{result.verdict.upper()}: {title}")}
<style>{style}</style>
</head>
<body>
{_tag("h1", title)}
{_verdict(result)}
{body}
{_tag("footer", _CALIBRATE if isinstance(result, Calibration) else _CHECK)}
</body>
</html>
"""


def _tag(name: str, text: str) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _text(text: str) -> str:
    return escape(printable(text))


def _list(kind: str, items: Iterable[str]) -> str:
    inner = "".join(_tag("li", item) for item in items)
    return inner and f"<{kind}>{inner}</{kind}>"


def _verdict(result: Result | Diagnosis | Proof) -> str:
    word = _tag("strong", f"{result.verdict.upper()}:")
    notes = _list("ul", result.notes)
    findings = _findings(result) if isinstance(result, Result) else ""
    summary = f"<p>{word} {_text(result.summary)}</p>"
    return f'<div class="verdict {result.verdict}">{summary}{findings}</div>{notes}'


def _steps(diagnosis: Diagnosis | Proof) -> str:
    return _list("ul", (step.message for step in diagnosis.steps))


def _findings(result: Result) -> str:
    return _list("ol", (finding.message for finding in result.findings))


def _table(result: Result) -> str:
    rows = rows_that_matter(result)
    others = [row for row in result.table if row not in rows]
    return (
        _with_others(headings(result), map(cells, rows), list(map(cells, others)), legend(result))
        if rows
        else ""
    )


def _accuracy(result: Result) -> str:
    if not isinstance(result, Calibration) or not result.parameters:
        return ""
    rows, shown = list(map(calibration.cells, result.parameters)), 2 * calibration.ROWS
    return _with_others(
        calibration.HEADINGS, rows[:shown], rows[shown:], calibration.legend(result)
    )


def _with_others(
    head: Sequence[str], rows: Iterable[list[str]], others: list[list[str]], key: str
) -> str:
    more = f"<details>{_tag('summary', 'The other rows')}{_grid(head, others)}</details>"
    return f"{_grid(head, rows)}{more if others else ''}{_tag('small', key)}"


def _grid(columns: Sequence[str], rows: Iterable[list[str]]) -> str:
    head = "".join(_tag("th", heading) for heading in columns)
    body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _pictures(result: Result) -> str:
    """A picture for each panel, so that they flow on a narrow screen."""
    from . import panels, plots

    def image(panel: panels.Panel) -> str:
        figure = plots.new_figure(plots.PANEL, plots.PANEL * 0.92)
        panel(figure.add_subplot())
        data = base64.b64encode(plots.rendered(figure, "png", dpi=170)).decode()
        return f'<img alt="{_text(panel.title)}" src="data:image/png;base64,{data}">'

    html = "".join(
        f'{_tag("h3", row.heading)}<div class="pictures">{"".join(map(image, row.panels))}</div>'
        for row in panels.groups(result)
    )
    return html and html + _tag("small", panels.caption(result))
