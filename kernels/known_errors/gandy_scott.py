"""Gandy and Scott's sum of two normals, by Gibbs sampling, and three errors in its conditional.

θ₁, θ₂ ~ N(0, 10²) and y = θ₁ + θ₂ + ε, with Var ε = 0.1. The errors are in the mean, the variance
and the shape.
"""

from collections.abc import Callable
from functools import partial

from numpy.random import Generator

from gir import Model, Sweep, UsageError

from . import Kernel, Values

PRIOR_VARIANCE, NOISE_VARIANCE = 100.0, 0.1


def prior(rng: Generator) -> Values:
    return {name: rng.normal(0, PRIOR_VARIANCE**0.5) for name in ("theta1", "theta2")}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": rng.normal(params["theta1"] + params["theta2"], NOISE_VARIANCE**0.5)}


def log_likelihood(params: Values, data: Values) -> float:
    return -((data["y"] - params["theta1"] - params["theta2"]) ** 2) / (2 * NOISE_VARIANCE)


model = Model(prior, simulate)


def draw(name: str, other: str, error: str, rng: Generator, params: Values, data: Values) -> Values:
    shrinkage = PRIOR_VARIANCE / (PRIOR_VARIANCE + NOISE_VARIANCE)
    mean = shrinkage * (data["y"] + (params[other] if error == "mean" else -params[other]))
    power = 0.5 if error == "variance" else 1
    sd = (NOISE_VARIANCE**-power + PRIOR_VARIANCE**-power) ** -0.5
    return {name: rng.laplace(mean, sd / 2**0.5) if error == "shape" else rng.normal(mean, sd)}


def _case(error: str, description: str) -> Callable[..., tuple[Model, Kernel]]:
    def case(scan: str = "systematic") -> tuple[Model, Kernel]:
        steps = partial(draw, "theta1", "theta2", error), partial(draw, "theta2", "theta1", error)
        if scan == "systematic":
            return model, Sweep(theta1=steps[0], theta2=steps[1])
        if scan == "random":
            return model, lambda rng, params, data: steps[rng.integers(2)](rng, params, data)
        raise UsageError(f"scan must be systematic or random, not {scan!r}")

    case.__doc__ = f"Gandy and Scott's sum of two normals: {description}"
    return case


correct = _case("", "Gibbs")
wrong_mean = _case("mean", "y + theta for y - theta (wrong)")
wrong_variance = _case("variance", "standard deviations for variances (wrong)")
wrong_shape = _case("shape", "a Laplace conditional (wrong)")
