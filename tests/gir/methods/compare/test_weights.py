"""Weighted draws of x ~ N(0, 1). Without their weights they have another distribution."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import gir
from tests.gir.methods.compare.outcomes import says

N = 4000
MCS = pd.DataFrame({"x": np.random.default_rng(1).normal(size=N)})


def metropolis(sd=1.0):
    """The points that a chain for N(0, sd²) visited, and how long it stayed at each."""
    rng = np.random.default_rng(2)
    rows = [[1, rng.normal(0, sd)]]
    for step, u in zip(rng.normal(0, 6, 60_000), rng.random(60_000), strict=True):
        x = rows[-1][1]
        if np.log(u) < (x**2 - (x + step) ** 2) / (2 * sd**2):
            rows.append([0, x + step])
        rows[-1][0] += 1
    return pd.DataFrame(rows, columns=["weight", "x"])


def importance(name, proposal=2.0, target=1.0, seed=3, logs=False):
    x = np.random.default_rng(seed).normal(0, proposal, N)
    log_weights = x**2 / 2 * (proposal**-2 - target**-2)
    return pd.DataFrame({"x": x, name: log_weights - 900 if logs else np.exp(log_weights)})


COUNTS = metropolis()


def test_counts_of_repeats_give_the_result_of_the_whole_chain():
    whole = gir.compare(MCS, {"x": COUNTS.x.repeat(COUNTS.weight).to_numpy()})
    result = gir.compare(MCS, COUNTS, weights="weight")
    assert (result.verdict, result.table, result.kernel_calls) == ("pass", whole.table, 60_001)


def test_a_column_of_weights_is_never_left_out_unasked(compare):
    says(compare(MCS, COUNTS), "error", "s: weight may hold", "--weights weight", "--ignore weight")
    says(compare(MCS, COUNTS, "--weights", "weight"), "pass", "Each row was repeated")
    says(compare(MCS, COUNTS.rename(columns=str.upper), "--weights", "weight"), "pass")
    says(compare(MCS, metropolis(1.3), "--weights", "weight"), "fail")
    says(compare(MCS, COUNTS, "--ignore", "weight"), "fail")
    says(compare(MCS, COUNTS, "--weights", "wieght"), "error", "did you mean 'weight'")


def test_cobayas_weights_need_no_flag(compare):
    says(compare(MCS, COUNTS.assign(minuslogpost=COUNTS.x**2 / 2)), "pass", "was repeated")


@pytest.mark.parametrize(
    ("name", "logs"),
    [(name, False) for name in ("weights", "w", "Importance Weight", "weight__")]
    + [(name, True) for name in ("log_weight", "logw", "lw", "stats.log_weights")],
)
def test_importance_weights(name, logs):
    right = importance(name, logs=logs)
    wrong = importance(name, proposal=1, target=0.7, logs=logs)  # It would pass without them.
    for sides in ((MCS, right), (MCS, wrong), (right, MCS)):
        with pytest.raises(gir.UsageError, match=f"weights='{name}'"):
            gir.compare(*sides)
    assert [gir.compare(MCS, s, weights=name).verdict for s in (right, wrong)] == ["pass", "fail"]


@pytest.mark.parametrize(("target", "verdict"), [(1, "pass"), (1.4, "fail")])
def test_the_posterior_packages_weights_need_no_flag(compare, target, verdict):
    scs = importance(".log_weight", target=target, logs=True)
    says(compare(MCS, scs.assign(chain=np.arange(N) // 10)), verdict, "resampled", "asymptotic")
    long = scs.assign(again=scs.x**2).reset_index(names=".draw").melt([".draw", ".log_weight"])
    says(compare(MCS.assign(again=MCS.x**2), long), verdict, "resampled")


def test_the_level_holds_with_importance_weights():
    def fails(seed):
        mcs = {"x": np.random.default_rng([seed, 1]).normal(size=N)}
        scs = importance("w", proposal=3, seed=seed)
        return gir.compare(mcs, scs, weights="w", alpha=0.05).verdict == "fail"

    assert sum(map(fails, range(20))) <= stats.binom.isf(1e-3, 20, 0.05)


def test_weights_with_no_variance_are_refused(compare):
    says(compare(MCS, importance("w", proposal=0.3), "--weights", "w"), "error", "Pareto shape")


def test_weights_that_lie_beside_the_variables():
    scs = importance("weights")
    x, weights = (xr.Dataset({k: (("chain", "draw"), [scs[k]])}) for k in scs)
    for form in (
        scs.set_index("weights"),
        scs.to_dict("records"),
        xr.DataTree.from_dict({"posterior": x, "sample_stats": weights}),
        x.assign_coords(weights),
    ):
        with pytest.raises(gir.UsageError, match="may hold the weights"):
            gir.compare(MCS, form)
        assert gir.compare(MCS, form, weights="weights").verdict == "pass"


def test_weights_that_do_not_fit_the_draws(compare):
    scs = {"x": COUNTS.x.to_numpy(), "weight": COUNTS.weight.to_numpy()[1:]}
    says(compare(MCS, scs), "error", "--weights weight")
    says(compare(MCS, scs, "--weights", "weight"), "error", "one number for each")


@pytest.mark.parametrize(
    ("cell", "message"),
    [(-1, "is -1 in draw 8"), ("nan", "is nan in draw 8"), ("inf", "is inf"), ("x", "s, line 9")],
)
def test_a_bad_weight_is_named(compare, cell, message):
    scs = COUNTS[:500].astype(object)
    scs.loc[7, "weight"] = cell
    says(compare(MCS, scs), "error", "may hold the weights")
    says(compare(MCS, scs, "--weights", "weight"), "error", message)


def test_equal_weights_on_the_other_side_do_not_make_them_a_variable(compare):
    says(compare(MCS.assign(weight=1), COUNTS), "error", "--pair weight=weight")
    says(compare(MCS.assign(weight=1), COUNTS, "--weights", "weight"), "pass")
    says(compare(MCS.assign(weight=1), COUNTS, "--pair", "weight=weight"), "fail")


def test_a_variable_of_the_model_may_be_called_weight(compare):
    other = pd.DataFrame({"x": np.random.default_rng(4).normal(size=N)})
    mcs, scs = (table.assign(weight=np.exp(table.x)) for table in (MCS, other))
    says(compare(mcs, scs), "pass", "x, weight")
    says(compare(mcs, scs.assign(weight=2 * scs.weight)), "fail", "was tested as a variable")
    says(compare(MCS, other.assign(w=other.x, weight=1)), "pass", "not tested: w, weight")


def test_leading_weights_with_no_header(compare):
    says(compare(MCS, COUNTS, header=False), "error", "its first may hold the weights")
