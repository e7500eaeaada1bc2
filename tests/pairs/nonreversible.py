"""Moves that keep the posterior without detailed balance, and their reversible relatives."""

import numpy as np

import gir


def _no_data(rng, params):
    return {}


def guided_walk(wrong):
    """Gustafson's walk, which keeps its direction: it does not turn after a rejection."""

    def prior(rng):
        return {"x": rng.normal(), "way": rng.choice([-1, 1])}

    def kernel(rng, p, d):
        new = p["x"] + p["way"] * rng.exponential()
        if np.log(rng.random()) < (p["x"] ** 2 - new**2) / 2:
            return {"x": new, "way": p["way"]}
        return {"x": p["x"], "way": p["way"] if wrong else -p["way"]}

    return gir.Model(prior, _no_data), kernel


def cycle(wrong):
    """A flow round three states: the chance of moving on ignores the state's mass."""
    mass = np.array([0.2, 0.3, 0.5])

    def kernel(rng, p, d):
        move = rng.random() < (0.5 if wrong else 0.15 / mass[p["k"]])
        return {"k": (p["k"] + move) % 3}

    return gir.Model(lambda rng: {"k": rng.choice(3, p=mass)}, _no_data), kernel


def rotation(wrong):
    """An autoregression that turns a normal pair: the noise is not shrunk to match."""
    turn = 0.8 * np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])

    def kernel(rng, p, d):
        mean = d["y"] / 2
        noise = (0.8 if wrong else 0.6) * np.sqrt(0.5) * rng.standard_normal(2)
        return {"x": mean + turn @ (p["x"] - mean) + noise}

    model = gir.Model(
        lambda rng: {"x": rng.standard_normal(2)}, lambda rng, p: {"y": rng.normal(p["x"])}
    )
    return model, kernel


def overrelaxation(wrong):
    """Adler's overrelaxation: the noise is scaled by 1 - a², not by its root."""

    def kernel(rng, p, d):
        mean, keep = d["y"] / 2, -0.7
        scale = 1 - keep**2 if wrong else np.sqrt(1 - keep**2)
        return {"x": mean + keep * (p["x"] - mean) + scale * np.sqrt(0.5) * rng.normal()}

    model = gir.Model(lambda rng: {"x": rng.normal()}, lambda rng, p: {"y": rng.normal(p["x"])})
    return model, kernel


def persistent_momentum(wrong):
    """Horowitz's partly refreshed momentum: it is not reversed after a rejection."""

    def prior(rng):
        return {"x": rng.normal(), "v": rng.normal()}

    def refresh(rng, p, d):
        return {"v": 0.8 * p["v"] + 0.6 * rng.normal()}

    def leapfrog(rng, p, d):
        v = p["v"] - 0.75 * p["x"]
        x = p["x"] + 1.5 * v
        v = v - 0.75 * x
        if np.log(rng.random()) < (p["x"] ** 2 + p["v"] ** 2 - x**2 - v**2) / 2:
            return {"x": x, "v": v}
        return {"v": p["v"] if wrong else -p["v"]}

    return gir.Model(prior, _no_data), gir.Sweep(refresh=refresh, leapfrog=leapfrog)


def exponential_autoregression(wrong):
    """Gaver and Lewis's exponential process: the innovation is added with chance r, not 1 - r."""

    def kernel(rng, p, d):
        jump = rng.exponential() if rng.random() < (0.3 if wrong else 0.7) else 0.0
        return {"x": 0.3 * p["x"] + jump}

    return gir.Model(lambda rng: {"x": rng.exponential()}, _no_data), kernel


def beta_gamma_thinning(wrong):
    """A gamma variable, thinned by a beta and topped up: the top-up has the whole shape."""

    def kernel(rng, p, d):
        return {"x": rng.beta(1, 2) * p["x"] + rng.gamma(3 if wrong else 2)}

    return gir.Model(lambda rng: {"x": rng.gamma(3)}, _no_data), kernel


def drift_on_a_circle(wrong):
    """A uniform angle that drifts one way: it is clipped at the end, not wrapped."""

    def kernel(rng, p, d):
        angle = p["angle"] + rng.gamma(2, 0.3)
        return {"angle": min(angle, 2 * np.pi - 1e-3) if wrong else angle % (2 * np.pi)}

    return gir.Model(lambda rng: {"angle": rng.uniform(0, 2 * np.pi)}, _no_data), kernel
