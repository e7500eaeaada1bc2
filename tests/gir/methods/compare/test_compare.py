import re

import numpy as np
import pytest
from scipy import stats

import gir
from tests.hard_cases import (
    cauchy_mean,
    renumbered_labels,
    single_precision,
    single_precision_with_a_likelihood,
)
from tests.models import autoregression, case, normal_means


def simulated(model, kernel, iterations, chains):
    mcs = gir.marginal_conditional(model, iterations=iterations, seed=1)
    return mcs, gir.successive_conditional(
        model, kernel, iterations=iterations, chains=chains, seed=1
    )


@pytest.mark.parametrize(
    ("chains", "method"), [(1, "asymptotic"), (4, "asymptotic"), (100, "mixed"), (2000, "exact")]
)
def test_the_papers_kernels(chains, method):
    right, wrong = (
        gir.compare(*simulated(*case(name), 10_000, chains)) for name in ("corrected", "original")
    )
    assert (right.verdict, wrong.verdict, right.method) == ("pass", "fail", method)
    assert {"psi", "phi"} <= {name for finding in wrong.findings for name in finding.variables}


def test_independent_chains_need_not_mix():
    assert gir.compare(*simulated(*normal_means(2, rho=0.99999), 4000, 1000)).verdict == "pass"


@pytest.mark.parametrize("rho", [0, 0.95, 0.999])
def test_the_level_holds_for_one_chain(rho):
    rng = np.random.default_rng(1)
    sides = [[{"x": autoregression(rng, r, 5000, 2)} for r in (0, rho)] for _ in range(20)]
    alarms = sum(gir.compare(*pair, alpha=0.05).verdict == "fail" for pair in sides)
    assert alarms <= stats.binom.isf(1e-3, 20, 0.05)


def test_too_few_effective_draws_is_inconclusive_with_an_estimate():
    rng = np.random.default_rng(1)
    mcs, chain = {"x": rng.normal(size=5000)}, autoregression(rng, 0.99, 400_000, 1)[:, 0]
    short = gir.compare(mcs, {"x": chain[:4000]})
    assert short.verdict == "inconclusive"
    needed = int(re.search(r"run about ([\d,]+)", short.summary)[1].replace(",", ""))
    assert 100 * 199 / 2 < needed < 400_000


def test_autocorrelated_mcs_draws_get_no_exact_test():
    rng = np.random.default_rng(1)
    result = gir.compare(
        {"x": autoregression(rng, 0.99, 40_000, 1)[:, 0]}, {"x": rng.normal(size=(500, 8))}
    )
    assert (result.method, result.verdict != "fail") == ("asymptotic", True)


def test_a_shift_beyond_the_range_of_the_ranks_fails():
    x = np.random.default_rng(1).normal(size=(2, 2000))
    assert gir.compare({"x": x[0]}, {"x": x[1] + 100}).verdict == "fail"


def test_a_stuck_column_is_inconclusive_and_a_nan_fails():
    a, b, c = np.random.default_rng(1).normal(size=(3, 2000))
    stuck = gir.compare({"u": a, "v": b}, {"u": c, "v": 0 * c + 1})
    assert (stuck.verdict, "v moved 0 times" in stuck.summary) == ("inconclusive", True)
    c[6] = np.nan
    assert "u is nan in scs draw 7" in gir.compare({"u": a}, {"u": c}).findings[0].message
    a[:20] = np.nan
    assert gir.compare({"u": a}, {"u": c}).verdict == "pass"


def test_plain_dicts_are_read_with_or_without_the_chain_axis():
    mcs, scs = (dict(side) for side in simulated(*normal_means(3), 2000, 1))
    with_axis = gir.compare(mcs, scs)
    flat = [{name: array[0] for name, array in side.items()} for side in (mcs, scs)]
    assert gir.compare(flat[0], scs).table == gir.compare(*flat).table == with_axis.table


@pytest.mark.parametrize("draws", [1, 3, 8, 20])
def test_a_few_draws_are_inconclusive(draws):
    assert gir.compare(*simulated(*normal_means(3), draws, 1)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("scs", "message"),
    [
        ({"z": np.ones(50)}, "share no column"),
        ({"x": np.ones((50, 4))}, "shape"),
        ({"x": np.ones((50, 3)), "y": np.ones(40)}, "one number of draws"),
        (np.ones(50), "dict of arrays"),
    ],
)
def test_sides_that_do_not_match_are_refused(scs, message):
    with pytest.raises(gir.UsageError, match=message):
        gir.compare({"x": np.ones((50, 3))}, scs)


def test_a_chain_that_crawls_in_the_tails_is_inconclusive():
    model, kernel = cauchy_mean()
    mcs = gir.marginal_conditional(model, iterations=10_000, seed=1)
    scs = gir.successive_conditional(model, kernel, iterations=100_000, chains=10, seed=1)
    chains = [{name: array[k] for name, array in scs.items()} for k in range(10)]
    assert {gir.compare(mcs, chain, alpha=0.01).verdict for chain in chains} == {"inconclusive"}


def test_an_infinity_fails_only_if_chance_cannot_explain_it():
    mcs, scs = np.random.default_rng(1).normal(size=(2, 5000))
    scs[7] = np.inf
    assert gir.compare({"x": mcs}, {"x": scs}).verdict == "inconclusive"
    scs[::200] = np.inf
    assert gir.compare({"x": mcs}, {"x": scs}).verdict == "fail"


@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (1.5, "fail")])
def test_chains_that_begin_at_the_mcs_draws(inflate, verdict):
    (model, kernel), rng = normal_means(30, 0.9, inflate), np.random.default_rng(1)
    params = model.prior(rng, 2000)
    states = [params | model.simulate(rng, params)]
    for _ in range(2):
        data = model.simulate(rng, params) if states[1:] else {"y": states[0]["y"]}
        states.append((params := kernel(rng, params, data)) | data)
    result = gir.compare(states[0], {k: np.stack([s[k] for s in states[1:]], axis=1) for k in "xy"})
    assert (result.verdict, "begin at the mcs draws" in result.notes[0]) == (verdict, True)


def test_a_counter_that_starts_again_splits_arrays_into_chains_as_it_does_a_file():
    rng = np.random.default_rng(1)
    scs = {"iteration": np.tile(np.arange(5), 200), "mu": rng.normal(size=1000)}
    result = gir.compare({"mu": rng.normal(size=4000)}, scs)
    assert (result.verdict, result.method, "in 200 chains" in result.summary) == (
        "pass",
        "exact",
        True,
    )


@pytest.mark.parametrize(
    "hard", [single_precision, single_precision_with_a_likelihood, renumbered_labels]
)
@pytest.mark.parametrize(("wrong", "verdict"), [(False, "pass"), (True, "fail")])
def test_rounding_and_labels_are_treated_as_in_a_check(hard, wrong, verdict):
    assert gir.compare(*simulated(*hard(wrong), 4000, 1000)).verdict == verdict
