"""Verdicts from files. The model is mu ~ N(0, 1), y ~ N(mu, 0.2²); the wrong sampler ignores y."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import io

import gir
from tests.models import autoregression

N = 1200


def sampled(seed, wrong=False, count=N):
    mu, noise, other = np.random.default_rng(seed).normal(size=(3, count))
    return pd.DataFrame({"mu": other if wrong else mu, "y": mu + 0.2 * noise})


MCS, RIGHT, WRONG = sampled(1), sampled(2), sampled(3, True)


@pytest.fixture
def compare(run):
    """The verdict, or "error", and all that is said. A frame is saved as CSV, a dict as .mat."""

    def compare(mcs, scs, *flags, part="", **options):
        for name, side in (("m", mcs), ("s", scs)):
            if isinstance(side, dict):
                io.savemat(name, side, appendmat=False)
            else:
                side.to_csv(name, **{"index": False} | options)
        status, out, errors = run("compare", "m", f"s{part}", "--json", *flags)
        if status == 2:
            return "error", errors
        result = json.loads(out)
        return result["verdict"], " ".join([result["summary"], *result["notes"]])

    return compare


def says(outcome, verdict, *words):
    assert (outcome[0], [word for word in words if word not in outcome[1]]) == (verdict, []), (
        outcome
    )


def arrays(table, shape=(-1, 1)):
    return {name: table[name].to_numpy().reshape(shape) for name in table}


def test_the_output_states_what_was_read(compare, run):
    says(compare(MCS, arrays(RIGHT, (-1, 3))), "pass")
    out = " ".join(run("compare", "m", "s")[1].split())
    assert "mcs from m (CSV): 1 chain of 1,200 draws; mu, y" in out
    assert "scs from s (MATLAB): 3 chains of 400 draws; mu, y" in out


def test_a_variable_under_another_name_is_no_pass_until_it_is_paired_or_ignored(compare):
    right, wrong = (table.rename(columns={"mu": "mean"}) for table in (RIGHT, WRONG))
    says(compare(MCS, wrong), "inconclusive", "--pair mu=mean", "--ignore mu")
    says(compare(MCS, wrong, "--pair", "mu=mean"), "fail")
    says(compare(MCS, right, "--pair", "mu=mean"), "pass")
    says(compare(MCS, wrong, "--ignore", "mu"), "pass", "without mu")
    says(compare(MCS, wrong, "--ignore", "nu"), "error", "'nu'")
    assert "pair={'mu': 'mean'}" in gir.compare(MCS, wrong).summary
    assert gir.compare(MCS, wrong, pair={"mu": "mean"}).verdict == "fail"
    assert gir.compare(MCS, wrong, ignore=["mu"]).verdict == "pass"


@pytest.mark.parametrize("cell", ["oops", "", "#DIV/0!"])
def test_a_cell_of_text_is_no_pass(compare, cell):
    spoilt = WRONG.astype(object)
    spoilt.loc[700, "mu"] = cell
    says(compare(MCS, spoilt), "inconclusive", "mu in mcs went untested", "s, line 702")


def test_a_missing_coordinate_is_no_pass(compare):
    mcs, scs = (table.set_axis(["x[1]", "x[2]"], axis=1) for table in (MCS, WRONG))
    says(compare(mcs, scs[["x[2]"]]), "inconclusive", "x[1] in mcs went untested")


def test_extra_columns_in_scs_and_constants_in_mcs_get_a_note(compare):
    outcome = compare(MCS.assign(n=5), RIGHT.assign(deviance=WRONG.mu, move="swap"))
    says(outcome, "pass", "Only in scs, and so not tested: deviance, move", "not tested: n")


def test_a_variable_that_was_saved_less_often_is_no_pass(compare):
    mcs, scs = (arrays(table) | {"y": table.y.to_numpy()[::20]} for table in (MCS, WRONG))
    says(compare(mcs, scs), "inconclusive", "y in mcs went untested")


def test_settings_beside_the_draws(compare):
    settings = {"n": 5, "x": np.arange(80.0).reshape(40, 2), "options": {"name": "a", "thin": 1}}
    says(compare(arrays(MCS) | settings, arrays(RIGHT) | settings), "pass", "Not read as draws")


def test_a_column_with_no_heading_is_tested_unless_it_numbers_the_rows(compare):
    mcs, wrong = (table.rename(columns={"mu": ""}) for table in (MCS, WRONG))
    says(compare(mcs, wrong, index=True), "fail")
    says(compare(*(t.assign(**{"": (t[""] > 0) * 1}) for t in (mcs, wrong))), "inconclusive")
    says(compare(MCS.sample(frac=1, random_state=1), RIGHT, index=True), "pass")


def test_a_counter_on_one_side_shifts_no_nameless_column(compare):
    says(compare(MCS.reset_index(), RIGHT, header=False), "pass")
    says(compare(MCS, WRONG.reset_index(), header=False), "fail")


def long(table, names, by_turns):
    rows = table.reset_index(names="i").melt("i")
    rows = rows.sort_values("i", kind="stable") if by_turns else rows
    return rows.assign(i=range(len(rows)) if names[0] == "X" else rows.i).set_axis(names, axis=1)


@pytest.mark.parametrize("by_turns", [False, True])
@pytest.mark.parametrize("names", ["Iteration Parameter value", "iter what est", "X what est"])
def test_a_long_table_is_never_pooled(compare, names, by_turns):
    mcs, right, wrong = (long(table, names.split(), by_turns) for table in (MCS, RIGHT, WRONG))
    says(compare(mcs, right), "pass", "long")
    says(compare(mcs, wrong), "fail")
    says(compare(mcs[:-1], wrong[:-1]), "error", "long table", "cut off")


def test_two_structs_with_the_same_fields(compare):
    both = {"a": arrays(WRONG), "b": arrays(RIGHT)}
    says(compare(MCS, both), "error", "both a and b", "s:a")
    assert [compare(MCS, both, part=part)[0] for part in (":a", ":b")] == ["fail", "pass"]


def test_a_matrix_with_more_columns_than_rows(compare):
    mcs, scs = ({"x": x} for x in np.random.default_rng(1).normal(size=(2, 40, 300)))
    says(compare(mcs, scs), "error", "ambiguous", "--mcs-axes")
    for axes, read in (("draw", "40 draws; x (300)"), ("...,draw", "300 draws; x (40)")):
        assert compare(mcs, scs, "--mcs-axes", axes, "--scs-axes", axes)[1].count(read) == 2
    outcome = compare({"x": MCS.to_numpy().T}, {"x": WRONG.to_numpy().T})
    says(outcome, "fail", "1,200 draws; x (2)", "each column of x was read as a draw")


def test_short_chains_in_columns_are_told_from_long_ones_in_rows(compare):
    chains = autoregression(np.random.default_rng(1), 0.9, 4, 300)
    assert "300 chains of 4 draws" in compare(MCS[["mu"]], {"mu": chains})[1]


@pytest.mark.parametrize("form", ["{:.6g}", "{:.4f}"])
def test_both_sides_are_compared_at_the_coarser_precision(compare, form):
    mcs, right, wrong = (t.assign(p=1 / (1 + np.exp(-15 * t.mu))) for t in (MCS, RIGHT, WRONG))
    says(compare(mcs, right.map(form.format)), "pass", "both were compared so")
    says(compare(mcs.map(form.format), right), "pass", "both were compared so")
    says(compare(mcs, wrong.map(form.format)), "fail")


def test_a_variable_that_rounding_wipes_out_is_no_pass(compare):
    mcs, scs = (t.assign(mu=1 + 1e-8 * t.mu) for t in (MCS, WRONG))
    says(compare(mcs, scs.map("{:.6g}".format)), "inconclusive", "too few digits")


@pytest.mark.parametrize(
    ("rho", "method"), [(0, "exact"), (0.2, "asymptotic"), (0.5, "asymptotic")]
)
def test_the_method_is_exact_only_for_independent_mcs_draws(rho, method):
    rng = np.random.default_rng(1)
    mcs = {"x": autoregression(rng, rho, 3000, 1)[:, 0], "y": rng.normal(size=3000)}
    result = gir.compare(mcs, dict(zip("xy", rng.normal(size=(2, 500, 4)), strict=True)))
    assert (result.verdict, result.method) == ("pass", method)


def test_a_pass_says_if_the_data_seem_not_to_be_saved():
    def warns(change):
        result = gir.compare(change(MCS), change(RIGHT))
        assert result.passed
        return "a kernel that ignores the data would pass" in result.summary

    assert not warns(lambda t: t)
    assert not warns(lambda t: t.assign(y=(t.y - t.mu) * np.exp(t.mu)))
    assert warns(lambda t: t[["mu"]])
    assert warns(lambda t: t.assign(y=t.y - t.mu))
    assert warns(lambda t: {"theta": t.to_numpy()})


def test_the_columns_of_a_matrix_are_paired_with_names(compare):
    flags = "--pair", "mu=draws[1],y=draws[2]"
    says(compare(MCS, {"draws": RIGHT.to_numpy()}), "error", "--pair 'mu=draws[1]'")
    says(compare(MCS, {"draws": RIGHT.to_numpy()}, *flags), "pass")
    says(compare(MCS, {"draws": WRONG.to_numpy()}, *flags), "fail")
    says(compare(MCS, {"draws": WRONG.to_numpy()}, "--pair", "y=draws[2]"), "inconclusive")
    says(compare({"x": MCS.to_numpy()}, WRONG, "--pair", "x[1]=mu,x[2]=y"), "fail")


def test_a_much_longer_array_beside_the_draws(compare):
    scs = arrays(WRONG) | {"trace": np.sqrt(np.arange(20 * N))}
    says(compare(MCS, scs), "error", "as in s:mu,y")
    says(compare(MCS, scs, part=":mu,y"), "fail")


@pytest.mark.parametrize(("length", "verdict"), [(4, "inconclusive"), (400, "pass")])
def test_chains_from_one_seed_are_no_false_failure(length, verdict):
    scs = {name: np.tile(RIGHT[name][:length], (200, 1)) for name in RIGHT}
    result = gir.compare(MCS, scs)
    assert (result.verdict, "199 chain(s) of scs are copies" in result.notes[0]) == (verdict, True)
