import pytest

import gir
from tests.gir.methods.certify.samplers import FOUND, SPARED
from tests.models import WRONG, case

pytestmark = pytest.mark.usefixtures("few_points")
# tests/benchmarks/exact.py has them all, over many seeds.
REGISTERED = ["alternative", "corrected", "mala", "mala-inverted", "elementwise", "jump"]
REGISTERED += ["elementwise-stale", "scaled", "scaled-uncorrected", "def-conditional-first"]
REGISTERED += ["gamma-poisson", "gamma-poisson-jacobian", "mixture", "mixture-normalizer"]


@pytest.mark.parametrize("name", FOUND)
def test_a_sampler_is_certified_and_its_slip_found(name):
    verdicts = [gir.certify(*FOUND[name](wrong), seed=1).verdict for wrong in (False, True)]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("name", SPARED)
def test_a_trap_gives_neither_a_false_failure_nor_a_false_pass(name):
    assert gir.certify(*SPARED[name](False), seed=1).verdict != "fail"
    assert gir.certify(*SPARED[name](True), seed=1).verdict != "pass"


def test_a_scan_over_atoms_is_not_blamed_for_a_state_between_its_draws():
    # This seed cuts the scan between an indicator and its coefficient.
    assert gir.certify(*case("spike-slab"), seed=9).verdict != "fail"


@pytest.mark.parametrize("name", REGISTERED)
def test_a_registered_kernel(name):
    unknown = name in ("jump", "def-conditional-first")
    expected = "inconclusive" if unknown else "fail" if name in WRONG else "pass"
    assert gir.certify(*case(name), seed=1).verdict == expected
