import types

import numpy as np
import pytest

import gir


@pytest.mark.parametrize(("wrap", "most"), [(dict, 1), (types.SimpleNamespace, 5)])
def test_a_model_that_is_too_large_is_refused_before_its_draws_fill_the_memory(wrap, most):
    calls = []

    def prior(rng):
        calls.append(1)
        return wrap(x=np.zeros(4_000_000, bool))

    with pytest.raises(gir.UsageError, match="a draw has 4,000,000 coordinates, and the limit"):
        gir.check(gir.Model(prior, lambda rng, params: {}), lambda rng, params, data: params)
    assert len(calls) <= most


def test_a_large_constant_does_not_count():
    design = types.SimpleNamespace(x=np.zeros(200_000))
    model = gir.Model(lambda rng: {"mu": rng.normal()}, lambda rng, params: {"design": design})
    assert gir.marginal_conditional(model, iterations=3, seed=1)["mu"].shape == (1, 3)


@pytest.mark.parametrize("batched_kernel", [False, True])
def test_a_batched_simulator_that_loses_its_axis_for_one_chain_is_refused(batched_kernel):
    def simulate(rng, params):
        y = rng.normal(params["mu"][:, None], size=(len(params["mu"]), 3))
        return {"y": y.squeeze()}

    def kernel(rng, params, data):
        return {"mu": rng.normal(np.sum(data["y"], -1) / 4, 0.5) + 0 * params["mu"]}

    model = gir.Model(lambda rng: {"mu": rng.normal()}, gir.batched(simulate))
    kernel = gir.batched(kernel) if batched_kernel else kernel
    with pytest.raises(gir.UsageError, match=r"y needs a leading axis of 1 chains.* shape \(3,\)"):
        gir.successive_conditional(model, kernel, iterations=10, seed=1)
