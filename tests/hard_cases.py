"""Correct kernels that break naive tests. With `wrong`, each is its own known-wrong twin."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import xlog1py, xlogy

import gir
from gir import batched
from tests.models import case, kernel, normal_means, prior, simulate


def slow_mixing(wrong=False):
    return normal_means(2, rho=0.98, inflate=3 if wrong else 1)


def barely_mixing(wrong=False):
    """Its moves are too small to show an error of their own size, so it cannot pass."""
    return normal_means(2, rho=0.9999, inflate=30 if wrong else 1)


def no_finite_mean(wrong=False):
    """v ~ IG(0.2, 1) and y ~ N(0, v)."""

    def step(rng, params, data):
        return {
            "v": (1 + data["y"] ** 2 / 2) / rng.gamma(1.2 if wrong else 0.7, size=len(data["y"]))
        }

    return gir.Model(
        batched(lambda rng, size: {"v": 1 / rng.gamma(0.2, size=size)}),
        batched(lambda rng, params: {"y": rng.normal(0, np.sqrt(params["v"]))}),
    ), batched(step)


def atoms_and_ties(wrong=False):
    """A rate that is 0 or Exp(1), with a Boolean to say which, and a Poisson count."""

    def draw(rng, size):
        on = rng.random((size, 3)) < 0.3
        return {"on": on, "rate": on * rng.exponential(size=on.shape)}

    def step(rng, params, data):
        y = data["y"]
        on = (y > 0) | (rng.random(y.shape) < (0.3 if wrong else 0.15 / 0.85))
        return {"on": on, "rate": on * rng.gamma(1 + y, 0.5)}

    observe = batched(lambda rng, params: {"y": rng.poisson(params["rate"])})
    return gir.Model(batched(draw), observe), batched(step)


def simplex_and_correlation(wrong=False):
    """Dirichlet weights with counts, and an inverse Wishart covariance with normal data.

    The prior and the kernel round the sum of the weights and the unit diagonal differently.
    """

    def covariance(rng, scale, df):
        root = np.linalg.cholesky(np.linalg.inv(scale)) @ rng.standard_normal((len(scale), 3, df))
        return np.linalg.inv(root @ root.swapaxes(1, 2))

    def draw(rng, size):
        sigma = covariance(rng, np.tile(np.eye(3), (size, 1, 1)), 5)
        sd = np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))
        correlation = sigma / sd[:, None] / sd[..., None]
        return {"w": rng.dirichlet(np.ones(4), size), "sd": sd, "correlation": correlation}

    def observe(rng, params):
        root = params["sd"][..., None] * np.linalg.cholesky(params["correlation"])
        y = root @ rng.standard_normal((len(root), 3, 2))
        return {"counts": rng.multinomial(6, params["w"]), "y": y}

    def step(rng, params, data):
        sigma = covariance(rng, np.eye(3) + data["y"] @ data["y"].swapaxes(1, 2), 6 if wrong else 7)
        sd, gammas = np.sqrt(np.einsum("kii->ki", sigma)), rng.gamma(1 + data["counts"])
        correlation = sigma * (1 / (sd[:, None] * sd[..., None]))
        return {"w": gammas / gammas.sum(axis=1)[:, None], "sd": sd, "correlation": correlation}

    total = {"total": batched(lambda params, data: params["w"].sum(axis=1))}
    return gir.Model(batched(draw), batched(observe), test_functions=total), batched(step)


def label_switching(wrong=False):
    """Geweke's mixture, whose kernel then swaps the labels half of the time."""
    model, sweep = case("geweke")

    def step(rng, params, data):
        params = sweep(rng, params, data)
        swap = rng.random(len(params["p"])) < 0.5
        flipped = {
            "mu": params["mu"][:, ::-1],
            "sigma2": params["sigma2"][:, ::-1],
            "s": 1 - params["s"],
        }
        new = {
            name: np.where(swap[:, None], value, params[name]) for name, value in flipped.items()
        }
        return params | new | {"p": np.where(swap & (not wrong), 1 - params["p"], params["p"])}

    return model, batched(step)


def two_hundred_coordinates(wrong=False):
    return normal_means(200, inflate=1.1 if wrong else 1)


