"""Gibbs samplers from the textbooks."""

import numpy as np
from scipy.special import expit

import gir


def normal_mean_and_variance(wrong):
    """Semi-conjugate normal model: the sum of squares is about the sample mean."""

    def prior(rng):
        return {"mu": rng.normal(1, 2), "sigma2": 1 / rng.gamma(3, 1 / 2)}

    def simulate(rng, p):
        return {"y": rng.normal(p["mu"], np.sqrt(p["sigma2"]), 5)}

    def mu(rng, p, d):
        v = 1 / (1 / 4 + 5 / p["sigma2"])
        return {"mu": rng.normal(v * (1 / 4 + d["y"].sum() / p["sigma2"]), np.sqrt(v))}

    def sigma2(rng, p, d):
        squares = np.sum((d["y"] - (d["y"].mean() if wrong else p["mu"])) ** 2)
        return {"sigma2": 1 / rng.gamma(3 + 5 / 2, 1 / (2 + squares / 2))}

    return gir.Model(prior, simulate), gir.Sweep(mu=mu, sigma2=sigma2)


def linear_regression(wrong):
    """Coefficients by a Cholesky factor of their precision: the factor is not transposed."""
    x = np.array([[1, 0.2, 1.0], [1, 1.1, 0.7], [1, 1.9, -0.4], [1, 3.0, 0.3], [1, 0.5, 2.0]])

    def prior(rng):
        return {"beta": rng.standard_normal(3), "tau": rng.gamma(3, 1 / 2)}

    def simulate(rng, p):
        return {"y": x @ p["beta"] + rng.standard_normal(5) / np.sqrt(p["tau"])}

    def beta(rng, p, d):
        precision = np.eye(3) + p["tau"] * x.T @ x
        root = np.linalg.cholesky(precision)
        mean = np.linalg.solve(precision, p["tau"] * x.T @ d["y"])
        return {"beta": mean + np.linalg.solve(root if wrong else root.T, rng.standard_normal(3))}

    def tau(rng, p, d):
        residual = d["y"] - x @ p["beta"]
        return {"tau": rng.gamma(3 + 2.5, 1 / (2 + residual @ residual / 2))}

    return gir.Model(prior, simulate), gir.Sweep(beta=beta, tau=tau)


def eight_schools(wrong):
    """Normal means with a common prior: the variance's shape counts one group too few."""
    sd = np.array([1.5, 1.0, 1.6, 1.1, 0.9, 1.1, 1.0, 1.8])

    def prior(rng):
        mu, tau2 = rng.normal(0, 3), 2 / rng.gamma(3)
        return {"mu": mu, "tau2": tau2, "theta": rng.normal(mu, np.sqrt(tau2), 8)}

    def theta(rng, p, d):
        v = 1 / (1 / sd**2 + 1 / p["tau2"])
        return {"theta": rng.normal(v * (d["y"] / sd**2 + p["mu"] / p["tau2"]), np.sqrt(v))}

    def mu(rng, p, d):
        v = 1 / (8 / p["tau2"] + 1 / 9)
        return {"mu": rng.normal(v * p["theta"].sum() / p["tau2"], np.sqrt(v))}

    def tau2(rng, p, d):
        scale = 2 + np.sum((p["theta"] - p["mu"]) ** 2) / 2
        return {"tau2": scale / rng.gamma(3 + (7 if wrong else 8) / 2)}

    model = gir.Model(prior, lambda rng, p: {"y": rng.normal(p["theta"], sd)})
    return model, gir.Sweep(theta=theta, mu=mu, tau2=tau2)


def pump_failures(wrong):
    """Poisson rates with a gamma prior: a rate is passed as a scale."""
    hours = np.array([2.0, 0.5, 1.5, 3.0])

    def prior(rng):
        beta = rng.gamma(4, 1 / 3)
        return {"beta": beta, "rate": rng.gamma(1.8, 1 / beta, 4)}

    def rate(rng, p, d):
        return {"rate": rng.gamma(1.8 + d["y"], 1 / (p["beta"] + hours))}

    def beta(rng, p, d):
        total = 3 + p["rate"].sum()
        return {"beta": rng.gamma(4 + 4 * 1.8, total if wrong else 1 / total)}

    model = gir.Model(prior, lambda rng, p: {"y": rng.poisson(p["rate"] * hours)})
    return model, gir.Sweep(rate=rate, beta=beta)


def change_point(wrong):
    """A change in a Poisson rate: the change point is off by one."""
    n = 6

    def prior(rng):
        return {"k": rng.integers(1, n), "early": rng.gamma(2), "late": rng.gamma(2)}

    def simulate(rng, p):
        return {"y": rng.poisson(np.where(np.arange(n) < p["k"], p["early"], p["late"]))}

    def rates(rng, p, d):
        k = p["k"]
        return {
            "early": rng.gamma(2 + d["y"][:k].sum(), 1 / (1 + k)),
            "late": rng.gamma(2 + d["y"][k:].sum(), 1 / (1 + n - k)),
        }

    def k(rng, p, d):
        ks = np.arange(1, n)
        before = np.cumsum(d["y"])[ks if wrong else ks - 1]
        log_w = before * np.log(p["early"] / p["late"]) + ks * (p["late"] - p["early"])
        w = np.exp(log_w - log_w.max())
        return {"k": rng.choice(ks, p=w / w.sum())}

    return gir.Model(prior, simulate), gir.Sweep(rates=rates, k=k)


