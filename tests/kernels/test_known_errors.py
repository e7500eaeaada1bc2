import itertools

import pytest

import gir
from tests.models import RIGHT, WRONG, case

# These need thousands of calls.
SUBTLE = (
    "elementwise-stale",
    "gamma-poisson-jacobian",
    "geweke-order",
    "mixture-normalizer",
    "restaurant-self",
    "scaled-uncorrected",
)


@pytest.mark.parametrize("name", RIGHT)
def test_a_correct_twin_passes(name):
    assert gir.check(*case(name), seed=1, iterations=1500).verdict == "pass"


@pytest.mark.parametrize("name", WRONG)
def test_a_known_error_is_found(name, request):
    if name in SUBTLE:
        request.getfixturevalue("slow")
    assert gir.check(*case(name), seed=1, iterations=1_000_000).verdict == "fail"


@pytest.mark.parametrize("name", [name for name in RIGHT + WRONG if name.startswith("gandy")])
def test_the_random_scan(name):
    result = gir.check(
        *case(name, scan="random"), seed=1, iterations=20_000 if name in WRONG else 3000
    )
    assert result.verdict == ("fail" if name in WRONG else "pass")


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("def")])
def test_full_conditionals_pass_in_every_order(order):
    assert gir.check(*case("def-full-conditionals", order=order), seed=1, iterations=2000).passed
