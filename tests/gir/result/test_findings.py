import re

import numpy as np
import pytest

import gir
from gir.result.sentences import meaning
from gir.test_functions.catalogue import Factor, FunctionBlock
from gir.test_functions.quantity import Quantity
from gir.values.variable import Variable
from tests.models import case, kernel, model, two_faulty_steps

SD = 100 / 10.25**0.5  # Of the posterior, in the model below.
in_hundreds = gir.Model(
    lambda rng: {"cost": rng.normal(0, 200)}, lambda rng, p: {"y": rng.normal(p["cost"], 100, 10)}
)


def finding(shift=0.0, inflate=1.0):
    def step(rng, params, data):
        return {"cost": rng.normal(data["y"].sum() / 10.25 + shift, inflate * SD)}

    (found,) = gir.check(in_hundreds, step, seed=1, iterations=6000, stop_early=False).findings[:1]
    return found.message, [float(x) for x in re.findall(r"\d+\.?\d*", found.message)]


@pytest.mark.parametrize("shift", [8, -150])
def test_a_shift_is_told_in_the_users_units(shift):
    message, numbers = finding(shift=shift)
    assert message.startswith(f"cost is {'larger' if shift > 0 else 'smaller'} than it should be")
    # Two digits of a figure that 3,000 chains know to a fourteenth of the smaller shift.
    assert numbers[0] == pytest.approx(abs(shift), rel=0.25)


@pytest.mark.parametrize("inflate", [0.8, 3])
def test_a_spread_is_told_in_the_users_units(inflate):
    assert finding(inflate=inflate)[1] == pytest.approx([SD, inflate], rel=0.12)


@pytest.mark.parametrize("shapes", [("level", "level"), ("size", "level"), ("size", "size")])
@pytest.mark.parametrize("order", [1, -1])
def test_a_variable_is_told_apart_from_its_own_residual(shapes, order):
    x, y = Variable("x", ()), Variable("y", (), "data")
    own = Quantity(None, (), (x,), kind="variable")
    residual = Quantity(None, (), (x, y), "residual of ", kind="residual")
    factors = (Factor(q, s, 0, 1) for q, s in zip((own, residual)[::order], shapes, strict=True))
    sentence = meaning(FunctionBlock(tuple(factors), True, 1), True)
    assert ("residual" in sentence, sentence.endswith("given y")) == (True, True)


def test_one_gross_error_is_one_finding_and_two_errors_are_two():
    assert len(gir.check(*case("gandy-scott-mean"), seed=1).findings) == 1
    result = gir.check(*two_faulty_steps(), seed=1, iterations=3000, stop_early=False)
    assert len(result.findings) > 1


def test_advice_fits_the_kernel():
    def prior(rng):
        return {"a": rng.normal(), "b": rng.normal()}

    def metropolis(rng, params, data):
        new = {name: value + rng.normal() for name, value in params.items()}
        ratio = np.square([*params.values()]).sum() - np.square([*new.values()]).sum()
        return new if np.log(rng.random()) < ratio else params

    pair = gir.Model(prior, lambda rng, params: {})
    for target, advice in [
        ((pair, metropolis), "acceptance ratio"),
        ((pair, gir.Sweep(only=metropolis)), "acceptance ratio"),
        ((model, lambda *state: kernel(*state, inflate=2)), "updates only mu"),
        ((pair, lambda rng, p, d: {"a": rng.normal(), "b": rng.normal(1)}), "split the kernel"),
    ]:
        (note,) = gir.check(*target, seed=1).notes
        assert (advice in note, "split" in note) == (True, "split" in advice)


@pytest.mark.usefixtures("slow")
def test_a_correlation_is_given_only_for_the_variables_themselves():
    pair = gir.Model(
        lambda rng: dict(
            zip("ab", rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]), strict=True)
        ),
        lambda rng, params: {},
    )
    for truth in (0.2, 0.8):

        def step(rng, params, data, cov=((1, truth), (truth, 1))):
            return dict(zip("ab", rng.multivariate_normal([0, 0], cov), strict=True))

        for found in gir.check(pair, step, seed=1, iterations=4000, stop_early=False).findings:
            if "related" in found.message:
                assert ("positively" in found.message) == (truth > 0.5)
            if "correlation" in found.message:
                figures = [float(x) for x in re.findall(r"-?\d\.\d+", found.message)]
                assert figures == pytest.approx([truth, 0.5], abs=0.12)


@pytest.mark.parametrize("levels", [["calm", "rough", "storm"], [1, 5, 9]])
def test_a_finding_on_a_discrete_variable_is_about_its_shares(levels):
    def draw(rng, shares):
        return {"regime": levels[rng.choice(3, p=shares)]}

    three = gir.Model(lambda rng: draw(rng, [0.3, 0.4, 0.3]), lambda rng, params: {})
    result = gir.check(three, lambda rng, p, d: draw(rng, [0.33, 0.34, 0.33]), seed=1)
    assert result.findings
    for found in result.findings:
        assert found.message.count("regime") == 1
        assert re.match(r"the chance that regime = |regime (takes|is more spread)", found.message)
