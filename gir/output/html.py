"""One self-contained page: no scripts, and nothing loaded from anywhere."""

import base64
import platform
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import metadata, resources

from .report import Report, Reportable, ReportTable
from .safe_text import printable

_PACKAGES = ("getting-it-right", "numpy", "scipy", "numba")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def fragment(result: Reportable) -> str:
    """For a notebook, which has styles of its own."""
    report = result._report()
    details = _list("ul", report.steps) + "".join(map(_table, report.tables[:1]))
    seed = "" if report.seed is None else _tag("p", f"Repeat with seed={report.seed}.")
    # These classes keep MathJax 2 and 3 from pairing up the dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{_verdict(report)}{details}{seed}</div>'


def page(result: Reportable, title: str, command: str, settings: Mapping[str, object]) -> str:
    report = result._report()
    test = report.whole or report
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _PACKAGES]
    facts = {**settings, "seed": report.seed, **test.facts, **report.facts}
    facts["versions"] = ", ".join(versions)
    terms = "".join(_tag("dt", k) + _tag("dd", str(v)) for k, v in facts.items() if v is not None)
    tables = [(grid.title, _table(grid)) for grid in test.tables]
    sections = [
        ("Diagnosis", _list("ul", report.steps)),
        (
            "The whole sweep",
            _tag("p", test.summary) + _list("ol", test.findings) if report.whole else "",
        ),
        *tables[:-1],
        ("Pictures", _pictures(test)),
        *tables[-1:],
        ("To repeat this run", f"{_tag('pre', command)}<dl>{terms}</dl>"),
    ]
    body = "\n".join(_tag("h2", name) + html for name, html in sections if html)
    style = resources.files(__package__).joinpath("report.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
{_tag("title", f"{report.verdict.upper()}: {title}")}
<style>{style}</style>
</head>
<body>
{_tag("h1", title)}
{_verdict(report)}
{body}
{_tag("footer", test.footer)}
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


def _verdict(report: Report) -> str:
    word = _tag("strong", f"{report.verdict.upper()}:")
    summary = f"<p>{word} {_text(report.summary)}</p>{_list('ol', report.findings)}"
    return f'<div class="verdict {report.verdict}">{summary}</div>{_list("ul", report.notes)}'


def _table(grid: ReportTable) -> str:
    main = _grid(grid.headings, (grid.rows[k] for k in grid.main))
    others = [row for k, row in enumerate(grid.rows) if k not in grid.main]
    more = f"<details>{_tag('summary', 'The other rows')}{_grid(grid.headings, others)}</details>"
    return f"{main}{more if others else ''}{_tag('small', grid.legend)}"


def _grid(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(_tag("th", heading) for heading in columns)
    body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _pictures(report: Report) -> str:
    """A picture for each panel, so that they flow on a narrow screen."""
    from . import panels, plots

    def image(panel: panels.Panel) -> str:
        figure = plots.new_figure(plots.PANEL, plots.PANEL * 0.92)
        panel(figure.add_subplot())
        data = base64.b64encode(plots.rendered(figure, "png", dpi=170)).decode()
        return f'<img alt="{_text(panel.title)}" src="data:image/png;base64,{data}">'

    html = ""
    for row in report.pictures():
        images = "".join(map(image, panels.panels_of(row)))
        html += f'{_tag("h3", row.heading)}<div class="pictures">{images}</div>'
    return html and html + _tag("small", report.caption)
