"""Errors that show only in a product of variables are found with no help."""

import numpy as np
import pytest

import gir


def regression(inflate, p):
    """The design is simulated too. With p = None, the slope is a number."""

    def simulate(rng, params):
        x = rng.standard_normal(20 if p is None else (20, p))
        return {"x": x, "y": rng.normal(np.dot(x, params["beta"]))}

    def kernel(rng, params, data):
        x = data["x"].reshape(20, -1)
        v = np.linalg.inv(x.T @ x + np.eye(p or 1) / 100)
        beta = rng.multivariate_normal(v @ x.T @ data["y"], inflate**2 * v)
        return {"beta": beta if p else beta[0]}

    return gir.Model(lambda rng: {"beta": rng.normal(0, 10, p)}, simulate), kernel


@pytest.mark.parametrize("p", [None, 3, 12])
def test_a_regression_with_a_simulated_design(p):
    assert gir.check(*regression(1, p), seed=1, iterations=1000).verdict == "pass"
    result = gir.check(*regression(2, p), seed=1, iterations=1000)
    assert (result.verdict, "beta" in result.findings[0].variables) == ("fail", True)
    assert "pivot of beta" in [q.label() for q in result._statistics.scorer.quantities.all]


@pytest.mark.parametrize(("power", "verdict"), [(1, "pass"), (2, "fail")])
def test_an_autoregression_whose_likelihood_is_counted_twice(power, verdict):
    def simulate(rng, params):
        y = rng.standard_normal(20)
        for t in range(1, 20):
            y[t] += params["rho"] * y[t - 1]
        return {"y": y}

    def kernel(rng, params, data):
        y = data["y"]
        v = 1 / (9 + power * y[:-1] @ y[:-1])
        return {"rho": rng.normal(v * power * y[1:] @ y[:-1], v**0.5)}

    model = gir.Model(lambda rng: {"rho": rng.normal(0, 1 / 3)}, simulate)
    assert gir.check(model, kernel, seed=1, iterations=3000).verdict == verdict
