"""Correct kernels that break naive tests. With `wrong`, each is its own known-wrong twin."""

import numpy as np

import gir
from gir import batched
from tests.models import case, normal_means


def slow_mixing(wrong=False):
    return normal_means(2, rho=0.9999, inflate=30 if wrong else 1)


def no_finite_mean(wrong=False):
    """v ~ IG(0.2, 1) and y ~ N(0, v)."""

    def kernel(rng, params, data):
        return {
            "v": (1 + data["y"] ** 2 / 2) / rng.gamma(1.2 if wrong else 0.7, size=len(data["y"]))
        }

    return gir.Model(
        batched(lambda rng, size: {"v": 1 / rng.gamma(0.2, size=size)}),
        batched(lambda rng, params: {"y": rng.normal(0, np.sqrt(params["v"]))}),
    ), batched(kernel)


def atoms_and_ties(wrong=False):
    """A rate that is 0 or Exp(1), with a Boolean to say which, and a Poisson count."""

    def prior(rng, size):
        on = rng.random((size, 3)) < 0.3
        return {"on": on, "rate": on * rng.exponential(size=on.shape)}

    def kernel(rng, params, data):
        y = data["y"]
        on = (y > 0) | (rng.random(y.shape) < (0.3 if wrong else 0.15 / 0.85))
        return {"on": on, "rate": on * rng.gamma(1 + y, 0.5)}

    simulate = batched(lambda rng, params: {"y": rng.poisson(params["rate"])})
    return gir.Model(batched(prior), simulate), batched(kernel)


def simplex_and_correlation(wrong=False):
    """Dirichlet weights with counts, and an inverse Wishart covariance with normal data.

    The prior and the kernel round the sum of the weights and the unit diagonal differently.
    """

    def covariance(rng, scale, df):
        root = np.linalg.cholesky(np.linalg.inv(scale)) @ rng.standard_normal((len(scale), 3, df))
        return np.linalg.inv(root @ root.swapaxes(1, 2))

    def prior(rng, size):
        sigma = covariance(rng, np.tile(np.eye(3), (size, 1, 1)), 5)
        sd = np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))
        correlation = sigma / sd[:, None] / sd[..., None]
        return {"w": rng.dirichlet(np.ones(4), size), "sd": sd, "correlation": correlation}

    def simulate(rng, params):
        root = params["sd"][..., None] * np.linalg.cholesky(params["correlation"])
        y = root @ rng.standard_normal((len(root), 3, 2))
        return {"counts": rng.multinomial(6, params["w"]), "y": y}

    def kernel(rng, params, data):
        sigma = covariance(rng, np.eye(3) + data["y"] @ data["y"].swapaxes(1, 2), 6 if wrong else 7)
        sd, gammas = np.sqrt(np.einsum("kii->ki", sigma)), rng.gamma(1 + data["counts"])
        correlation = sigma * (1 / (sd[:, None] * sd[..., None]))
        return {"w": gammas / gammas.sum(axis=1)[:, None], "sd": sd, "correlation": correlation}

    total = {"total": batched(lambda params, data: params["w"].sum(axis=1))}
    return gir.Model(batched(prior), batched(simulate), test_functions=total), batched(kernel)


def label_switching(wrong=False):
    """Geweke's mixture, whose kernel then swaps the labels half of the time."""
    model, sweep = case("geweke")

    def kernel(rng, params, data):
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

    return model, batched(kernel)


def two_hundred_coordinates(wrong=False):
    return normal_means(200, inflate=1.1 if wrong else 1)


HARD = [
    slow_mixing,
    no_finite_mean,
    atoms_and_ties,
    simplex_and_correlation,
    label_switching,
    two_hundred_coordinates,
]


def cauchy_mean():
    """x ~ Cauchy as a scale mixture, and y ~ N(x, 1). One chain crawls in the tails."""

    def prior(rng, size):
        return {"x": rng.standard_cauchy(size)}

    def kernel(rng, params, data):
        v = 1 / (1 + rng.exponential(2 / (1 + params["x"] ** 2)))
        return {"x": rng.normal(v * data["y"], np.sqrt(v))}

    simulate = batched(lambda rng, params: {"y": rng.normal(params["x"])})
    return gir.Model(batched(prior), simulate), batched(kernel)
