import itertools
import json
from functools import partial

import numpy as np
import pytest

import gir
from gir.output.json import as_json
from tests import fits
from tests.fits import RIGHT, WRONG, calibrate, normal, normal_fit


@pytest.mark.parametrize(
    ("name", "variable", "words"),
    [
        ("Modrák: right margins, no correlation", "mu", ""),
        ("an sd a tenth too large", "mu", "more"),
        ("no Jacobian", "rate", "smaller"),
        ("one of ten coefficients off by 0.3 sd", "b", "b[6] is larger"),
        ("even prior odds for a label", "z", ""),
        ("importance draws without their weights", "mu", "more"),
    ],
)
def test_a_wrong_fit_fails_and_is_named(name, variable, words):
    result = calibrate(WRONG[name], seed=1)
    assert (result.verdict, result.stopped, result.cause) == ("fail", "evidence", "target")
    assert variable in result.findings[0].variables
    assert words in result.findings[0].message


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_fit_passes(name):
    result = calibrate(RIGHT[name], seed=1, fits=300 if "narrow" in name else 120)
    assert result.passed, result
    assert "could still hide" in result.summary
    assert result.controls and all(control.caught for control in result.controls)


def test_a_posterior_too_narrow_for_the_pilot_is_judged_by_ranks():
    wide = calibrate(fits.of_narrow(scale=3), seed=1)
    assert "theta are too spread out" in wide.findings[0].message
    assert sum(wide.parameters[0].ranks) < wide.fits - 10  # Some data sets had two fits.
    biased = calibrate(fits.of_narrow(bias=-1), seed=1)
    assert "theta are too small" in biased.findings[0].message
    assert calibrate(fits.of_narrow(), seed=1, fits=60).verdict == "inconclusive"


def test_chains_that_depend_on_each_other_raise_no_false_alarm():
    def walkers(rng, data):
        return {"theta": np.tile(fits.narrow_fit(rng, data, rho=0.995)["theta"], (4, 1))}

    assert gir.calibrate(fits.narrow, walkers, seed=1, fits=300).verdict != "fail"


def test_fits_are_counted_and_no_second_one_is_spent_where_the_first_bet_sees():
    seen = []

    def fit(rng, data):
        seen.append(data["y"][0])
        return normal_fit(rng, data)

    for budget in (1, 2, 45):
        seen.clear()
        result = gir.calibrate(normal, fit, seed=1, fits=budget)
        assert result.fits == len(seen) == budget
        assert result.passed == (budget == 45)
    assert len(set(seen)) == 44


def test_too_short_a_burn_in_is_told_from_a_wrong_target():
    result = calibrate(WRONG["no burn-in"], seed=1)
    assert (result.cause, "burn-in is too short" in result.findings[0].message) == ("burn-in", True)
    assert (
        calibrate(
            fits.of_normal(fits.no_burn_in, rho=0.998), seed=1, fits=60, stop_early=False
        ).cause
        == "drifting"
    )


def test_the_sizes_of_an_error_hold_the_true_ones():
    result = gir.calibrate(
        normal, partial(normal_fit, scale=0.6, bias=0.5), seed=1, fits=400, stop_early=False
    )
    (mu,) = result.parameters
    covered = np.mean(abs(np.random.default_rng(1).normal(-0.5, 1, 10**6)) < 0.6 * 1.2816)
    for estimate, true in ((mu.bias, 0.5), (mu.sd_ratio, 0.6), (mu.coverage_80, covered)):
        assert abs(estimate.value - true) < estimate.high - estimate.low < 0.3  # Four errors.
    assert 150 < mu.effective_draws <= result.draws_per_fit == 200
    slow = gir.calibrate(normal, partial(normal_fit, rho=0.9, draws=2000), seed=1, fits=20)
    assert slow.effective_draws == pytest.approx(2000 * 0.1 / 1.9, rel=0.25)


