"""Failures with a cause of their own: rare values beyond the prior, and repeated random numbers."""

import numpy as np
import pytest

import gir
from gir.comparison.extremes import Extremes, SupportStatistics
from gir.methods.check import support_search
from gir.values.variable import Variable
from tests.models import kernel, model


def rarely(draw, spoil):
    """A prior, and a kernel that draws from it but is grossly wrong once in 500 calls."""

    def step(rng, params, data):
        x = draw(rng)
        return {"t": spoil(x) if rng.random() < 1 / 500 else x}

    return gir.Model(lambda rng: {"t": draw(rng)}, lambda rng, params: {}), step


@pytest.mark.parametrize(
    ("draw", "spoil", "words"),
    [
        (lambda rng: rng.gamma(2), np.negative, "t is sometimes negative"),
        (lambda rng: rng.random(), lambda t: 1 + t / 100, "t is sometimes above"),
        (lambda rng: rng.poisson(3), lambda t: t + 0.5, "not a whole number"),
        (lambda rng: rng.choice([-1, 1]) * (1 + rng.random()), lambda t: t / 3, "between -1"),
        (lambda rng: np.sort(rng.normal(size=3)), lambda t: t[[1, 0, 2]], "step between entries"),
    ],
)
def test_a_rare_value_that_the_prior_never_gives_fails(draw, spoil, words):
    result = gir.check(*rarely(draw, spoil), seed=1, iterations=10_000)
    assert (result.verdict, result.p_value <= result.alpha) == ("fail", True)
    assert words in result.findings[-1].message
    assert "the prior never gives" in result.findings[-1].message


def test_far_values_that_the_prior_gives_too_are_no_error():
    def heavy(rng):
        return rng.standard_cauchy(3) ** 3

    assert gir.check(*rarely(heavy, lambda t: t), seed=1, iterations=10_000).passed


def test_values_that_no_search_has_cleared_allow_no_pass(monkeypatch):
    monkeypatch.setattr(support_search, "MOST_DRAWS", 0)
    result = gir.check(*rarely(lambda rng: rng.gamma(2), np.negative), seed=1, iterations=12_000)
    assert (result.verdict, "sometimes negative" in result.summary) == ("inconclusive", True)


def test_as_many_suspect_chains_as_are_counted_allow_no_pass_however_many_statistics():
    x = Variable("x", (64,))
    statistics = SupportStatistics(
        [x], np.random.default_rng(1).normal(size=(64, 100)), np.zeros(64, bool)
    )
    top = np.zeros((len(statistics), 24))
    top[0] = 9
    search = support_search.SupportSearch(Extremes(top, 6000, np.ones(len(top)), 4000))
    assert search.open_suspect(statistics).surprise > support_search.BARS_A_PASS


def seeds_numpy(rng, params, data):
    np.random.seed(1)
    return {"mu": kernel(np.random, params, data)["mu"] + 1e-3 * rng.normal()}


def seeds_itself(rng, params, data):
    return kernel(np.random.default_rng(12345), params, data)


@pytest.mark.parametrize(
    "step", [seeds_itself, seeds_numpy, gir.Sweep(first=kernel, mu=seeds_itself)]
)
def test_a_kernel_that_repeats_its_random_numbers_is_named(step):
    result = gir.check(model, step, seed=1)
    assert result.verdict == "fail"
    assert "repeats its random numbers" in result.findings[0].message


def test_a_wrong_kernel_with_fresh_numbers_or_a_derived_variable_is_not():
    derived = gir.Model(
        lambda rng: {"mu": (mu := rng.normal()), "e": np.exp(mu)}, lambda rng, p: {}
    )
    sweep = gir.Sweep(
        mu=lambda rng, p, d: {"mu": rng.normal(1)}, e=lambda rng, p, d: {"e": np.exp(p["mu"])}
    )
    result = gir.check(derived, sweep, seed=1)
    assert (result.verdict, "repeats" in str(result)) == ("fail", False)
