"""Each style gets a pass when right and a failure when its posterior is too wide."""

import random
from dataclasses import replace

import numpy as np
import pytest

import gir
from gir.methods.check.chains import Chains
from gir.methods.check.progress import CheckProgress
from gir.methods.check.schedule import plan
from gir.methods.check.setup import Setup
from gir.simulators.pilot import run_pilot
from tests.models import kernel, model, prior, simulate

N = 3


def vector_model(wrap=lambda x: {"x": x}, unwrap=lambda params: params["x"]):
    return gir.Model(
        lambda rng: wrap(rng.standard_normal(N)),
        lambda rng, params: {"y": rng.normal(unwrap(params))},
    )


def posterior(rng, y, inflate):
    return rng.normal(np.asarray(y) / 2, inflate * 0.5**0.5)


def in_place(inflate):
    def step(rng, params, data):
        data["y"] /= 2
        params["x"][:] = posterior(rng, 2 * data["y"], inflate)
        return params

    return vector_model(), step


def one_buffer(inflate):
    buffer = np.empty(N)

    def into(values):
        buffer[:] = values
        return buffer

    shared = gir.Model(
        lambda rng: {"x": into(rng.standard_normal(N))},
        lambda rng, params: {"y": into(rng.normal(params["x"]))},
    )
    return shared, lambda rng, params, data: {"x": into(posterior(rng, data["y"], inflate))}


def float32(inflate):
    return vector_model(), lambda rng, p, d: {"x": posterior(rng, d["y"], inflate).astype("f4")}


def global_generators(inflate):
    legacy = gir.Model(
        lambda rng: {"x": [random.gauss(0, 1) for _ in range(N)]},
        lambda rng, params: {"y": np.random.normal(params["x"])},
    )
    return legacy, lambda rng, p, d: {"x": posterior(np.random, d["y"], inflate).tolist()}


def bare_array(inflate):
    bare = gir.Model(lambda rng: rng.standard_normal((2, 2)), lambda rng, x: rng.normal(x))
    return bare, lambda rng, x, y: posterior(rng, y, inflate)


def bare_number(inflate):
    bare = gir.Model(lambda rng: rng.normal(), lambda rng, x: rng.normal(x))
    return bare, lambda rng, x, y: float(posterior(rng, y, inflate))


def batched_kernel_of_a_plain_model(inflate):
    return vector_model(), gir.batched(lambda rng, p, d: {"x": posterior(rng, d["y"], inflate)})


def mixed_sweep(inflate):
    def step(rng, params, data):
        return {"x": posterior(rng, data["y"], inflate)}

    return vector_model(), gir.Sweep(plain=step, batched=gir.batched(step))


def varying_length(inflate):
    def step(rng, params, data):
        precision = 1 / 4 + len(data["y"])
        return {"mu": rng.normal(sum(data["y"]) / precision, inflate**3 / precision**0.5)}

    return gir.Model(prior, lambda rng, p: {"y": rng.normal(p["mu"], 1, rng.integers(4))}), step


STYLES = [in_place, one_buffer, float32, global_generators, bare_array, bare_number]
STYLES += [batched_kernel_of_a_plain_model, mixed_sweep, varying_length]


@pytest.mark.parametrize("style", STYLES)
def test_the_verdict_is_right_and_repeats(style):
    assert gir.check(*style(1), seed=1, iterations=1500).verdict == "pass"
    wrong = gir.check(*style(1.5), seed=1)
    assert wrong.verdict == "fail"
    assert gir.check(*style(1.5), seed=1) == wrong


def test_the_global_generator_is_left_as_it_was():
    np.random.seed(5)
    gir.check(*global_generators(1), iterations=10)
    assert np.random.random() == np.random.RandomState(5).random()


def test_an_object_reaches_the_kernel_untouched_and_is_scored():
    class Box:
        def __init__(self, data):
            self.data, self.me = data, id(self)

    def step(rng, params, box):
        assert box.me == id(box)
        return kernel(rng, params, box.data)

    boxed = gir.Model(prior, lambda rng, params: Box(simulate(rng, params)))
    result = gir.check(boxed, step, seed=1, iterations=500)
    assert result.passed
    assert "data.y[0]" in [row.g for row in result.table]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_value_that_the_prior_never_gives_fails_with_its_input(value):
    means = vector_model()

    def step(rng, params, data):
        return {"x": np.where(data["y"] > 3, value, posterior(rng, data["y"], 1))}

    fast = gir.Model(
        gir.batched(lambda rng, size: {"x": rng.normal(size=(size, N))}),
        gir.batched(means.simulate),
    )
    result = gir.check(fast, step, seed=1)
    assert (result.verdict, result.findings[0].variables) == ("fail", ["x"])
    assert f"returned {value} for x" in result.findings[0].message
    assert "'y': array([" in result.findings[0].message


def test_an_infinity_that_the_prior_gives_is_allowed():
    def draw(rng):
        return {"t": np.inf if rng.random() < 0.1 else rng.exponential()}

    never = gir.Model(draw, lambda rng, params: {})
    assert gir.check(never, lambda rng, p, d: draw(rng), seed=1, iterations=1000).passed