def test_another_prior_needs_its_ratio_and_its_errors_still_show():
    assert calibrate(WRONG["a flat prior for N(0, 1)"], seed=1).verdict == "fail"
    wrong = partial(fits.flat_fit, scale=0.6)
    result = gir.calibrate(normal, wrong, log_prior_ratio=fits.flat_ratio, seed=1)
    assert (result.verdict, 0.7 < result.acceptance < 1) == ("fail", True)


def test_a_fit_whose_draws_are_all_rejected_cannot_pass():
    def far(rng, data):
        return {"z": rng.integers(5, 9, (50, 5))}

    def ratio(params, data):
        return 0.0 if params["z"].max() < 2 else -np.inf

    result = gir.calibrate(fits.labels, far, log_prior_ratio=ratio, seed=1, fits=60)
    assert (result.verdict, "On 59 of 59 data" in result.summary) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("shift", "words"),
    [
        (lambda data: 100 * (data["y"].mean() > 1), "nearly all draws lay where"),
        (lambda data: 2.5 * (data["y"].mean() > 1), "nearly all draws lay where"),
        (lambda data: 100 * (np.arange(fits.DRAWS) < 50), "25% of the draws lay where"),
    ],
)
def test_draws_that_the_prior_ratio_hides_allow_no_pass(shift, words):
    def astray(rng, data):
        return {"mu": fits.flat_fit(rng, data)["mu"] + shift(data)}

    result = gir.calibrate(normal, astray, log_prior_ratio=fits.flat_ratio, seed=1, fits=80)
    assert (result.verdict, words in result.summary) == ("inconclusive", True)


def test_failed_fits_are_counted_and_many_allow_no_pass():
    result = gir.calibrate(normal, partial(fits.sometimes_failing, above=0.3), seed=1, fits=200)
    assert (result.verdict, "fits failed on" in result.summary) == ("inconclusive", True)
    first = json.loads(as_json(result))["first_failed_fit"]
    assert 50 < result.failed_fits < 110 and np.mean(first["data"]["y"]) > 0.3
    assert repr(first["data"]["y"][0]) in "".join(result.notes)


def test_a_fit_that_always_fails_is_an_error_with_its_cause():
    with pytest.raises(gir.UsageError, match=r"first 8 data sets.*KeyError.*'y': array") as caught:
        gir.calibrate(normal, lambda rng, data: data["x"])
    assert isinstance(caught.value.__cause__, KeyError)


def seeded_globally(rng, data):
    np.random.seed(0)
    return normal_fit(np.random, data)


def from_a_random_start(rng, data):
    return {
        "mu": data["y"].sum() / 11
        + fits.SD * fits.chain(np.random.default_rng(1), 0.97, start=rng.normal())
    }


@pytest.mark.parametrize(
    "case",
    [
        fits.Case(normal, lambda rng, data: normal_fit(np.random.default_rng(12345), data)),
        fits.Case(normal, lambda rng, data: normal_fit(np.random.default_rng(1), data, draws=1)),
        fits.Case(fits.labels, lambda rng, data: fits.labels_fit(np.random.default_rng(1), data)),
        fits.Case(normal, seeded_globally),
        fits.Case(normal, from_a_random_start),
    ],
)
def test_a_fit_that_repeats_its_random_numbers_is_named_at_once(case):
    result = calibrate(case, seed=1)
    assert (result.verdict, result.fits) == ("inconclusive", 2)
    assert "repeats its random numbers" in result.summary


@pytest.mark.parametrize("seeded", [True, False])
def test_discrete_draws_that_seldom_move_are_compared_on_more_data_sets(seeded):
    model = gir.Model(
        lambda rng: {"z": rng.integers(2)}, lambda rng, p: {"y": rng.normal(p["z"], 0.5)}
    )

    def fit(rng, data):
        uniforms = (np.random.default_rng(4) if seeded else rng).random(40)
        return {"z": 1 * (uniforms < 1 / (1 + np.exp(2 - 4 * data["y"])))}

    result = gir.calibrate(model, fit, seed=1, fits=100)
    assert result.verdict == ("inconclusive" if seeded else "pass")
    assert ("repeats its random numbers" in result.summary) == seeded


