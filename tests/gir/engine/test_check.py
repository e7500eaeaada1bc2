"""The verdict. Checks run at alpha = 1e-5, so a correct kernel passes on any seed."""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

import gir
from tests.hard_cases import HARD, barely_mixing, slow_mixing
from tests.models import kernel, model, normal_means, prior, simulate, slowed, too_wide


def test_a_correct_kernel_passes_and_says_what_could_hide():
    small, large = (gir.check(*normal_means(2), seed=1, iterations=n) for n in (2000, 32_000))
    assert (large.verdict, large.passed, large.findings) == ("pass", True, [])
    assert (large.kernel_calls, large.seed, large.stopped) == (32_000, 1, "iterations")
    assert large.largest_hidden_effect < small.largest_hidden_effect / 2
    assert "could still hide" in large.summary


def test_a_wrong_kernel_fails_early_and_is_named():
    result = gir.check(model, too_wide, seed=1)
    assert (result.verdict, result.stopped, bool(result)) == ("fail", "evidence", False)
    assert result.p_value <= 1e-5
    assert result.kernel_calls < 600
    assert all("mu" in finding.variables for finding in result.findings)
    assert re.search(
        r"its sd should be about 0.3\d, and is [\d.]+ times that", result.findings[0].message
    )
    assert "updates only mu" in result.notes[-1]


def test_products_that_echo_a_wrong_marginal_are_folded():
    findings = gir.check(model, too_wide, seed=1, iterations=5000, stop_early=False).findings
    products = [finding.test_function for finding in findings if " × " in finding.test_function]
    assert findings[0].test_function.endswith(("residual of mu", "pivot of mu"))
    assert not any("residual of mu" in name or "pivot of mu" in name for name in products)


def test_the_whole_budget_can_be_used_after_a_rejection():
    result = gir.check(model, too_wide, seed=1, iterations=3000, stop_early=False)
    assert (result.verdict, result.kernel_calls) == ("fail", 3000)


@pytest.mark.parametrize("hard", HARD)
def test_hard_kernels_pass_and_their_twins_fail(hard):
    calls = 20_000 if hard is slow_mixing else 3000
    assert gir.check(*hard(), seed=1, iterations=calls).verdict == "pass"
    assert gir.check(*hard(wrong=True), seed=1).verdict == "fail"


def test_a_kernel_that_barely_mixes_neither_fails_nor_passes():
    assert gir.check(*barely_mixing(), seed=1, iterations=6000).verdict == "inconclusive"
    assert gir.check(*barely_mixing(wrong=True), seed=1).verdict == "fail"


def test_an_error_in_one_coordinate_of_thousands_is_found():
    means, step = normal_means(2000)

    def shifted(rng, params, data):
        new = step(rng, params, data)
        new["x"][:, 1234] += 0.5
        return new

    assert gir.check(means, step, seed=1, iterations=600).verdict == "pass"
    assert (
        "x[1234]"
        in gir.check(means, gir.batched(shifted), seed=1, iterations=3000).findings[0].message
    )


@pytest.mark.parametrize("iterations", [1, 7, 257, 300, 4321])
def test_kernel_calls_are_counted_exactly(iterations):
    calls = itertools.count()

    def counted(rng, params, data):
        next(calls)
        return kernel(rng, params, data)

    result = gir.check(model, counted, seed=1, iterations=iterations)
    assert result.kernel_calls == next(calls) == iterations
    assert result.verdict == ("inconclusive" if iterations < 100 else "pass")


def test_a_fresh_seed_is_reported_and_repeats_the_run():
    first = gir.check(model, too_wide)
    assert gir.check(model, too_wide, seed=first.seed) == first
    assert gir.check(model, too_wide, seed=first.seed + 1) != first


def test_long_chains_get_new_data_at_each_step_and_short_ones_keep_theirs():
    chains, last = [], {}

    def watched(rng, params, data):
        if params != last:
            chains.append([])
        chains[-1].append(data["y"][0])
        last.update(kernel(rng, params, data))
        return last

    gir.check(model, watched, seed=1, iterations=1000)
    assert {(len(chain), len(set(chain))) for chain in chains} == {(1, 1), (4, 1), (16, 16)}


