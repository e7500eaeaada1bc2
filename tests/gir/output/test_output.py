import re
from html.parser import HTMLParser

import pytest
from matplotlib import rc_context
from rich.cells import cell_len

import gir
from gir.output.html import page
from tests.models import case, kernel, model

NAME = "<b>$\\no{$[red]\x1b[2J"
SHOWN = "<b>$\\no{$[red]\\x1b[2J"


@pytest.fixture(scope="module")
def diagnosis():
    odd = gir.Model(lambda rng: {NAME: rng.normal()}, lambda rng, p: {"y": rng.normal(p[NAME])})
    sweep = gir.Sweep(**{NAME: lambda rng, p, d: {NAME: rng.normal()}})
    return gir.explain(odd, sweep, seed=1, iterations=1000)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_the_terminal(diagnosis):
    for text in (str(diagnosis), repr(diagnosis.check)):
        assert SHOWN in text
        assert "\x1b" not in text


def test_names_stay_text_in_plots(diagnosis, tmp_path):
    with rc_context({"svg.fonttype": "none"}):
        diagnosis.check.plot(tmp_path / "plot.svg")
    assert SHOWN in Page((tmp_path / "plot.svg").read_text()).text


def test_names_stay_text_in_a_notebook(diagnosis):
    for result in (diagnosis, diagnosis.check):
        shown = Page(result._repr_html_())
        assert (SHOWN in shown.text, "b" in shown.tags) == (True, False)
    assert diagnosis.check.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_page_is_whole_and_loads_nothing(diagnosis):
    html = page(diagnosis, NAME, "python -m gir explain odd --seed 1", {"n": 5})
    shown = Page(html)
    assert not {"b", "script", "link", "a"} & set(shown.tags)
    assert all(value.startswith("data:") for key, value in shown.attributes if key == "src")
    assert not re.search(r"https?:|url\(|@import", html)
    assert shown.tags.count("img") >= 2
    for part in ("FAIL", f"Step {SHOWN}", "--seed 1", "numpy 2", "mcs mean"):
        assert part in shown.text


def test_the_rows_that_matter_and_the_rest_on_request(run):
    result = gir.check(*case("original"), seed=1)
    assert str(result).count("<1") == 0
    assert all(row.g in result.full_report() for row in result.table)
    short, whole = (run("check", "original", "--seed", 1, *x)[1] for x in ([], ["--all-rows"]))
    assert ("theta[3]" in short, "--all-rows" in short, "theta[3]" in whole) == (False, True, True)


def test_wide_names_keep_the_table_aligned():
    def prior(rng):
        return {"平均値": rng.normal(), "x": rng.normal()}

    result = gir.check(
        gir.Model(prior, lambda rng, p: {}), lambda rng, p, d: prior(rng), iterations=200
    )
    lines = result.full_report().splitlines()[:4]
    assert "平均値" in lines[2]
    assert len(set(map(cell_len, lines))) == 1


def test_a_result_without_draws_still_shows():
    result = gir.check(model, kernel, max_seconds=1e-9)
    assert (result.verdict, result.plot().axes) == ("inconclusive", [])
    assert "INCONCLUSIVE" in page(result, "title", "command", {})
