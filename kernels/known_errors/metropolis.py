"""Metropolis and slice samplers, each beside an error of a kind that issue trackers report.

The model is x_j ~ N(0, 1) and y_j ~ N(x_j, 1), for j = 1, 2, 3.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from gir import Model

from . import Case, Kernel, Values, twins

Move = Callable[[Generator, np.ndarray, np.ndarray, bool], np.ndarray]
SIZE = 3

model = Model(
    lambda rng: {"x": rng.standard_normal(SIZE)},
    lambda rng, params: {"y": params["x"] + rng.standard_normal(SIZE)},
)


def log_likelihood(params: Values, data: Values) -> float:
    return _log_normal(data["y"] - params["x"])


def _log_normal(x: np.ndarray, sd: float = 1) -> float:
    return -(x @ x) / (2 * sd**2) - SIZE * np.log(sd)


def _log_posterior(x: np.ndarray, y: np.ndarray) -> float:
    return _log_normal(x) + _log_normal(y - x)


def _accept(rng: Generator, x: np.ndarray, new: np.ndarray, y: np.ndarray, hastings: float) -> Any:
    ratio = _log_posterior(new, y) - _log_posterior(x, y) + hastings
    return new if -rng.standard_exponential() < ratio else x


def _mala(rng: Generator, x: np.ndarray, y: np.ndarray, wrong: bool) -> np.ndarray:
    def drifted(x: np.ndarray) -> np.ndarray:
        return x + step**2 / 2 * (y - 2 * x)

    step = 0.7
    new = drifted(x) + step * rng.standard_normal(SIZE)
    hastings = _log_normal(x - drifted(new), step) - _log_normal(new - drifted(x), step)
    return _accept(rng, x, new, y, -hastings if wrong else hastings)


def _independence(rng: Generator, x: np.ndarray, y: np.ndarray, wrong: bool) -> np.ndarray:
    new = 1.5 * rng.standard_normal(SIZE)
    return _accept(rng, x, new, y, 0 if wrong else _log_normal(x, 1.5) - _log_normal(new, 1.5))


def _elliptical(rng: Generator, x: np.ndarray, y: np.ndarray, wrong: bool) -> np.ndarray:
    def height(x: np.ndarray) -> float:
        return _log_posterior(x, y) if wrong else _log_normal(y - x)

    level, axis = height(x) - rng.standard_exponential(), rng.standard_normal(SIZE)
    angle = rng.uniform(0, 2 * np.pi)
    low, high = angle - 2 * np.pi, angle
    while height(new := x * np.cos(angle) + axis * np.sin(angle)) < level:
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = rng.uniform(low, high)
    return new


def _elementwise(rng: Generator, x: np.ndarray, y: np.ndarray, wrong: bool) -> np.ndarray:
    current = _log_posterior(x, y)
    for direction in np.eye(SIZE):
        new = x + direction * rng.standard_normal()
        proposed = _log_posterior(new, y)
        if -rng.standard_exponential() < proposed - current:
            x, current = new, current if wrong else proposed
    return x


def _scaled(rng: Generator, x: np.ndarray, y: np.ndarray, wrong: bool) -> np.ndarray:
    def sd(x: np.ndarray) -> float:
        return 0.2 + 0.5 * np.abs(x).mean()

    new = x + sd(x) * rng.standard_normal(SIZE)
    hastings = _log_normal(x - new, sd(new)) - _log_normal(new - x, sd(x))
    return _accept(rng, x, new, y, 0 if wrong else hastings)


def _twins(move: Move, method: str, error: str) -> tuple[Case, Case]:
    def build(wrong: bool) -> Kernel:
        return lambda rng, params, data: {"x": move(rng, params["x"], data["y"], wrong)}

    return twins(model, build, method, error)


mala, mala_inverted = _twins(_mala, "MALA", "the proposal ratio inverted")
independence, independence_no_hastings = _twins(
    _independence, "Independence Metropolis", "no Hastings term"
)
elliptical, elliptical_prior_twice = _twins(
    _elliptical, "Elliptical slice sampling", "the prior counted twice"
)
elementwise, elementwise_stale = _twins(_elementwise, "Element-wise Metropolis", "a stale density")
scaled, scaled_uncorrected = _twins(
    _scaled, "Metropolis with a state-dependent scale", "uncorrected"
)
