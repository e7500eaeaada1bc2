"""The level of `check`: under a correct kernel, each bet's payoff has a mean of at most 1.

tests/gir/comparison has that exactly, for the formulas. Here it is for the scores of real batches.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

import gir
from gir.comparison import evidence, extremes
from gir.methods.check.design import ChainDesign
from gir.methods.check.schedule import RICH
from gir.methods.check.setup import Setup
from gir.simulators.pilot import run_pilot
from tests.models import kernel, model, normal_means, too_wide

BATCHES, CHAINS = 300, 4
LIMIT = 5.5  # Standard errors. Some thousands of means are tested.


def tallies(pair, length):
    design = ChainDesign(Setup(run_pilot(pair[0], 1), pair[1], 1), 1e-5)
    first = design.plan(design.start())[1][1]
    batch = replace(first, chains=CHAINS, length=length, fresh=3, scored=RICH[length][1])
    return [
        design.run(replace(batch, index=k), math.inf).sums.evidence.tally for k in range(BATCHES)
    ]


def largest_z(payoffs):
    return ((payoffs.mean(axis=0) - 1) / (payoffs.std(axis=0) / len(payoffs) ** 0.5 + 1e-6)).max()


def payoffs(batches):
    differences = [evidence.difference_log_e(tally.differences) for tally in batches]
    return np.exp(differences), np.exp([tally.tilts[:, :3] for tally in batches])


@pytest.mark.parametrize("length", RICH)
def test_no_bet_can_be_expected_to_pay_against_a_correct_kernel(length):
    batches = tallies(normal_means(1, rho=0.9), length)
    assert max(map(largest_z, payoffs(batches))) < LIMIT
    assert len({tally.differences.tobytes() for tally in batches}) == BATCHES
    # The chains of a batch are independent, so the variance of ΣD is the mean of ΣD².
    sums = np.array([tally.differences for tally in batches])
    ratios = (sums[:, 0] ** 2).mean(axis=0) / (sums[:, 1].mean(axis=0) + 1e-12)
    assert abs(np.median(ratios) - 1) < 2 * math.sqrt(2 / BATCHES)


def test_both_bets_pay_against_a_wrong_kernel():
    assert min(map(largest_z, payoffs(tallies((model, too_wide), 1)))) > LIMIT


def test_a_run_fails_exactly_when_its_e_value_reaches_one_over_alpha():
    result = gir.check(*normal_means(1, inflate=1.3), seed=1, alpha=1e-3)
    *before, last = (log_e for _, log_e in result._statistics.history.curves["the kernel"])
    assert max(before) < math.log(1e3) <= last == pytest.approx(-math.log(result.p_value))


def test_the_e_value_is_an_average_and_so_starts_at_one():
    scorer = Setup(run_pilot(model, 1), kernel, 1).scorer
    assert evidence.log_total(np.zeros((2, len(scorer))), scorer.log_weights) == pytest.approx(0)


def test_a_search_of_the_prior_is_long_enough_for_the_level():
    suspect = extremes.Suspect(0, 8, np.ones(8), 5000, 0.0)
    tests = 10 * len(extremes.COUNTS) * extremes.SIZES
    assert tests * (5000 / suspect.draws_needed(10, 1e-5)) ** 8 <= extremes.SHARE * 1e-5
