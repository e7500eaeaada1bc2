"""The answer for each sampler and its wrong twin. tests/benchmarks/certify.py has more seeds."""

import pytest

import gir
from gir.methods.certify.analysis import analyse
from gir.methods.certify.conclusion import obstacle_to_a_pass
from tests.gir.methods.certify.samplers import FOUND, SPARED
from tests.models import case

pytestmark = pytest.mark.usefixtures("quick")

# What tracing leads to: a brief check and a pass, a failure, a check of a gap, or nothing.
EXACT, PROVED, TESTED, UNKNOWN = "exact", "proved wrong", "tested", "unknown"
# The wrong twins that are no Gibbs draws, or whose error later draws might undo.
LEFT_TO_THE_TEST = """regression_in_one_function censored_data half_cauchy_with_an_early_return
reflection a_mixture_of_proposals a_gamma_proposal a_walk_on_the_integers correlated_proposal
vectorised_metropolis hamiltonian random_scan shuffled_scan ising_in_parallel a_scale_move
one_number_for_a_vector a_collapsed_metropolis_step""".split()  # noqa: SIM905
TRAPS = {
    "a_clipped_uniform": (EXACT, TESTED),
    "a_floor_under_a_gamma": (EXACT, TESTED),
    "a_very_rare_choice": (EXACT, PROVED),
    "interweaving": (EXACT, TESTED),
    "interweaving_left_stale": (TESTED, TESTED),
    "a_change_of_coordinates_between_steps": (TESTED, TESTED),
    "parameter_expansion": (EXACT, TESTED),
    "a_rejection_loop": (UNKNOWN, UNKNOWN),
    "a_second_try": (EXACT, UNKNOWN),
    "an_old_value_that_is_needed": (EXACT, TESTED),
    "a_rotation": (TESTED, TESTED),
    "a_slight_rotation": (TESTED, TESTED),
    "a_lifted_walk": (TESTED, TESTED),
    "a_cycle_that_may_stay": (TESTED, TESTED),
    "a_cauchy_autoregression": (TESTED, TESTED),
    "delayed_rejection": (UNKNOWN, UNKNOWN),
    "a_sorted_prior": (TESTED, TESTED),
    "a_joint_mixture": (EXACT, PROVED),
    "a_draw_that_is_overwritten": (TESTED, TESTED),
    "a_draw_whose_error_a_symmetry_undoes": (TESTED, TESTED),
    "a_weak_collapse_within_a_scan": (TESTED, TESTED),
    "a_generator_of_its_own": (UNKNOWN, UNKNOWN),
    "adaptation": (EXACT, UNKNOWN),
    "single_precision": (UNKNOWN, UNKNOWN),
    "a_vague_prior": (TESTED, PROVED),
    "a_huge_mean": (UNKNOWN, UNKNOWN),
    "a_scan_that_depends_on_the_state": (EXACT, TESTED),
    "an_update_only_after_a_rejection": (EXACT, TESTED),
    "other_coordinates_until_a_redraw": (TESTED, TESTED),
}


def traced(model, kernel):
    analysis = analyse(model, kernel, 1, 400)
    if analysis.suspects:
        return PROVED if analysis.proved_wrong else TESTED
    return UNKNOWN if obstacle_to_a_pass(analysis) else EXACT


@pytest.mark.parametrize("name", FOUND)
def test_a_sampler_is_exact_and_its_slip_is_not(name, monkeypatch):
    right = traced(*FOUND[name](False))
    if name in ("a_rare_branch", "a_clipped_mean"):  # One state in fifty shows these.
        monkeypatch.setattr("gir.methods.certify.analysis.POINTS", 600)
    wrong = traced(*FOUND[name](True))
    assert (right, wrong) == (EXACT, TESTED if name in LEFT_TO_THE_TEST else PROVED)


@pytest.mark.parametrize("name", SPARED)
def test_a_trap(name):
    assert tuple(traced(*SPARED[name](wrong)) for wrong in (False, True)) == TRAPS[name]


@pytest.mark.parametrize(
    "name",
    [
        "a_cauchy_autoregression",
        "a_lifted_walk",
        "a_draw_that_is_overwritten",
        "a_draw_whose_error_a_symmetry_undoes",
    ],
)
def test_the_test_decides_on_a_gap(name):
    verdicts = [gir.certify(*SPARED[name](wrong), seed=1).verdict for wrong in (False, True)]
    assert verdicts == ["inconclusive", "fail"]


@pytest.mark.parametrize(
    ("name", "verdict", "faulty"),
    [("mala", "pass", []), ("mala-inverted", "fail", ["kernel"]), ("jump", "inconclusive", [])],
)
def test_a_registered_kernel(name, verdict, faulty):
    proof = gir.certify(*case(name), seed=1)
    assert (proof.verdict, proof.faulty_steps) == (verdict, faulty)
