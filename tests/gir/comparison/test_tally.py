"""What the bets assume of a tally: differences within [−1, 1], and tilts without the start."""

from dataclasses import replace

import numpy as np
import pytest

from gir.comparison.tally import BetPlan, best_pairing, tally
from gir.simulators.pilot import run_pilot
from gir.test_functions.scorer import Scorer
from tests.models import model

FRESH = 3


@pytest.fixture(scope="module")
def tallied():
    pilot = run_pilot(model, 1)
    scorer = Scorer(pilot.layout.variables, pilot.values())
    bets = BetPlan(best_pairing(None, len(scorer)), np.arange(3), None)

    def tallied(start=1.0, end=1.0):
        """One chain, whose start and last state are draws of the pilot times these factors."""
        values = pilot.values()[:, : FRESH + 2, None] * np.r_[np.ones(FRESH), start, end][:, None]
        return tally(scorer, values, FRESH, True, bets, ())[0]

    return tallied


def test_a_difference_stays_within_one_however_wild_the_state(tallied):
    assert 0.9 < abs(tallied(end=1e6).differences[0]).max() <= 1


def test_a_tilt_leaves_out_the_start_on_which_the_last_state_depends(tallied):
    assert np.array_equal(tallied(start=-2).tilts, tallied().tilts)
    assert not np.array_equal(tallied(end=-2).tilts, tallied().tilts)


def test_the_start_and_the_references_both_have_a_weight_that_is_not_negative(tallied):
    """The best weight is negative for an antithetic kernel, and would take D out of its range."""
    seen = replace(tallied(), chains=np.array(1e9), pairing=np.array([[-2, 0.5, 3], [1, 1, 1]]))
    assert best_pairing(seen, 3) == pytest.approx([0, 0.5, 1], abs=1e-6)
