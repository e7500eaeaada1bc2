"""Verdicts from files. The model is mu ~ N(0, 1), y ~ N(mu, 0.2²); the wrong sampler ignores y."""

import numpy as np
import pandas as pd
import pytest

import gir
from gir.files.draws import read_draws
from gir.files.observations import read_observations
from tests.gir.methods.compare.outcomes import says
from tests.models import autoregression

N = 1200


def sampled(seed, wrong=False, count=N):
    mu, noise, other = np.random.default_rng(seed).normal(size=(3, count))
    return pd.DataFrame({"mu": other if wrong else mu, "y": mu + 0.2 * noise})


MCS, RIGHT, WRONG = sampled(1), sampled(2), sampled(3, True)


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


@pytest.mark.parametrize("missing", ["NA", ""])
def test_a_variable_that_is_missing_in_every_draw_is_no_pass(compare, missing):
    sides = [table.assign(tau=np.nan) for table in (MCS, RIGHT)]
    says(compare(*sides, na_rep=missing), "inconclusive", "tau in mcs went untested")
    says(compare(sides[0], RIGHT, na_rep=missing), "inconclusive", "--ignore tau")
    says(compare(*sides, "--ignore", "tau", na_rep=missing), "pass")


def test_the_same_draws_on_both_sides_are_no_pass(compare):
    for copy in (WRONG, WRONG[::-2], pd.concat([sampled(4, True), WRONG])):
        says(compare(WRONG, copy), "inconclusive", "the same draws")
    says(compare(WRONG, WRONG.assign(chain=range(N))), "inconclusive", "the same draws")
    says(compare(WRONG > 0, WRONG > 0), "inconclusive", "the same draws")
    for decimals in (0, 2, 3):  # Values that agree by chance.
        says(compare(*(table[["mu"]].round(decimals) for table in (MCS, RIGHT))), "pass")


@pytest.mark.parametrize("labels", [range(N), [f"draw{k}" for k in range(N)]])
def test_rows_of_totals_are_no_draws(compare, labels):
    foot = RIGHT.agg(["sum", "mean", "std"]).rename({"sum": "Total"})
    outcome = compare(MCS, pd.concat([RIGHT.set_axis(labels), foot]), index=True)
    says(outcome, "pass", "s (CSV): 1 chain of 1,200 draws", "line 1202: a row of totals")


def test_a_category_named_mean_is_no_total(compare):
    mcs, scs = (t.assign(kind=np.where(t.mu > 0, "mean", "total")) for t in (MCS, RIGHT))
    assert compare(mcs, scs)[1].count("1 chain of 1,200 draws") == 2


def test_accents_agree_however_they_were_saved(compare):
    def labelled(table, e):
        return table.assign(**{f"cat{e}gorie": np.where(table.mu > 0, f"{e}lev{e}", "bas")})

    says(compare(labelled(MCS, "\xe9"), labelled(RIGHT, "e\u0301")), "pass")
    says(compare(labelled(MCS, "\xe9"), labelled(RIGHT, "e")), "inconclusive")


def test_chains_in_the_names_of_columns(compare):
    flat = pd.DataFrame(
        {f"X{k + 1}.{name}": RIGHT[name].to_numpy()[k::3] for name in RIGHT for k in range(3)}
    )
    says(compare(MCS, flat, index=True), "pass", "3 chains of 400 draws; mu, y")
    says(compare(MCS, flat, "--scs-axes", "draw,chain"), "pass", "3 chains of 400 draws; mu, y")
    says(compare(flat, flat), "inconclusive", "X3.y", "--scs-axes draw,chain")


def test_an_axis_of_chains_on_both_sides_gets_the_flags(compare):
    sides = [arrays(table, (-1, 3)) for table in (MCS, RIGHT)]
    flags = "--mcs-axes draw,...,chain --scs-axes draw,...,chain"
    says(compare(*sides), "pass", flags)
    says(compare(*sides, *flags.split()), "pass", "3 chains of 400 draws; mu, y")
    assert "looks like chains" not in compare({"x": MCS.to_numpy()}, {"x": RIGHT.to_numpy()})[1]


def test_numpy_arrays_with_the_draws_last(run):
    for name, table in (("m", MCS), ("s", RIGHT)):
        np.savez(name, mu=table.mu, y=[table.y, table.y**2, table.y**3])
    out = " ".join(run("compare", "m.npz", "s.npz")[1].split())
    assert out.count("1 chain of 1,200 draws; mu, y (3)") == 2


def test_a_variable_does_not_take_the_indices_of_another(compare):
    rows = [
        (0, draw, i, j, mu, mu * (i + 1), y + j)
        for draw, (mu, y) in enumerate(MCS[:50].to_numpy())
        for i, j in np.ndindex(2, 3)
    ]
    table = pd.DataFrame(rows, columns=["chain", "draw", "x_dim_0", "y_dim_0", "mu", "x", "y"])
    assert "50 draws; mu, x (2), y (3)" in compare(table, table)[1]


def test_a_pass_names_what_was_taken_for_settings(compare):
    outcome = compare(arrays(MCS) | {"tau": 0.3}, arrays(RIGHT) | {"tau": 0.7})
    says(outcome, "pass", "Taken for settings, with no value for each draw, and not tested: tau.")


def test_whole_numbers_on_one_side_are_named(compare):
    says(compare(MCS, RIGHT.round({"y": 0})), "fail", "y has only whole numbers in scs")


def test_a_header_on_one_side_only(run):
    MCS.to_csv("m", index=False)
    RIGHT.to_csv("s", index=False, header=False)
    assert "add a header line to s" in run("compare", "m", "s")[2]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[1]  0.3 -1.2  5.5\n[4] -0.4  7.1  0.2\n", "as R prints it"),
        ("[1]  0.3 -1.2  5.5\n", "as R prints it"),
        ("   a   b\n" + "1 0.1 0.2\n" * 400 + "   c\n1 0.3\n", "R's print wraps"),
        ("c(0.3, 1.2, 5.5)\n", "saveRDS"),
        ("structure(list(mu = c(0.3, 1.2,\n5.5)))\n", "saveRDS"),
        ("[0.3, 1.2, 5.5]\n", "JSON"),
        ('{"mu":{"0":0.3,"1":1.2}}', "JSON"),
        ("0.1 0.2 0.3 0.4 0.5\n" * 9 + "0.6 0.7\n", "ncolumns="),
    ],
    ids=range(8),
)
def test_printed_output_is_refused_with_what_to_save(tmp_path, text, advice):
    (path := tmp_path / "printed").write_text(text)
    for read in (lambda: read_draws([path]), lambda: read_observations(path, "2")):
        with pytest.raises(gir.UsageError, match=advice):
            read()


def test_values_that_r_printed_one_by_one_are_read(tmp_path):
    (path := tmp_path / "printed").write_text("[1] 0.3\n[1] 1.2\n[1] 5.5\n")
    assert read_observations(path).values.tolist() == [0.3, 1.2, 5.5]
