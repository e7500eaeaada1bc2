"""Metropolis–Hastings, slice and tempered moves."""

import numpy as np
from scipy.special import expit, gammaln

import gir

NORMAL = gir.Model(lambda rng: {"x": rng.normal()}, lambda rng, p: {"y": rng.normal(p["x"])})


def _log_posterior(x, d):
    return -(x**2) / 2 - (d["y"] - x) ** 2 / 2


def logit_walk(wrong):
    """A random walk on the logit of a probability: the Jacobian is left out."""

    def kernel(rng, p, d):
        def log_target(q):
            power = 0 if wrong else 1
            return (1 + d["y"] + power) * np.log(q) + (7 - d["y"] + power) * np.log1p(-q)

        new = expit(np.log(p["q"] / (1 - p["q"])) + rng.normal())
        accept = np.log(rng.random()) < log_target(new) - log_target(p["q"])
        return {"q": new if accept else p["q"]}

    model = gir.Model(
        lambda rng: {"q": rng.beta(2, 3)}, lambda rng, p: {"y": rng.binomial(5, p["q"])}
    )
    return model, kernel


def barker(wrong):
    """Barker's acceptance rule: the log ratio is halved."""

    def kernel(rng, p, d):
        new = p["x"] + rng.uniform(-2, 2)
        ratio = _log_posterior(new, d) - _log_posterior(p["x"], d)
        return {"x": new if rng.random() < expit(ratio / 2 if wrong else ratio) else p["x"]}

    return NORMAL, kernel


def crank_nicolson(wrong):
    """Preconditioned Crank–Nicolson: the old value is shrunk by 1 - b, not sqrt(1 - b²)."""

    def kernel(rng, p, d):
        new = (0.4 if wrong else 0.8) * p["x"] + 0.6 * rng.normal()
        ratio = ((d["y"] - p["x"]) ** 2 - (d["y"] - new) ** 2) / 2
        return {"x": new if rng.exponential() > -ratio else p["x"]}

    return NORMAL, kernel


def walk_on_counts(wrong):
    """A walk of one step on a count: at zero it always goes up, with no correction."""

    def kernel(rng, p, d):
        def log_target(k):
            return k * np.log(1.5) - gammaln(k + 1) - (d["y"] - k) ** 2 / 8

        new = p["k"] + rng.choice([-1, 1])
        if new < 0 and not wrong:
            return p
        new = abs(new)
        return {"k": new} if np.log(rng.random()) < log_target(new) - log_target(p["k"]) else p

    model = gir.Model(
        lambda rng: {"k": rng.poisson(1.5)}, lambda rng, p: {"y": rng.normal(p["k"], 2)}
    )
    return model, kernel


def delayed_acceptance(wrong):
    """Two stages of acceptance: the second does not divide the first's ratio out."""

    def kernel(rng, p, d):
        new = rng.normal(p["x"], 1)
        cheap = (p["x"] ** 2 - new**2) / 2
        if np.log(rng.random()) > cheap:
            return p
        full = _log_posterior(new, d) - _log_posterior(p["x"], d)
        return {"x": new} if np.log(rng.random()) < (full if wrong else full - cheap) else p

    return NORMAL, kernel


def multiple_try(wrong):
    """Multiple-try Metropolis: the reference set lacks the current point."""

    def kernel(rng, p, d):
        tries = rng.normal(p["x"], 2, 3)
        w = np.exp(_log_posterior(tries, d))
        new = rng.choice(tries, p=w / w.sum())
        reference = rng.normal(new, 2, 3)
        if not wrong:
            reference[2] = p["x"]
        return (
            {"x": new} if rng.random() * np.exp(_log_posterior(reference, d)).sum() < w.sum() else p
        )

    return NORMAL, kernel


def slice_sampler(wrong):
    """Slice sampling with shrinkage: the interval is not placed at random."""

    def kernel(rng, p, d):
        level = _log_posterior(p["x"], d) - rng.exponential()
        left = p["x"] - 3 * (0.1 if wrong else rng.random())
        right = left + 3
        while True:
            new = rng.uniform(left, right)
            if _log_posterior(new, d) > level:
                return {"x": new}
            left, right = (new, right) if new < p["x"] else (left, new)

    return NORMAL, kernel


def hamiltonian(wrong):
    """Hamiltonian Monte Carlo: the last half step of the momentum is a whole one."""

    def kernel(rng, p, d):
        x, start = p["x"], rng.normal()
        v = start + 0.25 * (d["y"] - 2 * x)
        for i in range(3):
            x = x + 0.5 * v
            v = v + (0.5 if i < 2 or wrong else 0.25) * (d["y"] - 2 * x)
        ratio = _log_posterior(x, d) - _log_posterior(p["x"], d) + (start**2 - v**2) / 2
        return {"x": x} if np.log(rng.random()) < ratio else p

    return NORMAL, kernel


def parallel_tempering(wrong):
    """A cold and a hot chain that swap states: the swap's ratio is inverted."""

    def prior(rng):
        return {"cold": rng.normal(0, 1), "hot": rng.normal(0, 2)}

    def walk(rng, p, d):
        new = {}
        for name, heat in (("cold", 1), ("hot", 4)):
            x = rng.normal(p[name], 1)
            accept = np.log(rng.random()) < (p[name] ** 2 - x**2) / 2 / heat
            new[name] = x if accept else p[name]
        return new

    def swap(rng, p, d):
        ratio = (1 - 1 / 4) * (p["cold"] ** 2 - p["hot"] ** 2) / 2
        if np.log(rng.random()) < (-ratio if wrong else ratio):
            return {"cold": p["hot"], "hot": p["cold"]}
        return p

    return gir.Model(prior, lambda rng, p: {}), gir.Sweep(walk=walk, swap=swap)


def simulated_tempering(wrong):
    """A temperature that is part of the state: its move omits the normalising constants."""
    sd = np.array([1.0, 2.0, 4.0])

    def prior(rng):
        level = rng.integers(3)
        return {"level": level, "x": rng.normal(0, sd[level])}

    def level(rng, p, d):
        old, new = p["level"], p["level"] + 2 * rng.integers(2) - 1
        if not 0 <= new < 3:
            return p
        ratio = p["x"] ** 2 / 2 * (sd[old] ** -2 - sd[new] ** -2)
        ratio += 0 if wrong else np.log(sd[old] / sd[new])
        return {"level": new} if np.log(rng.random()) < ratio else p

    def x(rng, p, d):
        return {"x": rng.normal(0, sd[p["level"]])}

    return gir.Model(prior, lambda rng, p: {}), gir.Sweep(level=level, x=x)


def tempered_transition(wrong):
    """Neal's tempered transition through one hot level: its end is always accepted."""

    def kernel(rng, p, d):
        hot = 0.5 * p["x"] + 0.5 * d["y"] / 2 + np.sqrt(0.75 * 2) * rng.normal()
        ratio = 0.75 * (_log_posterior(hot, d) - _log_posterior(p["x"], d))
        return {"x": hot} if wrong or np.log(rng.random()) < ratio else p

    return NORMAL, kernel