def test_a_kernel_that_ignores_the_data_fails():
    assert gir.check(model, lambda rng, params, data: prior(rng), seed=1).verdict == "fail"


def test_state_kept_between_calls_is_caught():
    first = {}

    def cached(rng, params, data):
        return kernel(rng, params, first.setdefault("data", data))

    assert gir.check(model, cached, seed=1).verdict == "fail"


def test_a_coordinate_that_stands_still_is_named():
    means, step = normal_means(3)

    def partial(rng, params, data):
        new = step(rng, params, data)["x"]
        new[:, 1] = params["x"][:, 1]
        return {"x": new}

    result = gir.check(means, gir.batched(partial), seed=1, iterations=2000)
    assert result.verdict == "inconclusive"
    assert "x[1] moved 0 times" in result.summary
    assert "x[0]" not in result.summary
    identity = gir.check(model, lambda rng, params, data: params, seed=1, iterations=500)
    assert "mu moved 0 times" in identity.summary


def test_a_constant_need_not_move_but_must_stay():
    fixed = gir.Model(lambda rng: prior(rng) | {"sd": 1.0}, simulate)
    assert gir.check(fixed, kernel, seed=1, iterations=1000).passed
    result = gir.check(fixed, lambda *state: kernel(*state) | {"sd": 1.01}, seed=1)
    assert result.findings[0].variables == ["sd"]


def test_a_time_limit_gives_the_verdict_so_far():
    result = gir.check(model, slowed(kernel, 0.05), seed=1, max_seconds=1)
    assert (result.verdict, result.stopped) == ("inconclusive", "max_seconds")
    assert "time limit" in result.summary


def test_ctrl_c_gives_the_verdict_so_far():
    calls = itertools.count()

    def interrupted(rng, params, data):
        if next(calls) == 1500:
            raise KeyboardInterrupt
        return kernel(rng, params, data)

    result = gir.check(model, interrupted, seed=1)
    assert (result.verdict, result.stopped) == ("pass", "interrupt")
    assert 1400 < result.kernel_calls <= 1500


def test_user_test_functions_and_the_likelihood_are_scored():
    hidden = gir.Model(
        prior,
        lambda rng, params: {"box": simulate(rng, params)["y"].__iter__},
        log_likelihood=lambda p, d: -sum((y - p["mu"]) ** 2 for y in d["box"]()),
        test_functions={"gap": lambda p, d: abs(np.mean([*d["box"]()]) - p["mu"])},
    )
    result = gir.check(
        hidden, lambda rng, p, d: too_wide(rng, p, {"y": np.r_[*d["box"]()]}), seed=1
    )
    assert result.findings[0].variables[0] in ("gap", "log_likelihood")
    assert {"gap", "log_likelihood"} < {row.g for row in result.table}


@pytest.mark.usefixtures("slow")
def test_geweke_z_is_standard_normal_however_slow_the_mixing():
    runs = (gir.check(*normal_means(5, 0.99), seed=s, iterations=400) for s in range(12))
    z = [row.z for run in runs for row in run.table[:5]]
    assert stats.kstest(z, "norm").pvalue > 1e-4


def test_too_many_coordinates_are_refused():
    huge = gir.Model(lambda rng: np.zeros(100_001), lambda rng, params: {})
    with pytest.raises(gir.UsageError, match="limit is 100,000"):
        gir.check(huge, kernel)


@pytest.mark.parametrize(
    "option",
    [
        {"alpha": 1},
        {"alpha": 0},
        {"iterations": 0},
        {"iterations": 1.5},
        {"seed": -1},
        {"jobs": 0},
        {"max_seconds": np.nan},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(gir.UsageError, match=next(iter(option))):
        gir.check(model, kernel, **option)


def test_assert_correct_passes_only_a_pass():
    assert gir.testing.assert_correct(model, kernel, iterations=1000).passed
    with pytest.raises(AssertionError, match=r"(?s)fail, with seed=7.*mcs mean.*FAIL"):
        gir.testing.assert_correct(model, too_wide, seed=7)
    with pytest.raises(AssertionError, match="inconclusive"):
        gir.testing.assert_correct(model, kernel, iterations=20)
