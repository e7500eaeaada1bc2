"""Whole fits, right and wrong, for the tests and the benchmark of `calibrate`."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal, special

import gir
from gir_kernels.known_errors import modrak

DRAWS = 200


@dataclass(frozen=True)
class Case:
    model: gir.Model
    fit: object
    log_likelihood: object = None  # For SBC alone.
    log_prior_ratio: object = None


# mu ~ N(0, 1), and ten y ~ N(mu, 1).
normal = gir.Model(
    lambda rng: {"mu": rng.normal()}, lambda rng, p: {"y": rng.normal(p["mu"], 1, 10)}
)
SD = 11**-0.5


def normal_log_likelihood(params, data):
    return -((data["y"] - params["mu"]) ** 2).sum() / 2


def chain(rng, rho, draws=DRAWS, start=None):
    """An autoregression whose stationary distribution is N(0, 1)."""
    first = rng.normal() if start is None else start
    shocks = np.r_[first, np.sqrt(1 - rho**2) * rng.normal(size=draws - 1)]
    return signal.lfilter([1], [1, -rho], shocks)


def normal_fit(rng, data, scale=1.0, bias=0.0, rho=0.0, draws=DRAWS):
    return {"mu": data["y"].sum() / 11 + SD * (bias + scale * chain(rng, rho, draws))}


def no_burn_in(rng, data, rho=0.9):
    mean = data["y"].sum() / 11
    return {"mu": mean + SD * chain(rng, rho, start=-mean / SD)}


def flat_fit(rng, data, scale=1.0):
    return {"mu": rng.normal(data["y"].mean(), scale / 10**0.5, DRAWS)}


def flat_ratio(params, data):
    return -(params["mu"] ** 2) / 2


def importance_fit(rng, data, weighted=True):
    mean, z = data["y"].sum() / 11, 1.5 * rng.normal(size=5000)
    weights = {"log_weight": (z / 1.5) ** 2 / 2 - z**2 / 2} if weighted else {}
    return {"mu": mean + SD * z} | weights


def sometimes_failing(rng, data, above=2.1):
    """It fails only where the data are large, so that to drop those would bias a test."""
    if data["y"].mean() > above + 0.2:
        raise FloatingPointError("overflow")
    return {"mu": normal_fit(rng, data)["mu"] * (np.nan if data["y"].mean() > above else 1)}


def of_normal(fit, **options):
    return Case(normal, partial(fit, **options), normal_log_likelihood)


def modrak_fit(rng, data, used=3, root=modrak.ROOT, bias=0.0):
    mean = data["y"][:used].sum(axis=0) / (used + 1) + bias * rng.normal(size=2)
    return {"mu": mean + rng.normal(size=(DRAWS, 2)) @ root.T / np.sqrt(used + 1)}


def of_modrak(**options):
    return Case(modrak.model, partial(modrak_fit, **options), modrak.log_likelihood)


# A posterior far narrower than any regression on the pilot can resolve.
NOISE = 1e-5


def wavy(theta):
    return theta + 0.3 * np.sin(3 * theta)


narrow = gir.Model(
    lambda rng: {"theta": rng.normal()}, lambda rng, p: {"y": rng.normal(wavy(p["theta"]), NOISE)}
)


def narrow_fit(rng, data, scale=1.0, bias=0.0, rho=0.0):
    low, high = data["y"] - 0.4, data["y"] + 0.4
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if wavy(middle) < data["y"] else (low, middle)
    sd = NOISE / (1 + 0.9 * np.cos(3 * low))
    return {"theta": low + sd * (bias + scale * chain(rng, rho))}


def of_narrow(**options):
    def log_likelihood(params, data):
        return -((data["y"] - wavy(params["theta"])) ** 2)

    return Case(narrow, partial(narrow_fit, **options), log_likelihood)


# A rate ~ G(2, 1), and three Poisson counts.
counts = gir.Model(
    lambda rng: {"rate": rng.gamma(2)}, lambda rng, p: {"y": rng.poisson(p["rate"], 3)}
)


def counts_fit(rng, data, slip=None):
    shape = 2 + data["y"].sum()
    if slip == "laplace":  # In the log of the rate.
        return {"rate": np.exp(rng.normal(np.log(shape / 4), shape**-0.5, DRAWS))}
    return {"rate": rng.gamma(shape - (slip == "jacobian"), 1 / 4, DRAWS)}


def of_counts(**options):
    def log_likelihood(params, data):
        return data["y"].sum() * np.log(params["rate"]) - 3 * params["rate"]

    return Case(counts, partial(counts_fit, **options), log_likelihood)


# A regression with ten coefficients, whose covariates have a correlation of 0.3.
_z = np.random.default_rng(0).normal(size=(30, 11))
X = 0.7**0.5 * _z[:, 1:] + 0.3**0.5 * _z[:, :1]
PRECISION = X.T @ X + np.eye(10)
COVARIANCE = np.linalg.inv(PRECISION)
regression = gir.Model(
    lambda rng: {"b": rng.normal(size=10)}, lambda rng, p: {"y": rng.normal(X @ p["b"])}
)


def regression_fit(rng, data, mean_field=False, bias=0.0, draws=DRAWS):
    root = np.diag(np.diag(PRECISION) ** -0.5) if mean_field else np.linalg.cholesky(COVARIANCE)
    b = COVARIANCE @ X.T @ data["y"] + rng.normal(size=(draws, 10)) @ root.T
    b[:, 6] += bias * COVARIANCE[6, 6] ** 0.5
    return {"b": b}


def of_regression(**options):
    def log_likelihood(params, data):
        return -((data["y"] - X @ params["b"]) ** 2).sum() / 2

    return Case(regression, partial(regression_fit, **options), log_likelihood)


# A precision ~ G(3, 3), a mean ~ N(0, 1 / precision), and eight observations.
def scale_prior(rng):
    sigma = rng.gamma(3, 1 / 3) ** -0.5
    return {"mu": rng.normal(0, sigma), "sigma": sigma}


scales = gir.Model(scale_prior, lambda rng, p: {"y": rng.normal(p["mu"], p["sigma"], 8)})


def scales_fit(rng, data, freedom=8, plug_in=False):
    y = data["y"]
    shape, rate = 3 + freedom / 2, 3 + (y @ y - y.sum() ** 2 / 9) / 2
    sigma = rng.gamma(shape, 1 / rate, DRAWS) ** -0.5
    given = np.full(DRAWS, np.sqrt(rate / shape)) if plug_in else sigma
    return {"mu": rng.normal(y.sum() / 9, given / 3), "sigma": sigma}


def of_scales(**options):
    def log_likelihood(params, data):
        z = (data["y"] - params["mu"]) / params["sigma"]
        return -z @ z / 2 - 8 * np.log(params["sigma"])

    return Case(scales, partial(scales_fit, **options), log_likelihood)


# Five labels ~ Bernoulli(0.3), each with y ~ N(2 z, 1).
labels = gir.Model(
    lambda rng: {"z": rng.binomial(1, 0.3, 5)}, lambda rng, p: {"y": rng.normal(2 * p["z"])}
)


def labels_fit(rng, data, share=0.3):
    chance = special.expit(special.logit(share) + 2 * data["y"] - 2)
    return {"z": rng.binomial(1, chance, (DRAWS, 5))}


def of_labels(**options):
    def log_likelihood(params, data):
        return -((data["y"] - 2 * params["z"]) ** 2).sum() / 2

    return Case(labels, partial(labels_fit, **options), log_likelihood)


WRONG = {
    "Modrák: the prior for the posterior": of_modrak(used=0),
    "Modrák: one of three observations ignored": of_modrak(used=2),
    "Modrák: right margins, no correlation": of_modrak(root=np.eye(2)),
    "Modrák: a small random bias": of_modrak(bias=0.3),
    "an sd a tenth too large": of_normal(normal_fit, scale=1.1),
    "an sd a tenth too small": of_normal(normal_fit, scale=0.9),
    "a mean off by a tenth of an sd": of_normal(normal_fit, bias=0.1),
    "an sd a third too large, autocorrelation 0.9": of_normal(normal_fit, scale=4 / 3, rho=0.9),
    "no burn-in": of_normal(no_burn_in),
    "a flat prior for N(0, 1)": of_normal(flat_fit),
    "importance draws without their weights": of_normal(importance_fit, weighted=False),
    "a Laplace approximation": of_counts(slip="laplace"),
    "no Jacobian": of_counts(slip="jacobian"),
    "a mean-field approximation": of_regression(mean_field=True),
    "one of ten coefficients off by 0.3 sd": of_regression(bias=0.3),
    "n − 1 degrees of freedom for n": of_scales(freedom=7),
    "even prior odds for a label": of_labels(share=0.5),
    "too narrow for the pilot, sd 1.4 times too large": of_narrow(scale=1.4),
}
RIGHT = {
    "autocorrelation 0.97": of_normal(normal_fit, rho=0.97),
    "one draw a fit": of_normal(normal_fit, draws=1),
    "discrete parameters": of_labels(),
    "a flat prior, with its ratio": Case(normal, flat_fit, log_prior_ratio=flat_ratio),
    "fits that sometimes fail": of_normal(sometimes_failing),
    "weighted draws": of_normal(importance_fit),
    "a mean and a scale": of_scales(),
    "too narrow for the pilot, autocorrelation 0.97": of_narrow(rho=0.97),
}


def calibrate(case, **options):
    return gir.calibrate(case.model, case.fit, log_prior_ratio=case.log_prior_ratio, **options)
