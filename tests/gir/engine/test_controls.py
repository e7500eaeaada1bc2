"""A pass needs a test that was shown to be able to fail."""

import math

import numpy as np
import pytest

import gir
from gir.result.verdict import Run, conclude
from tests.hard_cases import shared_uniform
from tests.models import kernel, model, normal_means, prior


def check(model, kernel, iterations=1500):
    return gir.check(model, kernel, seed=1, iterations=iterations)


def missed(result):
    assert result.verdict == "inconclusive"
    return [(control.name, control.variable) for control in result.controls if not control.caught]


def test_a_pass_names_the_controls():
    result = check(model, kernel, 400)
    assert [(c.name, c.caught) for c in result.controls] == [
        ("swapped data", True),
        ("mirrored move", True),
    ]
    assert "Controls caught: swapped data; mirrored move (mu)." in result.summary


def metropolis(steps, offset=1.0):
    """For independent normal means, whose target is off by `offset` where the steps are tiny."""
    steps = np.array(steps)

    @gir.batched
    def step(rng, params, data):
        x, centre = params["x"], data["y"] / 2 + offset * (steps < 0.01)
        new = x + steps * rng.standard_normal(x.shape)
        accept = -rng.exponential(size=x.shape) < (x - centre) ** 2 - (new - centre) ** 2
        return {"x": np.where(accept, new, x)}

    return normal_means(len(steps))[0], step


@pytest.mark.parametrize(("alpha", "needed"), [(0.05, 1e5), (1e-12, 1e12)])
def test_a_control_is_caught_on_no_less_evidence_than_a_failure_needs(alpha, needed):
    result = gir.check(model, kernel, seed=1, iterations=3000, alpha=alpha)
    curves = result._statistics.history.curves
    ends = [curves[f"{control.name} of {control.variable}"][-1][1] for control in result.controls]
    assert result.passed and len(ends) == 2 and min(ends) >= math.log(needed)


def test_steps_too_small_to_show_an_error():
    result = check(*metropolis([0.002]), 5000)
    assert missed(result) == [("mirrored move", "x")]
    assert "larger steps" in result.summary
    assert "narrower prior" in result.summary


def test_one_slow_coordinate_cannot_hide_behind_the_others():
    assert missed(check(*metropolis([1] * 7 + [0.002]), 3000)) == [("mirrored move", "x[7]")]
    assert check(*metropolis([1] * 8), 3000).passed


def test_nor_one_slow_variable_behind_a_likelihood():
    both = gir.Model(
        lambda rng: {"a": rng.normal(), "b": rng.normal()},
        lambda rng, p: {"y": rng.normal([p["a"], p["b"]])},
        log_likelihood=lambda p, d: -((d["y"] - [p["a"], p["b"]]) ** 2).sum(),
    )

    def step(rng, params, data):
        return {"a": rng.normal(data["y"][0] / 2, 0.5**0.5), "b": params["b"] + 1e-4 * rng.normal()}

    assert missed(check(both, step)) == [("mirrored move", "b")]


def scrambled(mu):
    """It fixes mu nearly, and no test function of ours can tell."""
    return math.sin(1000 * mu)


def test_a_dependence_on_the_data_that_no_test_function_sees():
    hidden = gir.Model(prior, lambda rng, params: {"y": scrambled(params["mu"])})
    result = check(hidden, lambda rng, params, data: prior(rng))
    assert missed(result) == [("swapped data", "the data")]
    assert "log_likelihood" in result.summary


def test_one_part_of_the_data_cannot_hide_behind_another():
    def simulate(rng, params):
        return {"x": rng.normal(), "y": rng.normal(params["mu"]), "w": scrambled(params["mu"])}

    def step(rng, params, data):
        return {"mu": rng.normal(0.8 * data["y"], 0.8**0.5)}

    assert missed(check(gir.Model(prior, simulate), step)) == [("swapped data", "w")]


