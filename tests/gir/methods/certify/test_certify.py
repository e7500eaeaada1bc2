import gc
import itertools
import json
import re
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import gir
from gir.methods.certify.reasons import Reason
from gir.methods.certify.steps import RANDOM_POINTS
from gir.methods.certify.tape import Tape
from tests.gir.methods.certify.samplers import FOUND, SPARED, a_given, b_given, pair
from tests.models import SOURCE, case, kernel, model, normal_means, too_wide

pytestmark = pytest.mark.usefixtures("quick")


def log_prior(params, sd=2):
    return -(params["mu"] ** 2) / (2 * sd**2)


def log_likelihood(params, data, sd=1):
    return -((data["y"] - params["mu"]) ** 2) / (2 * sd**2)


def message(model, kernel):
    return gir.certify(model, kernel, seed=1).steps[0].message


def test_it_says_how_a_gibbs_draw_is_wrong(monkeypatch):
    monkeypatch.setattr("gir.methods.certify.imbalance.CONTRAST_SECONDS", 100)
    assert "its sd is 1.41 times too large" in message(model, lambda *s: kernel(*s, 2**0.5))
    assert "its sd is 1.000050 times too large" in message(*FOUND["one_part_in_ten_thousand"](True))
    text = message(model, lambda rng, p, d: kernel(rng, p, {"y": 2 * d["y"]}))
    should, does = map(float, re.search(r"mean should be (\S+) and is (\S+)\. ", text).groups())
    assert does == pytest.approx(2 * should, rel=0.06) and "sd" not in text
    assert re.search(r"wrong in mu, by a gap of .* params = \{'mu': .* data = \{'y': ", text)
    assert re.search(r"chance to be '\w+' should be", message(*FOUND["text_and_a_dataclass"](True)))


def test_it_blames_no_draw_that_is_right():
    def prior(rng):
        return {"g": (g := int(rng.random() < 0.3)), "b": g * rng.normal()}

    def step(rng, params, data):
        return {"g": (g := int(rng.random() < 0.4)), "b": g * rng.normal()}

    text = message(gir.Model(prior, lambda rng, params: {}), step)
    assert "wrong in g and b, by a gap of 0.44. " in text


def test_a_pass_rests_on_enough_points_and_gives_the_share(monkeypatch):
    monkeypatch.setattr("gir.methods.certify.steps.RANDOM_POINTS", RANDOM_POINTS)
    proof = gir.certify(model, kernel, seed=1)
    assert proof.passed and "Up to 10% of a step's runs" in proof.summary
    assert proof.largest_hidden_share == pytest.approx(1 - 0.05 ** (1 / 29), rel=0.05)


def test_a_pass_needs_a_check_with_the_real_generator():
    def two_faced(rng, params, data):
        return kernel(rng, params, data, 2 if type(rng) is np.random.Generator else 1)

    proof = gir.certify(model, two_faced, seed=1)
    assert (proof.verdict, proof.faulty_steps) == ("fail", ["kernel"])
    assert "although it has no gap" in proof.steps[0].message


def test_both_ways_to_a_reflected_uniform_proposal_are_found(monkeypatch):
    monkeypatch.setattr("gir.methods.certify.steps.RANDOM_POINTS", 150)
    monkeypatch.setattr("gir.methods.certify.analysis.POINTS", 600)

    def walk(rng, p, d):
        new = abs(p["x"] + rng.uniform(-1, 1))
        return {"x": new} if np.log(rng.random()) < 2 * (p["x"] - new) else p

    exponential = gir.Model(lambda rng: {"x": rng.exponential(0.5)}, lambda rng, params: {})
    assert gir.certify(exponential, walk, seed=1).verdict == "pass"


def test_a_gap_that_no_test_confirms_is_reported():
    proof = gir.certify(*SPARED["a_cauchy_autoregression"](False), seed=1)
    (step,) = proof.steps
    assert (step.status, step.gap > 1e-3, "not reversible" in step.message) == ("unknown", 1, 1)


def test_a_move_that_cannot_be_undone():
    def upwards(rng, p, d):
        new = p["x"] + rng.exponential(0.5)
        return {"x": new} if np.log(rng.random()) < (p["x"] ** 2 - new**2) / 2 else p

    proof = gir.certify(gir.Model(lambda r: {"x": r.normal()}, lambda r, p: {}), upwards, seed=1)
    assert proof.verdict == "fail" and "cannot be undone" in proof.steps[0].message


def test_a_slow_step_leaves_time_for_the_others(monkeypatch):
    clock = {"late": 0.0}

    def slow(rng, p, d):
        clock["late"] += 3 * bool(isinstance(rng, Tape) and next(calls) > 150)
        return {"b": b_given(rng, p["a"])}

    calls, now = itertools.count(), time.time
    late = SimpleNamespace(time=lambda: now() + clock["late"])
    for module in ("analysis", "examination", "program"):
        monkeypatch.setattr(f"gir.methods.certify.{module}.time", late)
    sweep = gir.Sweep(a=lambda r, p, d: {"a": a_given(r, p["b"])}, b=slow)
    a, b = gir.certify(pair, sweep, seed=1, max_seconds=200).steps
    assert (a.status, b.status, "its share of the time" in b.message) == ("exact", "unknown", True)


