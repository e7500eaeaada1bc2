"""What a kernel returns must mean to the script what it means to the scores."""

import re
from pathlib import Path

import pytest

import gir
from tests.gir.bridges.scripts.conftest import require

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("few_draws")


def checked(slip):
    require("R")
    return gir.check(*gir.load(HERE / "returned_forms.R", slip=slip), seed=1, iterations=40)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ("names", 'b with the names c("slope", "int"), where the prior gives c("int", "slope")'),
        ("unread", 'return unread[c("one", "two")]'),
        ("columns", 'S with the column names c("v", "u")'),
        ("levels", 'use factor(z, levels = c("a", "b"))'),
        ("codes", "z as a plain numeric vector, where the prior gives factor("),
        ("dropped", "the prior gives c(int = ..., slope = ...), and simulate does not treat"),
        ("text", "z as a plain character vector"),
        ("numbers", "the prior gives a plain logical vector, and simulate"),
        ("frame", "frame as structure(list(q = ..., p = ...)"),
    ],
)
def test_a_form_that_the_script_could_read_otherwise_is_refused(slip, words):
    with pytest.raises(gir.UsageError, match=re.escape(words)):
        checked(slip)


def test_forms_that_nothing_reads_or_that_the_prior_varies_change_no_number():
    plain, changed = checked("none"), checked("harmless")
    assert plain.verdict != "fail"
    assert (changed.verdict, changed.table) == (plain.verdict, plain.table)


@pytest.mark.parametrize(
    ("mean", "old", "reader"),
    [("p.x", "p.x(:)'", "simulate"), ("p.x(:)'", "p.x", "the kernel's next call")],
)
def test_a_column_for_a_row_is_refused_where_it_broadcasts(write, mean, old, reader):
    text = f"""function s = a()
s.prior = @() struct('x', randn(1, 2));
s.simulate = @(p) struct('y', {mean} + randn(1, 2));
s.kernel = @(p, d) struct('x', (d.y / 2 - mean({old} - d.y / 2, 1))');"""
    words = f"x as a 2x1 numeric array, where the prior gives a 1x2 numeric array, and {reader}"
    with pytest.raises(gir.UsageError, match=words):
        gir.check(*gir.load(write("a.m", text)), seed=1, iterations=400)