def unknown_trials(wrong):
    """A binomial with a Poisson number of trials: the unseen ones are thinned by p, not 1 - p."""

    def prior(rng):
        return {"n": rng.poisson(6), "p": rng.beta(2, 3)}

    def n(rng, p, d):
        return {"n": d["y"] + rng.poisson(6 * (p["p"] if wrong else 1 - p["p"]))}

    def p(rng, params, d):
        return {"p": rng.beta(2 + d["y"], 3 + params["n"] - d["y"])}

    model = gir.Model(prior, lambda rng, params: {"y": rng.binomial(params["n"], params["p"])})
    return model, gir.Sweep(n=n, p=p)


def zero_inflated(wrong):
    """Zero-inflated Poisson counts: the rate counts the structural zeros as exposure."""

    def prior(rng):
        w = rng.beta(2, 2)
        return {"w": w, "rate": rng.gamma(2), "z": rng.binomial(1, w, 5)}

    def z(rng, p, d):
        present = p["w"] * np.exp(-p["rate"])
        return {"z": rng.binomial(1, np.where(d["y"] > 0, 1, present / (present + 1 - p["w"])))}

    def w(rng, p, d):
        return {"w": rng.beta(2 + p["z"].sum(), 7 - p["z"].sum())}

    def rate(rng, p, d):
        return {"rate": rng.gamma(2 + d["y"].sum(), 1 / (1 + (5 if wrong else p["z"].sum())))}

    model = gir.Model(prior, lambda rng, p: {"y": rng.poisson(p["rate"] * p["z"])})
    return model, gir.Sweep(z=z, w=w, rate=rate)


def student_errors(wrong):
    """Student's t as a scale mixture: the weights' shape has nu / 2 for (nu + 1) / 2."""

    def prior(rng):
        return {"mu": rng.normal(), "w": rng.chisquare(4, 4) / 4}

    def w(rng, p, d):
        return {"w": rng.chisquare(4 if wrong else 5, 4) / (4 + (d["y"] - p["mu"]) ** 2)}

    def mu(rng, p, d):
        precision = 1 + p["w"].sum()
        return {"mu": rng.normal(p["w"] @ d["y"] / precision, precision**-0.5)}

    model = gir.Model(prior, lambda rng, p: {"y": rng.normal(p["mu"], p["w"] ** -0.5)})
    return model, gir.Sweep(w=w, mu=mu)


def bayesian_lasso(wrong):
    """Park and Casella's lasso: the inverse Gaussian draw is not inverted."""

    def prior(rng):
        v = rng.exponential(2, 3)
        return {"v": v, "beta": rng.normal(0, np.sqrt(v))}

    def beta(rng, p, d):
        shrink = p["v"] / (1 + p["v"])
        return {"beta": rng.normal(shrink * d["y"], np.sqrt(shrink))}

    def v(rng, p, d):
        draw = rng.wald(1 / np.abs(p["beta"]), 1)
        return {"v": draw if wrong else 1 / draw}

    model = gir.Model(prior, lambda rng, p: {"y": rng.normal(p["beta"])})
    return model, gir.Sweep(beta=beta, v=v)


def dirichlet_counts(wrong):
    """Multinomial shares from normalised gamma draws: the prior's counts are left out."""
    alpha = np.array([1.0, 2.0, 3.0])

    def share(rng, p, d):
        g = rng.gamma(d["y"] + (1 if wrong else alpha))
        return {"share": g / g.sum()}

    model = gir.Model(
        lambda rng: {"share": rng.dirichlet(alpha)},
        lambda rng, p: {"y": rng.multinomial(7, p["share"])},
    )
    return model, gir.Sweep(share=share)


def autologistic(wrong):
    """A noisy binary Markov chain, site by site: every site sees its neighbours' old values."""
    n, stay = 5, 0.85

    def prior(rng):
        s = [int(rng.random() < 0.5)]
        for _ in range(n - 1):
            s.append(s[-1] if rng.random() < stay else 1 - s[-1])
        return {"s": np.array(s)}

    def kernel(rng, p, d):
        s = p["s"].copy()
        for i in range(n):
            seen = p["s"] if wrong else s
            pull = sum(2 * seen[j] - 1 for j in (i - 1, i + 1) if 0 <= j < n)
            s[i] = rng.random() < expit(pull * np.log(stay / (1 - stay)) + d["y"][i] - 0.5)
        return {"s": s}

    return gir.Model(prior, lambda rng, p: {"y": rng.normal(p["s"])}), kernel


def random_scan(wrong):
    """A random scan of a bivariate normal: the larger coordinate is picked more often."""

    def prior(rng):
        return {"x": rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]])}

    def kernel(rng, p, d):
        x = p["x"].copy()
        i = int(rng.random() < (expit(2 * (x[1] - x[0])) if wrong else 0.3))
        precision = 1 / 0.64 + 1
        x[i] = rng.normal((0.6 * x[1 - i] / 0.64 + d["y"][i]) / precision, precision**-0.5)
        return {"x": x}

    return gir.Model(prior, lambda rng, p: {"y": rng.normal(p["x"])}), kernel


def collapsed(wrong):
    """A mean with its random effects integrated out: they are drawn before it, not after."""

    def prior(rng):
        mu = rng.normal()
        return {"mu": mu, "b": rng.normal(mu, 1, 3)}

    def mu(rng, p, d):
        return {"mu": rng.normal(d["y"].sum() / 2 / 2.5, 2.5**-0.5)}

    def b(rng, p, d):
        return {"b": rng.normal((p["mu"] + d["y"]) / 2, 0.5**0.5)}

    model = gir.Model(prior, lambda rng, p: {"y": rng.normal(p["b"])})
    return model, gir.Sweep(b=b, mu=mu) if wrong else gir.Sweep(mu=mu, b=b)
