"""Modrák et al.'s bivariate normal, by exact posterior draws, and four wrong posteriors.

μ ~ N(0, Σ) and three y_i ~ N(μ, Σ), where Σ has unit variances and the correlation 0.8.
"""

import numpy as np
from numpy.random import Generator

from gir import Model

from . import Case, Kernel, Values

ROOT = np.linalg.cholesky([[1, 0.8], [0.8, 1]])


def prior(rng: Generator) -> Values:
    return {"mu": ROOT @ rng.standard_normal(2)}


def simulate(rng: Generator, params: Values) -> Values:
    return {"y": params["mu"] + rng.standard_normal((3, 2)) @ ROOT.T}


def log_likelihood(params: Values, data: Values) -> float:
    return -(np.linalg.solve(ROOT, (data["y"] - params["mu"]).T) ** 2).sum() / 2


model = Model(prior, simulate)


def _case(description: str, used: int = 3, root: np.ndarray = ROOT, bias: float = 0) -> Case:
    def kernel(rng: Generator, params: Values, data: Values) -> Values:
        """μ | y ~ N(Σ_i y_i / (n + 1), Σ / (n + 1)), for the n observations used."""
        mean = data["y"][:used].sum(axis=0) / (used + 1) + bias * rng.standard_normal(2)
        return {"mu": mean + root @ rng.standard_normal(2) / np.sqrt(used + 1)}

    def case() -> tuple[Model, Kernel]:
        return model, kernel

    case.__doc__ = f"Modrák et al.'s bivariate normal: {description}"
    return case


correct = _case("the exact posterior")
prior_only = _case("the prior for the posterior (wrong)", used=0)
observation_dropped = _case("one observation dropped (wrong)", used=2)
correlation_dropped = _case("the correlation dropped (wrong)", root=np.eye(2))
biased = _case("a random bias of sd 0.3 (wrong)", bias=0.3)
