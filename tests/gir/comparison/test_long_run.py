import numpy as np
import pytest
from scipy import stats

from gir.comparison.long_run_variance import effective_draws, variance_of_mean
from gir.comparison.qq import qq
from gir.comparison.statistics import ks_distance
from tests.models import autoregression


@pytest.mark.parametrize("rho", [0, 0.9, 0.99])
def test_the_long_run_variance_of_an_autoregression_errs_on_the_safe_side(rho):
    series = autoregression(np.random.default_rng(1), rho, 50_000, 100).T
    ratios = variance_of_mean(series)[0] * 50_000 * (1 - rho) / (1 + rho)
    assert 1 - 4 * stats.sem(ratios) < ratios.mean() < 1.3


def test_chains_that_disagree_have_few_effective_draws():
    x = np.random.default_rng(1).normal(size=4000)
    agree, disagree, stuck = map(effective_draws, [x, x + 3 * (np.arange(4000) > 2000), 0 * x])
    assert agree > 1000
    assert disagree < 10
    assert stuck == 1


def test_the_band_holds_under_autocorrelation_and_a_naive_one_does_not():
    rng = np.random.default_rng(1)
    pairs = [
        (rng.normal(size=(1, 20_000)), autoregression(rng, 0.95, 20_000, 1).T) for _ in range(40)
    ]
    most = stats.binom.isf(1e-4, 40, 0.05)
    assert sum(qq(a, b, False).outside.any() for a, b in pairs) <= most
    assert sum(qq(a, b, True).outside.any() for a, b in pairs) > most
    assert qq(pairs[0][0], 1.4 * pairs[0][1], False).outside.any()


def test_the_band_allows_for_ties_and_pooled_coordinates():
    rng = np.random.default_rng(1)
    samples = [np.tile(rng.poisson(2, (2, 1, 500)), (1, 10, 1)) for _ in range(40)]
    assert sum(qq(*pair, True).outside.any() for pair in samples) <= stats.binom.isf(1e-4, 40, 0.05)


def test_the_ks_distance_is_scipys():
    a, b = np.random.default_rng(1).poisson([[3], [4]], (2, 200))
    assert ks_distance(a, b[:150]) == pytest.approx(stats.ks_2samp(a, b[:150]).statistic)
