import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gir.comparison import learner
from gir.comparison.e_process import EProcess
from gir.comparison.evidence import difference_sums

STATES = arrays(float, (2, 3), elements=st.floats(-1, 1))
STAKES = arrays(float, 2, elements=st.floats(-30, 30).filter(lambda x: abs(x) > 1e-3))
PAIRING = arrays(float, 2, elements=st.floats(0, 1))


@given(STATES, STAKES, PAIRING, st.permutations(range(3)), st.integers(0, 2))
def test_any_stakes_are_fair_against_any_invariant_kernel(scores, stakes, pairing, kernel, fresh):
    # On three equally likely states, every invariant kernel is a mixture of permutations.
    log_e = []
    for *references, start in itertools.product(range(3), repeat=fresh + 1):
        chain = [*references, start, kernel[start], kernel[kernel[start]]]
        log_e.append(
            np.exp(learner.log_gains(scores[:, chain, None], stakes, pairing, fresh, True))
        )
    assert np.allclose(np.mean(log_e, axis=0), 1)


def learnt(shift, chains=20_000):
    d = (np.random.default_rng(1).normal(shift[:, None], 1, (len(shift), chains)) / 10).astype("f4")
    record = learner.Record(chains, difference_sums(d), d[:, -learner.SKETCH :])
    stakes, gains = learner.learn({1: record}, np.zeros(len(shift)))
    return stakes[1], gains[1] * chains


def test_it_learns_kellys_stakes_on_the_shifted_scores():
    shift = np.r_[0.1, -0.08, 0.06, np.zeros(97)]
    stakes, _ = learnt(shift)
    # Kelly's stake is the mean over the variance, and its estimate has a standard error of 10/√n.
    assert abs(stakes - 10 * shift).max() < 5 * 10 / 20_000**0.5


def test_it_expects_little_where_there_is_nothing():
    assert learnt(np.zeros(100))[1] < 10 < learnt(np.r_[0.06, np.zeros(99)])[1]


def test_the_e_value_is_linear_in_each_strategys_gain():
    # So fair gains stay fair: here each is halved or multiplied by 1.5, at even odds.
    start = EProcess().after([1.0, 2.0], None).next_round()
    outcomes = [
        np.exp(start.after(np.add(start.singly, np.log(a)), np.log([b, a])).log_evidence)
        for a, b in itertools.product((0.5, 1.5), repeat=2)
    ]
    assert np.isclose(np.mean(outcomes), np.exp(start.log_evidence))