def test_a_point_estimate_is_no_repetition_but_a_wrong_fit():
    result = gir.calibrate(normal, partial(normal_fit, scale=0), seed=1)
    assert result.verdict == "fail"


@pytest.mark.parametrize("wrong", [False, True])
def test_params_that_a_fit_leaves_out_are_not_tested(wrong):
    case = fits.of_scales(freedom=3 if wrong else 8)
    tests = {"square": lambda p, d: p["sigma"] ** 2, "ratio": lambda p, d: p["mu"] / p["sigma"]}
    model = gir.Model(fits.scale_prior, case.model.simulate, test_functions=tests)
    result = gir.calibrate(
        model, lambda rng, data: {"sigma": case.fit(rng, data)["sigma"]}, seed=1, fits=60
    )
    assert (result.verdict, result.left_out) == ("fail" if wrong else "pass", ["mu", "ratio"])


@pytest.mark.parametrize("wrong", [False, True])
def test_a_list_of_states_may_hold_text_and_values_of_any_length(wrong):
    def state(rng, count):
        return {"kind": "few" if count < 2 else "many", "x": rng.normal(size=count)}

    model = gir.Model(
        lambda rng: state(rng, rng.integers(1, 3)), lambda rng, p: {"y": rng.normal(len(p["x"]))}
    )

    def fit(rng, data):
        chance = 1 / (1 + np.exp(1.5 - data["y"] + 2 * wrong))
        return [state(rng, 1 + (rng.random() < chance)) for _ in range(40)]

    assert gir.calibrate(model, fit, seed=1, fits=150).verdict == ("fail" if wrong else "pass")


def test_the_papers_wrong_order_fails_from_theta_alone():
    result = gir.calibrate(*gir.load("original-fit", burn=30, keep=150), seed=1)
    assert (result.verdict, result.left_out) == ("fail", ["psi", "phi", "tau"])


def test_the_assertion_raises_the_report():
    assert gir.testing.assert_calibrated(normal, normal_fit, seed=1, fits=40).fits == 40
    with pytest.raises(AssertionError, match=r"fail, with seed=1(.|\n)*spread out"):
        gir.testing.assert_calibrated(normal, partial(normal_fit, scale=2), seed=1)


def test_ctrl_c_gives_the_verdict_so_far():
    calls = itertools.count()

    def fit(rng, data):
        if next(calls) == 30:
            raise KeyboardInterrupt
        return normal_fit(rng, data)

    result = gir.calibrate(normal, fit, seed=1)
    assert (result.stopped, result.fits) == ("interrupt", 30)


def test_ranks_that_look_wrong_allow_no_pass_before_they_prove_it():
    for seed in (1, 2, 3):
        assert not calibrate(fits.of_narrow(scale=1.6), seed=seed, fits=260).passed


def one_mode(rng, data):
    return {"m": rng.choice([-1, 1]) * np.abs(normal_fit(rng, data)["mu"])}


def one_draw_many_times(rng, data):
    return [{"mu": normal_fit(rng, data)["mu"][0]}] * 50


SIGNED = gir.Model(
    lambda rng: {"m": rng.normal()},
    lambda rng, p: {"y": rng.normal(p["m"] * rng.choice([-1, 1]), 1, 10)},
)


def one_mode_beside_a_slow_parameter(rng, data):
    return one_mode(rng, data) | {"b": fits.chain(rng, 0.95)}


WITH_ANOTHER = gir.Model(lambda rng: {"m": rng.normal(), "b": rng.normal()}, SIGNED.simulate)


@pytest.mark.parametrize(
    ("model", "fit"),
    [
        (SIGNED, one_mode),
        (WITH_ANOTHER, one_mode_beside_a_slow_parameter),
        (normal, one_draw_many_times),
    ],
)
def test_draws_with_the_right_marginal_that_do_not_mix_allow_no_pass(model, fit):
    result = gir.calibrate(model, fit, seed=1, fits=150)
    assert (result.verdict, "only part of the posterior" in result.summary) == (
        "inconclusive",
        True,
    )