def test_each_reason_has_words_of_its_own():
    assert len(Reason) == len(Reason.__members__)  # Equal values would be one member.


def test_a_clip_far_in_a_tail_is_met_by_few_points():
    assert "as with a clip" in message(*SPARED["a_clipped_uniform"](True))


def test_a_choice_that_depends_slightly_on_the_state_is_no_pass():
    def scan(rng, p, d):
        if rng.random() < 0.5 + 1e-4 * np.tanh(p["b"]):
            return {"a": a_given(rng, p["b"])}
        return {"b": b_given(rng, p["a"])}

    assert "chance to choose an update depends" in message(pair, scan)


def test_an_unknown_step_has_its_reason_and_points_to_check():
    proof = gir.certify(*SPARED["a_rejection_loop"](False), seed=1)
    (step,) = proof.steps
    assert (proof.verdict, step.status, step.gap, bool(proof)) == (
        "inconclusive",
        "unknown",
        None,
        False,
    )
    assert "number of its draws varies" in step.message and "run check" in proof.summary
    assert "rng.vonmises" in message(model, lambda rng, p, d: {"mu": rng.vonmises(0, 1)})
    assert "of its own" in message(model, lambda rng, p, d: kernel(np.random.default_rng(), p, d))


def test_an_invalid_order_is_named_and_mended():
    proof = gir.certify(*case("def-conditional-first"), seed=1)
    assert [step.integrates_out for step in proof.steps] == [[], [], ["d"]]
    assert (proof.verdict, proof.suggested_order) == ("inconclusive", ["f", "e", "d"])


def test_a_variable_that_never_moves_is_no_pass():
    two = gir.Model(lambda rng: model.prior(rng) | {"other": rng.normal()}, model.simulate)
    proof = gir.certify(two, kernel, seed=1)
    assert (proof.verdict, proof.steps[0].status) == ("inconclusive", "exact")
    assert "none ever changed other" in proof.summary
    assert not gir.certify(model, lambda rng, params, data: params, seed=1)


@pytest.mark.parametrize("function", [log_prior, log_likelihood])
def test_a_given_density_is_held_to_the_model(function):
    name = function.__name__
    assert gir.certify(replace(model, **{name: function}), kernel, seed=1)
    mismatched = replace(model, **{name: lambda *state: function(*state, sd=3)})
    proof = gir.certify(mismatched, kernel, seed=1)
    assert proof.verdict == "inconclusive" and f"{name} is not the density" in proof.summary
    assert gir.certify(mismatched, too_wide, seed=1).verdict == "fail"


def test_given_densities_stand_in_for_a_model_that_cannot_be_traced():
    own = np.random.default_rng(1)
    opaque = gir.Model(lambda rng: model.prior(own), lambda rng, p: model.simulate(own, p))
    assert "Give the model its log_prior(params)" in message(opaque, kernel)
    given = replace(opaque, log_prior=log_prior, log_likelihood=log_likelihood)
    proof = gir.certify(given, kernel, seed=1)
    assert proof.passed and "rests on log_prior" in proof.notes[0]
    assert gir.certify(given, too_wide, seed=1).verdict == "fail"


def test_a_large_model_is_told_to_shrink():
    assert "smaller size" in gir.certify(*normal_means(5000), seed=1).summary


def test_the_users_own_error_is_raised_and_the_process_is_left_as_it_was():
    before = np.random.normal, stats.rv_continuous.rvs, np.random.get_state()[1].tolist()
    with pytest.raises(KeyError):
        gir.certify(model, lambda rng, params, data: params["sigma"], seed=1)
    assert (np.random.normal, stats.rv_continuous.rvs, np.random.get_state()[1].tolist()) == before


def test_the_garbage_collector_does_not_change_a_seeded_run():
    expected, thresholds = message(model, kernel), gc.get_threshold()
    gc.callbacks.append(lambda phase, info: None)
    gc.set_threshold(100)
    try:
        assert message(model, kernel) == expected
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.pop()


def test_a_kernel_that_hangs_is_no_pass():
    def endless(rng, params, data):
        while True:
            pass

    proof = gir.certify(model, endless, seed=1, max_seconds=1)
    assert proof.verdict == "inconclusive" and "had not returned" in proof.summary


@pytest.mark.parametrize(("inflate", "status"), [(1, 0), (2, 1)])
def test_the_command(run, tmp_path, inflate, status):
    (tmp_path / "sampler.py").write_text(SOURCE)
    words = "certify", "sampler.py:build", "--set", f"inflate={inflate}", "--seed", 3
    found, out, _ = run(*words, "--json")
    assert (found, json.loads(out)["faulty_steps"]) == (status, ["kernel"] * status)
    assert json.loads(out)["steps"][0]["message"] in run(*words)[1]
    assert run("certify", "jump")[0] == 3
