"""The guarantee rests on these expectations, which are computed here exactly."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gir.comparison import evidence


@given(st.floats(1e-3, 1), st.floats(1e-3, 1))
def test_a_difference_with_mean_zero_cannot_be_expected_to_pay(up, down):
    # Every distribution with mean 0 is a mixture of two-point ones.
    def log_e(d):
        return np.exp(evidence.difference_log_e(evidence.difference_sums(np.array([[d]]))))

    assert ((down * log_e(up) + up * log_e(-down)) / (up + down) <= 1 + 1e-12).all()


@given(st.lists(st.floats(0, 1), min_size=2, max_size=4))
def test_a_tilt_on_exchangeable_scores_is_a_fair_bet(scores):
    orders = np.array(list(itertools.permutations(scores)))
    log_e = np.exp(evidence.tilt_log_e(evidence.tilt_sums(orders[..., None])))
    assert np.allclose(log_e.mean(axis=1), 1)


def test_a_shift_pays_in_its_own_direction():
    d = np.random.default_rng(1).uniform(-0.4, 0.6, (1, 1000))
    up, down = evidence.difference_log_e(evidence.difference_sums(d))
    assert up > 20 > 0 > down