def vague_prior(wrong=False):
    def step(rng, params, data):
        v = 1 / (1e-6 + 10)
        return {"mu": rng.normal(v * data["y"].sum(), (1 + wrong / 2) * v**0.5)}

    return gir.Model(lambda rng: {"mu": rng.normal(0, 1000)}, simulate), step


def returns_a_list(wrong=False):
    """The simulator needs an array."""

    def step(rng, params, data):
        b = list(params["b"])
        for j in (0, 1):
            b[j] = rng.normal((data["y"] - b[1 - j]) / 2, (0.5 + wrong) ** 0.5)
        return {"b": b}

    return gir.Model(
        lambda rng: {"b": rng.normal(size=2)}, lambda rng, p: {"y": rng.normal(p["b"].sum())}
    ), step


@dataclass(frozen=True)
class State:
    mu: float


def dataclass_state(wrong=False):
    model = gir.Model(
        lambda rng: State(**prior(rng)), lambda rng, state: simulate(rng, vars(state))
    )
    return model, lambda rng, state, data: State(**kernel(rng, state, data, 1 + wrong))


def single_precision(wrong=False, likelihood=None):
    """The kernel's float32 often rounds to 1, and comes as a Python float."""

    def step(rng, params, data):
        new = np.float32(rng.beta(0.1 + data["k"] + wrong, 5.1 - data["k"]))
        return {"p": new if likelihood else float(new)}

    return gir.Model(
        lambda rng: {"p": rng.beta(0.1, 0.1)},
        lambda rng, params: {"k": rng.binomial(5, params["p"])},
        log_likelihood=likelihood,
    ), step


def single_precision_with_a_likelihood(wrong=False):
    return single_precision(
        wrong, lambda p, d: xlogy(d["k"], p["p"]) + xlog1py(5 - d["k"], -p["p"])
    )


def shared_uniform(wrong=False):
    """A batched Metropolis step that draws one uniform for all its chains."""

    @batched
    def step(rng, params, data):
        x, new = params["x"], params["x"] + 2 * rng.standard_normal(params["x"].shape)
        ratio = (x - data["y"] / 2) ** 2 - (new - data["y"] / 2) ** 2
        return {"x": np.where(math.log(rng.random()) < ratio / (1 + wrong), new, x)}

    return normal_means(1)[0], step


def counts_its_moves(wrong=False):
    def step(rng, params, data):
        return kernel(rng, params, data, 1 + wrong) | {"accepted": params["accepted"] + 1}

    return gir.Model(lambda rng: prior(rng) | {"accepted": 0}, simulate, ignore=["accepted"]), step


def renumbered_labels(wrong=False):
    """Two groups, whose means are integrated out. In the prior, the first item's group is 0."""

    def draw(rng):
        return {"z": np.r_[0, rng.integers(2, size=4)]}

    def step(rng, params, data):
        y, z = data["y"], params["z"]
        v = 1 / (1 / 4 + np.bincount(z, minlength=2))
        means = rng.normal(v * np.bincount(z, y, 2), v**0.5)
        odds = ((y - means[0]) ** 2 - (y - means[1]) ** 2) / (2 + 4 * wrong)
        return {"z": 1 * (rng.logistic(size=5) < odds)}

    def observe(rng, params):
        return {"y": rng.normal(rng.normal(0, 2, 2)[params["z"]])}

    return gir.Model(draw, observe, labels=["z"]), step


HARD = [
    slow_mixing,
    no_finite_mean,
    atoms_and_ties,
    simplex_and_correlation,
    label_switching,
    two_hundred_coordinates,
    vague_prior,
    returns_a_list,
    dataclass_state,
    single_precision,
    single_precision_with_a_likelihood,
    counts_its_moves,
    renumbered_labels,
]


def cauchy_mean():
    """x ~ Cauchy as a scale mixture, and y ~ N(x, 1). One chain crawls in the tails."""

    def draw(rng, size):
        return {"x": rng.standard_cauchy(size)}

    def step(rng, params, data):
        v = 1 / (1 + rng.exponential(2 / (1 + params["x"] ** 2)))
        return {"x": rng.normal(v * data["y"], np.sqrt(v))}

    observe = batched(lambda rng, params: {"y": rng.normal(params["x"])})
    return gir.Model(batched(draw), observe), batched(step)
