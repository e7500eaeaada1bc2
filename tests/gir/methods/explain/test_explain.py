import doctest

import numpy as np
import pytest

import gir
from tests.gir.methods.certify.samplers import FOUND, SPARED
from tests.models import case, gaussian_steps, kernel, model, two_faulty_steps

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture
def untraced(monkeypatch):
    """All steps stay unknown to `certify`, as those in another language do."""
    monkeypatch.setattr("gir.methods.certify.analysis.MOST_COORDINATES", 0)


def explain(model, sweep, iterations=2000):
    return gir.explain(model, sweep, seed=1, iterations=iterations)


def integrated_out(diagnosis):
    return {step.name: step.integrates_out for step in diagnosis.steps if step.integrates_out}


def test_the_papers_error_is_an_order(untraced):
    diagnosis = explain(*case("original", n=2))
    assert integrated_out(diagnosis) == {"tau": ["psi"], "phi": ["psi", "tau"]}
    assert (diagnosis.verdict, diagnosis.faulty_steps) == ("fail", [])
    assert diagnosis.suggested_order == ["phi", "tau", "psi"]
    assert "The order phi, tau, psi passes" in str(diagnosis)


def test_a_correct_sweep_has_nothing_to_change():
    diagnosis = explain(*case("def-marginal-first"))
    assert (diagnosis.check.kernel_calls, diagnosis.check.passed) == (2000, True)
    assert (diagnosis.verdict, diagnosis.faulty_steps, diagnosis.suggested_order) == (
        "pass",
        [],
        None,
    )


def test_marginal_first_and_conditional_later():
    diagnosis = explain(*case("def-conditional-first"))
    assert integrated_out(diagnosis) == {"e": ["d"]}
    assert diagnosis.suggested_order == ["f", "e", "d"]


def test_calls_are_spent_only_on_steps_that_stay_unknown():
    diagnosis = explain(*case("matching-inverted"), iterations=500)
    assert diagnosis.faulty_steps == ["beta"]
    assert diagnosis.kernel_calls - diagnosis.check.kernel_calls == 500
    assert diagnosis.steps[0].status == "invariant"


def test_interweaving_that_leaves_a_variable_stale_is_mended_by_an_order():
    diagnosis = explain(*SPARED["interweaving_left_stale"](True))
    assert (diagnosis.faulty_steps, integrated_out(diagnosis)) == ([], {"non_centred": ["alpha"]})
    assert diagnosis.suggested_order == ["centred", "non_centred", "alpha"]
    assert "leaves alpha stale" in str(diagnosis)


def test_an_order_too_subtle_for_the_budget_is_inconclusive():
    gaussian, step = gaussian_steps("ab", rho=0.01)
    diagnosis = explain(gaussian, gir.Sweep(b=step("b"), a=step("a", "b")))
    assert (diagnosis.verdict, diagnosis.faulty_steps) == ("inconclusive", [])
    assert diagnosis.suggested_order == ["a", "b"]
    assert "the sweep ends without redrawing b" in diagnosis.summary


def test_two_faulty_steps_of_which_one_keeps_its_marginal(untraced):
    assert explain(*two_faulty_steps()).faulty_steps == ["b", "d"]


def test_the_example():
    [example] = doctest.DocTestFinder().find(gir.explain)
    assert doctest.DocTestRunner().run(example) == (0, 5)


def as_a_sweep(model, kernel):
    return model, gir.Sweep(step=kernel)


@pytest.mark.parametrize("name", ["a_cauchy_autoregression", "a_slight_rotation"])
def test_a_step_that_is_not_reversible_passes_and_its_wrong_twin_fails(name):
    right, wrong = (explain(*as_a_sweep(*SPARED[name](wrong))) for wrong in (False, True))
    assert (right.verdict, wrong.verdict, wrong.faulty_steps) == ("pass", "fail", ["step"])
    assert wrong.summary.startswith("The sweep fails, and step step is wrong.")


def test_its_check_is_the_one_that_check_makes():
    diagnosis = explain(model, gir.Sweep(mu=kernel))
    checked = gir.check(model, gir.Sweep(mu=kernel), seed=1, iterations=2000)
    assert (diagnosis.check.summary, diagnosis.check.p_value) == (checked.summary, checked.p_value)


def test_an_error_that_only_the_densities_show_has_no_p_value():
    diagnosis = explain(*as_a_sweep(*FOUND["one_part_in_ten_thousand"](True)))
    assert (diagnosis.verdict, diagnosis.faulty_steps) == ("fail", ["step"])
    assert diagnosis.check.p_value > diagnosis.alpha and "did not" in diagnosis.summary