def test_data_that_do_not_depend_on_the_params_need_no_control():
    result = check(
        gir.Model(prior, lambda rng, p: {"y": rng.normal()}), lambda rng, p, d: prior(rng), 400
    )
    assert (result.verdict, [c.name for c in result.controls]) == ("pass", ["mirrored move"])


def vague_regression(inflate):
    """An intercept, two simulated covariates and a precision, under a textbook's prior."""

    def draw(rng):
        return {"b": rng.normal(0, 1000, 3), "tau": rng.gamma(1)}

    def simulate(rng, params):
        x = rng.normal(size=(10, 2))
        return {
            "x": x,
            "y": rng.normal(params["b"][0] + x @ params["b"][1:], params["tau"] ** -0.5),
        }

    def step(rng, params, data):
        x, y = np.c_[np.ones(10), data["x"]], data["y"]
        v = np.linalg.inv(params["tau"] * x.T @ x + np.eye(3) / 1e6)
        b = params["tau"] * v @ x.T @ y + inflate * np.linalg.cholesky(v) @ rng.normal(size=3)
        return {"b": b, "tau": rng.gamma(6, 1 / (1 + ((y - x @ b) ** 2).sum() / 2))}

    return gir.Model(draw, simulate), step


@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (1.3, "fail")])
def test_gibbs_under_a_vague_prior(inflate, verdict):
    assert check(*vague_regression(inflate)).verdict == verdict


def test_the_bias_at_stationarity_grows_as_the_kernel_slows():
    fast, slow = (check(*normal_means(2, rho), 8000) for rho in (0, 0.95))
    # One step shows 1 − ρ of a bias, against noise of √(1 − ρ²): √39 times less.
    assert slow.hidden_bias > 3 * fast.hidden_bias
    assert "at stationarity" in slow.summary


def test_a_bias_well_beyond_that_bound_is_found():
    means, step = normal_means(2, 0.9)
    bias = 3 * check(means, step, 4000).hidden_bias
    shifted = gir.batched(lambda rng, p, d: {"x": step(rng, p, d)["x"] + 0.1 * bias})
    assert check(means, shifted, 4000).verdict == "fail"


def test_evidence_that_is_nan_is_no_pass():
    statistics = check(model, kernel, 300)._statistics
    run = Run(1e-5, 300, 1, "iterations", "300 calls")
    assert [conclude(run, statistics, x, [], []).verdict for x in (0, math.nan)] == [
        "pass",
        "inconclusive",
    ]


def test_chains_that_share_a_random_number_do_not_fail_for_it():
    result = check(*shared_uniform(), 15_000)
    assert result.passed or "share a random number" in result.summary
    assert check(*shared_uniform(wrong=True), 30_000).verdict == "fail"


@pytest.mark.parametrize(
    ("mean", "verdicts"),
    [(lambda y: y / 2, ["inconclusive"]), (lambda y: y.mean() / 2, ["inconclusive", "fail"])],
)
def test_being_right_for_one_chain_at_a_time_is_no_pass(mean, verdicts):
    step = gir.batched(lambda rng, p, d: {"x": 0 * p["x"] + mean(d["y"]) + rng.normal(0, 0.5**0.5)})
    result = check(normal_means(1)[0], step, 4000)
    assert result.verdict in verdicts
    assert result.verdict == "fail" or "share a random number" in result.summary


@pytest.mark.parametrize("alpha", [0.05, 1e-5])
def test_a_failure_needs_evidence_of_one_over_alpha(alpha):
    statistics = check(model, kernel, 300)._statistics
    run = Run(alpha, 300, 1, "iterations", "300 calls")
    results = [conclude(run, statistics, math.log(x / alpha), [], []) for x in (0.99, 1.01)]
    assert [result.verdict for result in results] == ["pass", "fail"]
    assert results[1].p_value == pytest.approx(alpha / 1.01)
