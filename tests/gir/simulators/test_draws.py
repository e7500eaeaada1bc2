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
