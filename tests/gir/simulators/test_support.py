"""A value on which the model raises is the kernel's failure, unless the prior gives it too."""

import math

import numpy as np
import pytest

import gir


def rate(rng, size=None):
    return {"other": rng.normal(size=size), "rate": rng.gamma(8, 0.5, size)}


def counts(rng, params):
    return {"k": rng.poisson(params["rate"])}


def other(rng, params, data):
    return {"other": rng.normal(size=np.shape(data["k"]) or None)}


def rarely_negative(rng, params, data):
    draw = rng.gamma(8 + data["k"], 1 / 3)
    return {"rate": np.where(data["k"] > 11, -draw, draw)[()]}


@pytest.mark.parametrize("mark", [lambda function: function, gir.batched])
def test_a_negative_rate_names_the_step_the_variable_and_the_input(mark):
    model = gir.Model(gir.batched(rate), gir.batched(counts))
    result = gir.check(model, gir.Sweep(draw=mark(rarely_negative), last=mark(other)), seed=1)
    assert (result.verdict, result.stopped, result.findings[0].variables) == (
        "fail",
        "breakdown",
        ["rate"],
    )
    for part in ("step 'draw' returned rate = -", "simulate raises ValueError", "data = {'k': 1"):
        assert part in result.findings[0].message


def test_so_does_one_on_which_the_likelihood_or_the_next_step_raises():
    def reads(rng, params, data):
        return {"other": rng.normal() + 0 * math.log(params["rate"])}

    model = gir.Model(gir.batched(rate), gir.batched(counts))
    result = gir.check(model, gir.Sweep(draw=rarely_negative, reads=reads), seed=1)
    assert "step 'draw' returned rate = -" in result.findings[0].message
    lenient = gir.Model(
        gir.batched(rate),
        gir.batched(lambda rng, p: {"k": rng.poisson(abs(p["rate"]))}),
        log_likelihood=lambda params, data: data["k"] * math.log(params["rate"]),
    )
    result = gir.check(lenient, gir.Sweep(draw=rarely_negative, other=other), seed=1)
    assert "a test function raises ValueError" in result.findings[0].message


def test_a_simulator_that_raises_on_the_priors_own_draws_is_not_the_kernels_fault():
    def fragile(rng, params):
        if np.max(params["x"]) > 3.9:
            raise OverflowError("too large")
        return {}

    model = gir.Model(
        gir.batched(lambda rng, size: {"x": rng.normal(size=size)}), gir.batched(fragile)
    )
    with pytest.raises(OverflowError):
        gir.check(model, lambda rng, params, data: {"x": 4.0}, seed=1)
