import numpy as np
import pytest
from scipy import special, stats

import gir
from tests.models import case

# The original kernel's stationary law at n = 5, a = 0.5, computed apart from this project from
# two million draws: each value, its standard error, and the value under the prior.
LAW = {
    "mean log phi": (-2.953, 0.002, special.digamma(0.5) - special.digamma(2.5)),
    "mean log tau": (1.371, 0.001, special.digamma(2.5) + np.log(2)),
    "mean tau": (5.085, 0.006, 5),
    "mean psi": (1.999, 0.001, 2),
    "low phi": (0.0258, 0.0001, 0.01),
    "low tau": (0.0191, 0.0002, 0.01),
    "high tau": (0.0150, 0.0001, 0.01),
}


@pytest.mark.parametrize("name", ["original", "corrected", "alternative"])
def test_the_stationary_law(name):
    scs = gir.successive_conditional(*case(name), iterations=400_000, chains=200, seed=1)
    psi, phi, tau = (np.exp(scs[f"log_{key}"][:, 200:]) for key in ("psi", "phi", "tau"))
    low, high = stats.gamma.ppf([0.01, 0.99], 2.5, scale=2)
    values = [
        np.log(phi),
        np.log(tau),
        tau,
        psi,
        phi < stats.beta.ppf(0.01, 0.5, 2),
        tau < low,
        tau > high,
    ]
    for (key, (wrong, error, right)), draws in zip(LAW.items(), values, strict=True):
        means = draws.reshape(200, -1).mean(axis=1)
        expected, error = (wrong, error) if name == "original" else (right, 0)
        assert abs(means.mean() - expected) < 4.5 * np.hypot(stats.sem(means), error), key


@pytest.mark.parametrize(
    ("name", "settings", "verdict"),
    [
        ("corrected", {"a": 0.001}, "pass"),
        ("alternative", {"a": 0.001}, "pass"),
        ("corrected-full", {"a": 0.001}, "pass"),
        ("alternative-full", {"a": 0.001}, "pass"),
        ("corrected", {"a": 50}, "pass"),
        ("corrected", {"n": 1}, "pass"),
        ("alternative", {"n": 1}, "pass"),
        ("original", {"n": 1}, "fail"),
        ("original", {"a": 0.01}, "fail"),
        ("alternative", {"a": 0.01, "floor": 1e-20}, "fail"),
    ],
)
@pytest.mark.usefixtures("slow")
def test_extreme_settings(name, settings, verdict):
    # At a = 0.001 few draws have a signal in y, so the control with swapped data needs many.
    iterations = 10_000 if verdict == "pass" and "full" not in name else 250_000
    assert gir.check(*case(name, **settings), seed=1, iterations=iterations).verdict == verdict


def test_a_thousand_coordinates():
    assert gir.check(*case("corrected", n=1000), seed=1, iterations=300).verdict == "pass"
    assert gir.check(*case("original", n=1000), seed=1, iterations=300).verdict == "fail"


def test_the_original_is_found_in_600_calls_and_named_in_the_papers_terms():
    result = gir.check(*case("original"), seed=1, iterations=600, stop_early=False)
    assert result.findings[0].message.startswith("psi and phi are more positively related")
