import numpy as np
import pytest
from scipy import stats

import gir
from tests.models import kernel, model, normal_means, too_wide


def test_marginal_conditional_draws_the_joint():
    mcs = gir.marginal_conditional(model, iterations=5000, seed=1)
    assert (mcs["mu"].shape, mcs["y"].shape) == ((1, 5000), (1, 5000, 10))
    assert stats.kstest(mcs["mu"][0] / 2, "norm").pvalue > 1e-4
    assert stats.kstest((mcs["y"] - mcs["mu"][..., None]).ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize(("step", "right"), [(kernel, True), (too_wide, False)])
def test_a_draw_holds_the_data_that_the_kernel_saw(step, right):
    scs = gir.successive_conditional(model, step, iterations=3000, chains=3, seed=1)
    assert scs["y"].shape == (3, 1000, 10)
    noise = (scs["mu"] - scs["y"].sum(axis=2) / 10.25) * 10.25**0.5
    assert (stats.kstest(noise.ravel(), "norm").pvalue > 1e-4) == right


@pytest.mark.parametrize("mark", [gir.batched, lambda function: function])
def test_each_chain_is_in_order(mark):
    count = mark(lambda rng, params, data: {"x": params["x"] + 1})
    scs = gir.successive_conditional(normal_means(2)[0], count, iterations=5000, chains=2, seed=1)
    assert np.allclose(np.diff(scs["x"], axis=1), 1)


def test_the_two_simulators_are_independent_at_one_seed():
    mcs = gir.marginal_conditional(model, iterations=1, seed=1)
    scs = gir.successive_conditional(model, lambda rng, p, d: p, iterations=1, seed=1)
    assert mcs["mu"] != scs["mu"]


def test_more_chains_than_iterations_are_refused():
    with pytest.raises(gir.UsageError, match="5 chains"):
        gir.successive_conditional(model, kernel, iterations=2, chains=5)


BUFFERS = {}


def into_the_buffer(values):
    buffer = BUFFERS.setdefault(values.shape, values)
    buffer[:] = values
    return buffer


@pytest.mark.parametrize(
    "habit", ["none", "changes the data", "late", "simulator", "buffer", "keeps"]
)
def test_a_single_batched_chain_is_the_same_however_its_functions_treat_their_arrays(habit):
    means, step = normal_means(2)
    kept = []

    def simulate(rng, params):
        data = means.simulate(rng, params)
        params["x"] *= 0 if habit == "simulator" else 1
        return {"y": into_the_buffer(data["y"])} if habit == "buffer" else data

    def untidy(rng, params, data):
        new = step(rng, params, data)
        if habit == "changes the data" or (habit == "late" and data["y"][0, 0] > 3.5):
            data["y"] *= 0
        if habit == "keeps":
            kept[:] = [*kept[-1:], params["x"]]
            kept[0] *= 0
        return new

    tidy = gir.successive_conditional(means, step, iterations=1500, seed=1)
    model = gir.Model(means.prior, gir.batched(simulate))
    draws = gir.successive_conditional(model, gir.batched(untidy), iterations=1500, seed=1)
    assert (tidy["y"][0, :, 0] > 3.5).any()
    assert all(np.array_equal(tidy[name], draws[name]) for name in "xy")