def test_an_exception_keeps_its_traceback_and_gains_inputs_and_seed():
    def broken(rng, params, data):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        gir.check(model, broken, seed=11)
    assert caught.traceback[-1].name == "broken"
    notes = "\n".join(caught.value.__notes__)
    assert all(
        part in notes for part in ("kernel 'broken'", "params = {'mu':", "'y': array", "seed=11")
    )


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, r"kernel 'step' returned nothing.*return \{'mu': new_value\}"),
        (0.5, r"kernel 'step' returned a float"),
        ({"nu": 0.5}, r"kernel 'step' returned 'nu'.*'mu'"),
        ({"mu": np.zeros(2)}, r"kernel 'step' returned mu with shape \(2,\).*shape \(\)"),
        ({"mu": "a"}, r"kernel 'step' returned mu with 'a'"),
    ],
)
def test_a_wrong_return_names_the_function_and_the_right_form(returned, message):
    def step(rng, params, data):
        return returned

    with pytest.raises(gir.UsageError, match=message):
        gir.check(model, step)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gir.check(model, lambda params, data: 0), r"def kernel\(rng, params, data\)"),
        (lambda: gir.check(model, lambda params, data, rng: 0), "in another order"),
        (lambda: gir.check(kernel, model), r"gir\.Model"),
        (lambda: gir.Model(lambda: 0, simulate), r"def prior\(rng\)"),
        (lambda: gir.Model(gir.batched(prior), simulate), r"def prior\(rng, size\)"),
        (lambda: gir.Sweep(a=lambda rng: 0), "step 'a'"),
        (lambda: gir.check(gir.Model(lambda rng: None, simulate), kernel), "returned nothing"),
        (lambda: gir.check(gir.Model(prior, lambda rng, p: None), kernel), "returned nothing"),
    ],
)
def test_a_wrong_function_is_shown_the_right_form(attempt, message):
    with pytest.raises(gir.UsageError, match=message):
        attempt()


def without_data(prior, kernel=None):
    """An independent draw from the prior, or from a rival to it, is a kernel."""
    return gir.Model(prior, lambda rng, params: {}), lambda rng, p, d: (kernel or prior)(rng)


@pytest.mark.parametrize(("shape", "verdict"), [(0.1, "pass"), (0.15, "fail")])
def test_float32_may_round_to_the_edge_of_the_support(shape, verdict):
    pair = without_data(
        lambda rng: {"p": rng.beta(0.1, 0.1)}, lambda rng: {"p": np.float32(rng.beta(shape, shape))}
    )
    assert gir.check(*pair, seed=1, iterations=5000).verdict == verdict


@pytest.mark.parametrize(("offset", "verdict"), [(0, "pass"), (0.01, "fail")])
def test_a_total_that_is_zero_but_for_rounding(offset, verdict):
    def effects(rng, kind=float, offset=0):
        a = rng.standard_normal(5).astype(kind)
        return {"a": a - a.mean(), "total": float((a - a.mean()).sum()) + offset}

    pair = without_data(effects, lambda rng: effects(rng, np.float32, offset))
    assert gir.check(*pair, seed=1, iterations=1000).verdict == verdict


@pytest.mark.parametrize("wrap", [lambda x, n: {"inner": {"x": x}}, lambda x, n: [x] * n])
@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (2, "fail")])
def test_nested_and_ragged_params_are_scored_through_their_numbers(wrap, scale, verdict):
    def draw(rng, scale=1):
        return {"v": wrap(rng.normal(0, scale), rng.integers(1, 4))}

    result = gir.check(*without_data(draw, lambda rng: draw(rng, scale)), seed=1, iterations=1000)
    assert result.verdict == verdict


def test_a_kernel_is_not_blamed_for_the_models_overflow():
    vague = gir.Model(
        gir.batched(lambda rng, size: {"x": rng.normal(size=size)}),
        gir.batched(lambda rng, params: {"y": np.where(params["x"] > 1, np.inf, 0)}),
    )
    result = gir.check(vague, lambda rng, params, data: {"x": params["x"] + data["y"]}, seed=1)
    assert (result.verdict, "infinite input" in result.summary) == ("inconclusive", True)


@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (2, "fail")])
def test_what_lies_under_a_mask_is_not_scored(inflate, verdict):
    def masked(rng, params):
        return {"y": np.ma.array(rng.normal(params["mu"], 1, 4), mask=rng.random(4) < 0.5)}

    def step(rng, params, data):
        v = 1 / (1 / 4 + data["y"].count())
        return {"mu": rng.normal(v * data["y"].filled(0).sum(), inflate * v**0.5)}

    assert gir.check(gir.Model(prior, masked), step, seed=1, iterations=1500).verdict == verdict


def test_a_constant_that_the_kernel_moves_both_ways_fails_at_once():
    pair = without_data(lambda rng: {"x": rng.normal(), "c": 0}, lambda rng: {"c": rng.normal()})
    assert (
        gir.check(*pair, seed=1, iterations=100).findings[0].message.startswith("c is more spread")
    )


def test_data_that_are_one_small_integer_are_not_taken_for_kept_ones():
    coin = gir.Model(lambda rng: rng.random(), lambda rng, p: int(rng.binomial(1, p)))
    job = Setup(run_pilot(coin, 1), lambda rng, p, k: (k + rng.random()) / 2, 1)
    batch = replace(plan(job, CheckProgress())[0], chains=20, length=16, scored=range(1, 17))
    chains = Chains(job, batch)
    chains.run(np.random.default_rng(1), np.inf)
    for params, data in chains.states()[1:]:
        assert [int(2 * p) for p in params.rows] == list(data.rows)
