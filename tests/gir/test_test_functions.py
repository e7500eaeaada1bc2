from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gir.simulators.pilot import run_pilot
from gir.test_functions.normal_scores import NormalScores
from gir.test_functions.scorer import Scorer
from gir.values.variable import Variable
from tests.hard_cases import HARD
from tests.models import case

VARIABLES = [Variable("a", ()), Variable("b", (2,)), Variable("y", (2,), "data")]
ANY = st.floats(allow_nan=True, allow_infinity=True)
SCORER = Scorer(VARIABLES, np.random.default_rng(0).normal(size=(5, 500)).cumsum(axis=0))


@given(arrays(float, (5, 4), elements=ANY))
def test_scores_are_bounded_whatever_the_values(values):
    scores = SCORER(values)
    assert ((scores >= 0) & (scores <= 1)).all()


@given(arrays(float, (5, 12), elements=ANY), arrays(float, (5, 3), elements=ANY))
def test_scores_are_bounded_whatever_the_pilot(pilot, values):
    scores = Scorer(VARIABLES, pilot)(values)
    assert ((scores >= 0) & (scores <= 1)).all()


@given(arrays(float, (5, 4), elements=ANY))
def test_a_score_depends_on_its_own_draw_alone(values):
    own = np.arange(5.0)[:, None]
    assert np.allclose(SCORER(np.c_[values, own])[:, -1:], SCORER(own), atol=1e-4)


@given(arrays(float, (1, 30), elements=st.floats(-1e6, 1e6)))
def test_ranks_increase(pilot):
    ranks = NormalScores(pilot, np.zeros(1), np.zeros(1))
    assert (np.diff(ranks(np.sort(np.c_[pilot, pilot / 2]))) >= -1e-6).all()


def test_ranks_are_standard_normal_on_any_scale():
    rng = np.random.default_rng(1)
    z = rng.normal(size=2000)
    pilot = np.array([z, np.exp(z), 1e-200 * z, 1e6 + z])
    assert (
        abs(NormalScores(pilot, np.zeros(4), np.zeros(4))(pilot) - z).mean(axis=1).max()
        < 3 / 2000**0.5
    )


def test_rounding_counts_as_constant():
    total = np.random.default_rng(1).dirichlet(np.ones(7), 500).sum(axis=1)[None]
    ranks = NormalScores(total, np.zeros(1), np.zeros(1))
    assert np.ptp(total) > 0
    assert ranks(np.array([[1 - 1e-7, 1 + 1e-7, 1.01]])).tolist() == [[0, 0, 3.5]]


def test_the_number_of_test_functions_is_at_most_ten_for_each_coordinate():
    def count(n):
        x = np.random.default_rng(1).normal(size=(2, n, 400)).cumsum(axis=0).reshape(2 * n, -1)
        return len(Scorer([Variable("x", (n,)), Variable("y", (n,), "data")], x))

    assert all(count(n) <= 10 * 2 * n for n in (100, 1000))


def test_labels_index_the_vectors_that_they_could_belong_to():
    rng = np.random.default_rng(1)
    mu, s = rng.normal(size=(3, 500)), rng.integers(1, 4, (4, 500))
    scorer = Scorer([Variable("mu", (3,)), Variable("s", (4,))], np.vstack([mu, s]))
    chosen = next(q for q in scorer.quantities.all if q.label() == "mu[s]")
    z = scorer.normal(np.vstack([mu, s]))[chosen]
    assert np.corrcoef(z.ravel(), np.take_along_axis(mu, s - 1, 0).ravel())[0, 1] > 0.99


@pytest.mark.parametrize("build", [*HARD, partial(case, "spike-slab")])
def test_rounding_does_not_tie_a_score_to_its_place_in_the_batch(build):
    pilot = run_pilot(build()[0], 1, most=600)
    scorer, values = Scorer(pilot.layout.variables, pilot.values()), pilot.values()[:, :23]
    singly = np.hstack([scorer(values[:, [k]]) for k in range(23)])
    assert abs(scorer(values) - singly).max() < 0.01
