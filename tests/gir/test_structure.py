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


def by_name(used):
    """Each observation names its group, and the parameters are a dict by those names."""

    def simulate(rng, params):
        groups = rng.choice(list("abc"), 8)
        return {"group": groups, "y": rng.normal([params["mean"][g] for g in groups])}

    def kernel(rng, params, data):
        ys = {g: data["y"][:used][data["group"][:used] == g] for g in "abc"}
        vs = {g: 1 / (1e-6 + len(y)) for g, y in ys.items()}
        return {"mean": {g: rng.normal(v * ys[g].sum(), v**0.5) for g, v in vs.items()}}

    return gir.Model(
        lambda rng: {"mean": {g: rng.normal(0, 1000) for g in "abc"}}, simulate
    ), kernel


def padded(used):
    """A row for each group, with NaN past its size, under a vague prior."""

    def simulate(rng, params):
        y = rng.normal(params["mean"][:, None], 1, (3, 8))
        return {"y": np.where(np.arange(8) < rng.integers(3, 9, (3, 1)), y, np.nan)}

    def kernel(rng, params, data):
        v = 1 / (1e-6 + np.isfinite(data["y"][:, :used]).sum(axis=1))
        return {"mean": rng.normal(v * np.nansum(data["y"][:, :used], axis=1), v**0.5)}

    return gir.Model(lambda rng: {"mean": rng.normal(0, 1000, 3)}, simulate), kernel


def vague_precision(used):
    """Under G(0.02, 0.02) the data say nothing of the mean in most draws."""

    def simulate(rng, params):
        tau = max(rng.gamma(0.02, 50), 1e-100)
        return {"tau": tau, "y": rng.normal(params["mean"], tau**-0.5, 8)}

    def kernel(rng, params, data):
        v = 1 / (1e-4 + used * data["tau"])
        return {"mean": rng.normal(v * data["tau"] * data["y"][:used].sum(), v**0.5)}

    return gir.Model(lambda rng: {"mean": rng.normal(0, 100)}, simulate), kernel


@pytest.mark.parametrize("build", [by_name, padded, vague_precision])
def test_observations_that_are_never_read(build):
    assert gir.check(*build(8), seed=1, iterations=1200).verdict == "pass"
    assert gir.check(*build(4), seed=1, iterations=3000).verdict == "fail"
