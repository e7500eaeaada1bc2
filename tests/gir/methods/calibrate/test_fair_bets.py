"""The level of `calibrate`: for a right fit, each bet's payoff has a mean of 1."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gir.methods.calibrate import joint_bet
from gir.methods.calibrate.design import FitDesign
from gir.methods.calibrate.draws import FitDraws
from gir.methods.calibrate.first_fits import first_fits
from gir.methods.calibrate.fitting import Fitter
from gir.methods.calibrate.setup import FitSetup
from gir.methods.calibrate.states import resampled
from gir.simulators.pilot import run_pilot
from tests import fits

DATA_SETS = 300
LIMIT = 5.5  # Standard errors. Some thousands of means are tested.


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.permutations(range(3)))
def test_the_bet_against_the_joint_is_fair_however_the_draws_depend(scores, step):
    states = np.array(list(itertools.product(range(3), repeat=3)))
    draws = np.c_[states[:, 0], np.take(step, states[:, 0])]
    each = joint_bet.log_payoffs(*(np.float32(scores)[x] for x in (states[:, 1:], draws)))
    assert np.allclose(np.exp(each).mean(axis=2), 1, atol=1e-5)


def test_resampling_takes_each_draw_as_often_as_its_weight_says():
    weights, rng = np.array([0.5, 0, 0.03, 0.47]), np.random.default_rng(1)
    with np.errstate(divide="ignore"):
        fit = FitDraws({}, [4], np.log(weights))
    taken = np.concatenate([resampled(fit, 3, rng)[0] for _ in range(4000)])
    assert abs(np.bincount(taken) / len(taken) - weights).max() < 5 * 0.5 / len(taken) ** 0.5


def largest_z(case, each):
    pilot = run_pilot(case.model, 1)
    fitter = Fitter(pilot, case.fit, 1)
    first = first_fits(fitter, pilot, 99, math.inf)
    design = FitDesign(FitSetup(pilot, first.draws, case.log_prior_ratio, 1), fitter, first, 1e-5)
    design.setup.references, design.setup.draws = 7, 40
    batch = replace(design.plan(design.start())[1][-1], fits=each, controls=(), sized=False)
    sums = [design.run(replace(batch, index=99 + k), math.inf).sums for k in range(DATA_SETS)]
    joint, ranks = (
        np.exp([s.payoffs.joint[:, :3] for s in sums]),
        np.exp([s.payoffs.ranks for s in sums]),
    )
    return [
        ((x.mean(axis=0) - 1) / (x.std(axis=0) / DATA_SETS**0.5 + 1e-6)).max()
        for x in (joint, ranks)
    ]


def one_observation(rng, data):
    """Under a flat prior, from data that are no stronger than the model's prior."""
    return {"mu": rng.normal(data["y"], 1, 40)}


WEAK = replace(fits.normal, simulate=lambda rng, params: {"y": rng.normal(params["mu"])})


@pytest.mark.parametrize(
    ("case", "each"),
    [
        (fits.of_normal(fits.normal_fit, rho=0.999), 1),
        (fits.of_normal(fits.normal_fit, rho=0.999), 2),
        (fits.Case(WEAK, one_observation, log_prior_ratio=fits.flat_ratio), 2),
        (fits.of_normal(fits.sometimes_failing, above=0), 1),
    ],
)
def test_no_bet_can_be_expected_to_pay_against_a_right_fit(case, each):
    assert max(largest_z(case, each)) < LIMIT


def test_both_bets_pay_against_a_wrong_fit():
    assert min(largest_z(fits.of_normal(fits.normal_fit, scale=2), 2)) > LIMIT
