import types

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gir
from gir.methods.calibrate.draws import read_draws
from gir.simulators.pilot import run_pilot
from tests.fits import normal, normal_fit

MODEL = gir.Model(lambda rng: {"s": rng.gamma(2), "B": rng.normal(size=(2, 3))}, lambda rng, p: {})
FORM = run_pilot(MODEL, 1, 16).layout.forms[0]
S, B = np.arange(8.0), np.arange(48.0).reshape(8, 2, 3)
CHAINS = {"s": S.reshape(2, 4), "B": B.reshape(2, 4, 2, 3)}
STATES = [{"s": s, "B": b} for s, b in zip(S, B, strict=True)]


def frame(form, first):
    cells = [(i, j) for j in range(3) for i in range(2)]
    return pd.DataFrame(
        {form.format(i + first, j + first): B[:, i, j] for i, j in cells} | {"s": S}
    )


def dataset():
    variables = {
        "s": (("chain", "draw"), CHAINS["s"]),
        "B": (("chain", "draw", "i", "j"), CHAINS["B"]),
    }
    return xr.Dataset(variables).transpose("i", "draw", "j", "chain")


@pytest.mark.parametrize(
    ("returned", "lengths"),
    [
        ({"s": S, "B": B}, [8]),
        ({"s": S[:, None], "B": B.tolist(), "accepted": 0.3}, [8]),
        ({"s": S[None], "B": B[None]}, [8]),
        (CHAINS, [4, 4]),
        (types.SimpleNamespace(**CHAINS), [4, 4]),
        (STATES, [8]),
        ([STATES[:5], STATES[5:]], [5, 3]),
        ([{"s": S[:5], "B": B[:5]}, {"s": S[5:], "B": B[5:]}], [5, 3]),
        (frame("B[{},{}]", 1).assign(lp__=0), [8]),
        (frame("B[{}, {}]", 0), [8]),
        (frame("B.{}.{}", 1).assign(chain=S // 4).iloc[[0, 4, 1, 5, 2, 6, 3, 7]], [4, 4]),
        ([frame("B({},{})", 1)[:4], frame("B({},{})", 1)[4:]], [4, 4]),
        (dataset(), [4, 4]),
        (xr.DataTree.from_dict({"posterior": dataset()}), [4, 4]),
    ],
)
def test_each_container_gives_the_same_draws(returned, lengths):
    draws = read_draws(returned, FORM)
    assert list(draws.lengths) == lengths
    np.testing.assert_array_equal(draws.parts["s"], S)
    np.testing.assert_array_equal(draws.parts["B"], B)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "returned nothing; it must return draws of s and B"),
        ({}, "no draws; it must return draws of s and B"),
        ([], "draws of s and B by name"),
        (B, "a ndarray with no names"),
        ({"s": S[:0]}, "no draws of s"),
        ({"s": 1.0}, r"s with shape \(\); .* must have shape \(draws\)"),
        ({"sigma": S, "B": B}, "'sigma', which the prior does not draw, and did not return s"),
        ({"B": B.transpose(1, 2, 0)}, r"B with shape \(2, 3, 8\).*\(draws, 2, 3\).*draws first"),
        ({"B": B.transpose(0, 2, 1)}, r"B with shape \(8, 3, 2\)"),
        ({"s": S[:5], "B": B}, "s has 5, B has 8"),
        ({"s": ["a", "b"]}, "s as .*must be numbers"),
        (frame("B[{},{}]", 1).iloc[:, 1:], r"5 columns of B.*shape \(2, 3\)"),
        ({"s": S, "weights": S[:3]}, "3 weights for 8 draws"),
        ({"s": S, "B": B, "logw": S}, "'logw'.*call them 'weights' or 'log_weights'"),
        ({"s": S, "weights": -S}, "none negative"),
    ],
)
def test_bad_draws_are_an_error_that_names_the_variable(returned, message):
    with pytest.raises(gir.UsageError, match=message):
        gir.calibrate(MODEL, lambda rng, data: returned)


@pytest.mark.parametrize(
    ("ratio", "message"),
    [
        (lambda p, d: np.nan, "returned nan, given params = {'mu'"),
        (lambda p, d: -np.inf, "returned -inf"),
        (lambda p, d: np.inf if p["mu"] > 1.5 else 0, "returned inf"),
        (lambda p, d: d["y"], "one number"),
        (lambda p: 0, r"def log_prior_ratio\(params, data\)"),
    ],
)
def test_a_bad_prior_ratio_is_an_error(ratio, message):
    with pytest.raises(gir.UsageError, match=message):
        gir.calibrate(normal, normal_fit, log_prior_ratio=ratio, seed=1)


def test_a_fit_must_return_the_same_params_every_time():
    def fit(rng, data):
        return {"s": rng.gamma(2, size=8)} | (
            {"B": rng.normal(size=B.shape)} if rng.random() < 0.5 else {}
        )

    with pytest.raises(gir.UsageError, match="same params every time"):
        gir.calibrate(MODEL, fit, seed=1)
