"""Draws that are truncated, folded, reflected or wrapped."""

import numpy as np
from scipy.special import ndtr, ndtri

import gir

HALF_NORMAL = gir.Model(
    lambda rng: {"x": abs(rng.normal())}, lambda rng, p: {"y": rng.normal(p["x"])}
)


def _positive_normal(rng, mean, sd):
    return mean - sd * ndtri(rng.random(np.shape(mean)) * ndtr(mean / sd))


def truncated_by_inversion(wrong):
    """A positive mean, by the inverse distribution function: a normal draw is folded."""

    def kernel(rng, p, d):
        mean, sd = d["y"] / 2, np.sqrt(0.5)
        return {"x": abs(rng.normal(mean, sd)) if wrong else _positive_normal(rng, mean, sd)}

    return HALF_NORMAL, kernel


def truncated_by_rejection(wrong):
    """A positive mean, drawn until it is positive: after two tries it is folded."""

    def kernel(rng, p, d):
        tries = 0
        while True:
            x, tries = rng.normal(d["y"] / 2, np.sqrt(0.5)), tries + 1
            if x > 0 or (wrong and tries == 2):
                return {"x": abs(x)}

    return HALF_NORMAL, kernel


def rarely_folded(wrong):
    """A positive slope among 36 coordinates, seldom near zero: a normal draw is folded."""

    def prior(rng):
        return {"slope": _positive_normal(rng, 1.5, 1.0), "b": rng.normal(size=35)}

    def simulate(rng, p):
        return {"y": rng.normal(p["b"]), "w": rng.normal(p["slope"])}

    def b(rng, p, d):
        return {"b": rng.normal(d["y"] / 2, np.sqrt(0.5))}

    def slope(rng, p, d):
        mean, sd = (1.5 + d["w"]) / 2, np.sqrt(0.5)
        return {"slope": abs(rng.normal(mean, sd)) if wrong else _positive_normal(rng, mean, sd)}

    return gir.Model(prior, simulate), gir.Sweep(b=b, slope=slope)


def reflected_walk(wrong):
    """A random walk that is reflected at zero: it is drawn again instead, with no correction."""

    def kernel(rng, p, d):
        new = rng.normal(p["x"], 1)
        while wrong and new < 0:
            new = rng.normal(p["x"], 1)
        new = abs(new)
        ratio = (p["x"] ** 2 - new**2 + (d["y"] - p["x"]) ** 2 - (d["y"] - new) ** 2) / 2
        return {"x": new} if np.log(rng.random()) < ratio else p

    return HALF_NORMAL, kernel


def squared_normal(wrong):
    """A chi-squared variable as the square of a normal one: the normal is not centred."""

    def kernel(rng, p, d):
        return {"x": rng.normal(0.5 if wrong else 0) ** 2}

    return gir.Model(lambda rng: {"x": rng.chisquare(1)}, lambda rng, p: {}), kernel


def wrapped_walk(wrong):
    """A random walk on an angle, wrapped round the circle: the proposal drifts."""

    def kernel(rng, p, d):
        new = (p["angle"] + rng.normal(0.7 if wrong else 0, 1.5)) % (2 * np.pi)
        ratio = ((d["y"] - np.cos(p["angle"])) ** 2 - (d["y"] - np.cos(new)) ** 2) / 2 / 0.25
        return {"angle": new} if np.log(rng.random()) < ratio else p

    model = gir.Model(
        lambda rng: {"angle": rng.uniform(0, 2 * np.pi)},
        lambda rng, p: {"y": rng.normal(np.cos(p["angle"]), 0.5)},
    )
    return model, kernel


def probit(wrong):
    """Albert and Chib's probit: the latent values are folded to the right side."""
    x = np.array([-1.0, 0.5, 1.5])

    def prior(rng):
        beta = rng.normal()
        return {"beta": beta, "z": rng.normal(beta * x)}

    def z(rng, p, d):
        sign = 2 * d["y"] - 1
        mean = sign * p["beta"] * x
        return {"z": sign * (abs(rng.normal(mean)) if wrong else _positive_normal(rng, mean, 1))}

    def beta(rng, p, d):
        precision = 1 + x @ x
        return {"beta": rng.normal(x @ p["z"] / precision, precision**-0.5)}

    model = gir.Model(prior, lambda rng, p: {"y": (p["z"] > 0).astype(int)})
    return model, gir.Sweep(z=z, beta=beta)


def censored_lifetimes(wrong):
    """Exponential lifetimes, censored at 1 and imputed: the imputed ones start from 0."""

    def prior(rng):
        rate = rng.gamma(3, 1 / 3)
        return {"rate": rate, "t": rng.exponential(1 / rate, 3)}

    def t(rng, p, d):
        imputed = (0 if wrong else 1) + rng.exponential(1 / p["rate"], 3)
        return {"t": np.where(d["y"] < 1, d["y"], imputed)}

    def rate(rng, p, d):
        return {"rate": rng.gamma(6, 1 / (3 + p["t"].sum()))}

    model = gir.Model(prior, lambda rng, p: {"y": np.minimum(p["t"], 1)})
    return model, gir.Sweep(t=t, rate=rate)


def uniform_bound(wrong):
    """The upper end of a uniform, with a Pareto prior: the prior's lower end is forgotten."""

    def kernel(rng, p, d):
        least = d["y"].max() if wrong else max(1, d["y"].max())
        return {"top": least * (1 + rng.pareto(3 + 2))}

    model = gir.Model(
        lambda rng: {"top": 1 + rng.pareto(3)}, lambda rng, p: {"y": rng.uniform(0, p["top"], 2)}
    )
    return model, kernel