def test_a_slight_error_in_an_acceptance_is_no_pass():
    def walk(rng, p, d):
        new = rng.normal(p["x"], 2)
        return {"x": new} if np.log(rng.random()) < (p["x"] ** 2 - new**2) / 2.01 else p

    normal = gir.Model(lambda rng: {"x": rng.normal()}, lambda rng, params: {})
    diagnosis = explain(normal, gir.Sweep(walk=walk))
    assert (diagnosis.verdict, diagnosis.check.verdict) == ("inconclusive", "pass")


@pytest.mark.parametrize("seed", range(1, 5))
def test_nor_is_one_where_the_proposal_is_not_random(seed):
    """At the boundary, a walk on the integers can only go up. That needs a Hastings term."""

    def walk(rng, p, d):
        new = p["n"] + (1 if p["n"] == 0 or rng.random() < 0.5 else -1)
        ratio = 4 / new if new > p["n"] else p["n"] / 4
        return {"n": new} if rng.random() < ratio else p

    poisson = gir.Model(lambda rng: {"n": rng.poisson(4)}, lambda rng, params: {})
    diagnosis = gir.explain(poisson, gir.Sweep(walk=walk), seed=seed, iterations=1000)
    assert (diagnosis.verdict, diagnosis.check.verdict) == ("inconclusive", "pass")


def test_an_error_that_tracing_misses_is_found_by_the_checks():
    def two_faced(rng, params, data):
        return kernel(rng, params, data, 2 if type(rng) is np.random.Generator else 1)

    assert explain(model, gir.Sweep(mu=two_faced)).faulty_steps == ["mu"]


def test_a_marginal_that_no_step_can_follow_is_faulty():
    gaussian, step = gaussian_steps("abc")
    diagnosis = explain(gaussian, gir.Sweep(a=step("a", "bc"), b=step("b"), c=step("c")))
    assert (diagnosis.faulty_steps, diagnosis.suggested_order) == (["a"], None)


def test_errors_that_cancel_accuse_no_step():
    def shift(by):
        return lambda rng, params, data: {"mu": params["mu"] + by}

    diagnosis = explain(model, gir.Sweep(draw=kernel, up=shift(1), down=shift(-1)), 1000)
    assert (diagnosis.verdict, diagnosis.faulty_steps) == ("inconclusive", [])
    assert [step.status for step in diagnosis.steps] == ["invariant", "unclear", "unclear"]


def test_it_says_when_it_cannot_tell():
    shared = {"dirty": False}

    def first(rng, params, data):
        shared["dirty"] = params["mu"]
        return {}

    def second(rng, params, data):
        return kernel(rng, params, data, 3 if shared["dirty"] == params["mu"] else 1)

    diagnosis = explain(model, gir.Sweep(first=first, second=second), 1000)
    assert (diagnosis.verdict, diagnosis.faulty_steps, diagnosis.suggested_order) == (
        "fail",
        [],
        None,
    )
    assert "cannot be told" in diagnosis.summary


def test_steps_on_parts_of_one_bare_vector_with_a_likelihood(untraced):
    def draw(j, slope):
        def step(rng, x, data):
            x[j] = rng.normal(slope * x[1 - j], np.sqrt(1 - slope**2))
            return x

        return step

    pair = gir.Model(
        lambda rng: draw(1, 0.8)(rng, rng.standard_normal(2), None),
        lambda rng, x: {},
        log_likelihood=lambda x, data: (x[1] - 0.8 * x[0]) ** 2,
    )
    diagnosis = explain(pair, gir.Sweep(conditional=draw(1, 0.8), marginal=draw(0, 0)), 1000)
    assert integrated_out(diagnosis) == {"marginal": ["params[1]"]}
    assert diagnosis.suggested_order == ["marginal", "conditional"]


def test_a_step_that_hangs_on_an_impossible_state_is_survived():
    def prior(rng):
        top = rng.exponential()
        return {"top": top, "x": rng.uniform(0, top)}

    def step(rng, params, data):
        while params["x"] > params["top"]:
            pass
        return {"x": params["top"] * rng.random() ** 2}

    assert explain(
        gir.Model(prior, lambda rng, params: {}), gir.Sweep(x=step), 1000
    ).faulty_steps == ["x"]


def test_an_opaque_kernel_is_told_how_to_split():
    with pytest.raises(gir.UsageError, match=r"gir\.Sweep\(mu=draw_mu"):
        gir.explain(model, kernel)


def test_a_step_that_recomputes_a_derived_quantity():
    def prior(rng):
        return {"mu": (mu := rng.normal(0, 2)), "size": abs(mu)}

    def size(rng, params, data):
        return {"size": abs(params["mu"])}

    derived = gir.Model(prior, model.simulate)
    assert explain(derived, gir.Sweep(mu=kernel, size=size), 1000).verdict == "pass"
    assert explain(derived, gir.Sweep(size=size, mu=kernel), 1000).suggested_order == ["mu", "size"]
