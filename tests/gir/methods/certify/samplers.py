"""Samplers as people write them. Each gives a model and a kernel, with a slip if `wrong`."""

import dataclasses
import math

import numpy as np
from numpy.random import normal as bare_normal
from scipy import special, stats

import gir
from gir import Model, Sweep
from gir_kernels import variates

FOUND, SPARED = {}, {}
X = np.column_stack([np.ones(6), np.linspace(-1, 2, 6)])


def found(sampler):
    """It must be certified, and its slip found."""
    return FOUND.setdefault(sampler.__name__, sampler)


def spared(sampler):
    """It may be unknown; but it is not wrong, and with its slip it does not pass."""
    return SPARED.setdefault(sampler.__name__, sampler)


def accept(rng, log_ratio, new, old):
    return new if np.log(rng.random()) < log_ratio else old


def no_data(rng, params):
    return {}


normal_mean = Model(lambda r: {"mu": r.normal(0, 2)}, lambda r, p: {"y": r.normal(p["mu"], 1, 4)})
rate = Model(lambda r: {"rate": r.gamma(3, 0.5)}, lambda r, p: {"y": r.poisson(p["rate"], 3)})
pair = Model(
    lambda r: dict(zip("ab", r.multivariate_normal([1, 0], [[1, 0.6], [0.6, 1]]), strict=True)),
    no_data,
)
SD = 4.25**-0.5


def mean(data):
    return data["y"].sum() / 4.25


def log_rate(x, data):
    return (2 + data["y"].sum()) * np.log(x) - 5 * x


def a_given(rng, b):
    return rng.normal(1 + 0.6 * b, 0.8)


def b_given(rng, a):
    return rng.normal(0.6 * (a - 1), 0.8)


def hierarchy():
    def prior(rng):
        return {"mu": (mu := rng.normal(0, 2)), "alpha": rng.normal(mu, 1, 4)}

    steps = {
        "alpha": lambda r, p, d: {"alpha": r.normal((p["mu"] + d["y"]) / 2, 0.5**0.5)},
        "centred": lambda r, p, d: {"mu": r.normal(p["alpha"].sum() / 4.25, SD)},
        "non_centred": lambda r, p, d: {
            "mu": r.normal((d["y"] - p["alpha"] + p["mu"]).sum() / 4.25, SD)
        },
    }
    return Model(prior, lambda rng, p: {"y": rng.normal(p["alpha"], 1)}), steps


@found
def one_part_in_ten_thousand(wrong):
    return normal_mean, lambda r, p, d: {"mu": r.normal(mean(d), SD * (1 + 1e-4 * wrong) ** 0.5)}


@found
def a_slight_error_before_a_correlated_draw(wrong):
    return pair, Sweep(
        a=lambda r, p, d: {"a": r.normal(1 + 0.6 * p["b"], 0.8 * (1 + 1e-4 * wrong) ** 0.5)},
        b=lambda r, p, d: {"b": b_given(r, p["a"])},
    )


@found
def a_slightly_wrong_prior_before_another_draw(wrong):
    def prior(rng):
        return {"tau": rng.gamma(3, 1 / 2), "mu": rng.normal()}

    def tau(rng, p, d):
        return {"tau": rng.gamma(4, 1 / (2 + wrong / 100 + np.sum((d["y"] - p["mu"]) ** 2) / 2))}

    def mu(rng, p, d):
        precision = 1 + 2 * p["tau"]
        return {"mu": rng.normal(p["tau"] * d["y"].sum() / precision, precision**-0.5)}

    model = Model(prior, lambda r, p: {"y": r.normal(p["mu"], p["tau"] ** -0.5, 2)})
    return model, Sweep(tau=tau, mu=mu)


@found
def a_rare_branch(wrong):
    def kernel(rng, params, data):
        shift = 0.2 if wrong and 1.0 < mean(data) < 1.1 else 0
        return {"mu": rng.normal(mean(data) + shift, SD)}

    return normal_mean, kernel


@found
def a_clipped_mean(wrong):
    limit = 4.5 if wrong else np.inf
    return normal_mean, lambda r, p, d: {"mu": r.normal(np.clip(mean(d), -limit, limit), SD)}


@spared
def a_clipped_uniform(wrong):
    def kernel(rng, p, d):
        u = np.clip(rng.random(), wrong * 1e-7, 1)
        return {"mu": mean(d) + SD * special.ndtri(u)}

    return normal_mean, kernel


@spared
def a_floor_under_a_gamma(wrong):
    def kernel(rng, p, d):
        return {"rate": max(rng.gamma(3 + d["y"].sum(), 0.2), wrong * 0.002)}

    return rate, kernel


@spared
def a_very_rare_choice(wrong):
    def kernel(rng, params, data):
        return {"mu": rng.normal(mean(data) + 3 * (rng.random() < 1e-6) * wrong, SD)}

    return normal_mean, kernel


@found
def a_rare_component(wrong):
    def draw(rng, chance):
        return {"x": rng.normal(1.5 * (rng.random() < chance))}

    return Model(lambda r: draw(r, 0.004), no_data), lambda r, p, d: draw(r, 0.004 * (1 + wrong))


@found
def regression_in_one_function(wrong):
    def prior(rng):
        return {"beta": rng.normal(0, 3, 2), "s2": 2 / rng.gamma(3)}

    def kernel(rng, params, data):
        cov = np.linalg.inv(X.T @ X / params["s2"] + np.eye(2) / 9)
        beta = rng.multivariate_normal(cov @ X.T @ data["y"] / params["s2"], cov)
        errors = data["y"] - X @ (params["beta"] if wrong else beta)
        return {"beta": beta, "s2": (4 + errors @ errors) / rng.chisquare(12)}

    return Model(prior, lambda r, p: {"y": r.normal(X @ p["beta"], p["s2"] ** 0.5)}), kernel


@found
def composition(wrong):
    def prior(rng):
        s2 = stats.invgamma.rvs(3, scale=2, random_state=rng)
        return {"s2": s2, "mu": stats.norm(0, s2**0.5).rvs(random_state=rng)}

    def kernel(rng, params, data):
        y = data["y"]
        s2 = stats.invgamma.rvs(5 + wrong / 2, scale=2 + (y @ y - y.sum() ** 2 / 5) / 2)
        return {"s2": s2, "mu": stats.norm.rvs(y.sum() / 5, (s2 / 5) ** 0.5)}

    return Model(prior, lambda r, p: {"y": r.normal(p["mu"], p["s2"] ** 0.5, 4)}), kernel


@found
def global_functions(wrong):
    model = Model(
        lambda r: {"mu": 2 * np.random.randn()}, lambda r, p: {"y": np.random.normal(p["mu"], 1, 4)}
    )
    return model, lambda r, p, d: {"mu": bare_normal(mean(d), SD**2 if wrong else SD)}


@found
def inverse_wishart(wrong):
    def kernel(rng, params, data):
        scale = np.eye(2) + data["y"].T @ data["y"]
        return {"S": stats.invwishart.rvs(8 + wrong, scale, random_state=rng)}

    return Model(
        lambda r: {"S": stats.invwishart.rvs(5, np.eye(2))},
        lambda r, p: {"y": r.multivariate_normal([0, 0], p["S"], 3)},
    ), kernel


@found
def bartletts_decomposition(wrong):
    def draw(rng, degrees):
        lower = np.diag(np.sqrt(rng.chisquare([degrees, degrees - 1])))
        lower[1, 0] = rng.normal()
        root = np.array([[1, 0], [0.7, 2]]) @ lower
        return {"S": np.linalg.inv(root @ root.T)}

    return Model(lambda r: draw(r, 7), no_data), lambda r, p, d: draw(r, 7 + wrong)


@found
def weights_that_do_not_sum_to_one(wrong):
    def kernel(rng, p, d):
        weights = np.exp(-((d["y"] - np.arange(2)) ** 2) / 2)
        return {"z": rng.multinomial(1, weights / (1 if wrong else weights.sum())).argmax()}

    return Model(lambda r: {"z": r.integers(2)}, lambda r, p: {"y": r.normal(p["z"])}), kernel


@found
def a_count_that_numpy_truncates(wrong):
    def kernel(rng, p, d):
        return {"p": rng.beta(1 + d["y"], 1 + (3.5 if wrong else 3) - d["y"])}

    return Model(lambda r: {"p": r.random()}, lambda r, p: {"y": r.binomial(3.5, p["p"])}), kernel


@found
def a_fold_that_few_runs_reach(wrong):
    """The mean is five sds above zero, so no random run is near the fold."""

    def truncated(rng, mean):
        return {"x": mean - special.ndtri(rng.random() * special.ndtr(mean))}

    def kernel(rng, p, d):
        return {"x": abs(rng.normal(5))} if wrong else truncated(rng, 5)

    return Model(lambda r: truncated(r, 5), no_data), kernel


@found
def normalised_gammas(wrong):
    def kernel(rng, params, data):
        g = rng.gamma(1.5 + data["n"] - wrong / 2)
        return {"w": g / g.sum()}

    return Model(
        lambda r: {"w": r.dirichlet([1.5] * 3)}, lambda r, p: {"n": r.multinomial(7, p["w"])}
    ), kernel


@found
def lasso_scales(wrong):
    model = Model(
        lambda r: {"v": r.exponential(2, 2)}, lambda r, p: {"b": r.normal(0, p["v"] ** 0.5)}
    )
    return model, lambda r, p, d: {"v": 1 / r.wald(1 / abs(d["b"]), 1 + wrong)}


@found
def scipy_gig_and_ours(wrong):
    def kernel(rng, params, data):
        b = abs(data["b"])
        return {"v": stats.geninvgauss.rvs(1.5 + wrong, b, scale=b, random_state=rng)}

    return Model(
        lambda r: {"v": variates.gig(r, 2.0, 1.0, 0.0)},
        lambda r, p: {"b": r.normal(0, p["v"] ** 0.5)},
    ), kernel


@found
def probit(wrong):
    def prior(rng):
        return {"b": (b := rng.normal()), "z": rng.normal(b, 1, 3)}

    def z(rng, p, d):
        low, high = np.where(d["y"], -p["b"], -np.inf), np.where(d["y"], np.inf, -p["b"])
        return {"z": stats.truncnorm.rvs(low, high, p["b"], random_state=rng)}

    def b(rng, p, d):
        return {"b": rng.normal(p["z"].sum() / (4 - wrong), 0.5)}

    return Model(prior, lambda r, p: {"y": p["z"] > 0}), Sweep(z=z, b=b)


@found
def censored_data(wrong):
    def log_p(mu, y):
        return -mu * mu / 2 + np.where(y > 0, -((y - mu) ** 2) / 2, special.log_ndtr(-mu)).sum()

    def kernel(rng, p, d):
        new, y = rng.uniform(p["mu"] - 1, p["mu"] + 1), d["y"][: 3 - wrong]
        return {"mu": accept(rng, log_p(new, y) - log_p(p["mu"], y), new, p["mu"])}

    return Model(
        lambda r: {"mu": r.normal()}, lambda r, p: {"y": np.maximum(r.normal(p["mu"], 1, 3), 0)}
    ), kernel


@found
def half_cauchy_with_an_early_return(wrong):
    def log_p(s, y):
        return -math.log1p(s * s) - (3 - wrong) * math.log(s) - y @ y / (2 * s * s)

    def kernel(rng, p, d):
        new = p["s"] + 0.5 * rng.standard_t(4)
        if new <= 0:
            return p
        ratio = log_p(new, d["y"]) - log_p(p["s"], d["y"])
        return {"s": new} if ratio > 0 or rng.random() < math.exp(ratio) else p

    return Model(
        lambda r: {"s": abs(r.standard_cauchy())}, lambda r, p: {"y": r.normal(0, p["s"], 3)}
    ), kernel


@found
def reflection(wrong):
    def kernel(rng, p, d):
        new = abs(p["rate"] + rng.normal(0.3 * wrong, 0.6))
        return {"rate": accept(rng, log_rate(new, d) - log_rate(p["rate"], d), new, p["rate"])}

    return rate, kernel


@found
def a_mixture_of_proposals(wrong):
    def kernel(rng, p, d):
        old = p["rate"]
        new = old * np.exp(rng.normal(0, 0.1) if rng.random() < 0.7 else rng.laplace(0, 0.8))
        ratio = log_rate(new, d) - log_rate(old, d) + (not wrong) * np.log(new / old)
        return {"rate": accept(rng, ratio, new, old)}

    return rate, kernel


@found
def a_gamma_proposal(wrong):
    def kernel(rng, p, d):
        old, new = p["rate"], rng.gamma(8, p["rate"] / 8)
        hastings = 15 * np.log(old / new) + 8 * (new / old - old / new)
        ratio = log_rate(new, d) - log_rate(old, d) + (not wrong) * hastings
        return {"rate": accept(rng, ratio, new, old)}

    return rate, kernel


@found
def a_walk_on_the_integers(wrong):
    def log_p(n, y):
        return n * math.log(4) - math.lgamma(n + 1 + wrong) - (y - n) ** 2 / 8

    def kernel(rng, p, d):
        new = p["n"] + (1 if rng.random() < 0.5 else -1)
        if new < 0:
            return p
        return {"n": accept(rng, log_p(new, d["y"]) - log_p(p["n"], d["y"]), new, p["n"])}

    return Model(lambda r: {"n": r.poisson(4)}, lambda r, p: {"y": r.normal(p["n"], 2)}), kernel


@found
def correlated_proposal(wrong):
    def log_p(a, b):
        return -((a - 1) ** 2 - 1.2 * (a - 1) * b + b * b) / (2 if wrong else 1.28)

    def kernel(rng, p, d):
        a, b = rng.multivariate_normal([p["a"], p["b"]], [[4, 3], [3, 4]])
        return accept(rng, log_p(a, b) - log_p(**p), {"a": a, "b": b}, p)

    return pair, kernel


@found
def vectorised_metropolis(wrong):
    def kernel(rng, p, d):
        old, new = p["x"], p["x"] + rng.normal(size=3)
        ratio = old**2 - new**2 + (new - old) * d["y"]
        return {"x": np.where(rng.random(3) < np.exp(ratio * (1 + wrong)), new, old)}

    return Model(lambda r: {"x": r.normal(size=3)}, lambda r, p: {"y": r.normal(p["x"])}), kernel


@found
def hamiltonian(wrong):
    def kernel(rng, p, d):
        x, v = p["mu"], rng.normal()
        start = (x - mean(d)) ** 2 * 4.25 + v * v
        for _ in range(3):
            v -= 0.1 * 4.25 * (x - mean(d))
            x += 0.2 * v
            v -= 0.1 * 4.25 * (x - mean(d)) * (not wrong)
        return {"mu": accept(rng, (start - (x - mean(d)) ** 2 * 4.25 - v * v) / 2, x, p["mu"])}

    return normal_mean, kernel


@found
def random_scan(wrong):
    def kernel(rng, p, d):
        return (
            {"a": a_given(rng, p["b"])} if rng.integers(2) else {"b": b_given(rng, p["a"] + wrong)}
        )

    return pair, kernel


@found
def shuffled_scan(wrong):
    def kernel(rng, p, d):
        for j in rng.permutation(2):
            p["ab"[j]] = b_given(rng, p["a"] + wrong) if j else a_given(rng, p["b"])
        return p

    return pair, kernel


@found
def text_and_a_dataclass(wrong):
    state, kinds = dataclasses.make_dataclass("State", ["regime"]), ["calm", "rough", "storm"]

    def kernel(rng, p, d):
        weights = np.exp(-((d["y"] - np.arange(3)) ** 2) / 2) * (1 if wrong else [0.5, 0.3, 0.2])
        return state(rng.choice(kinds, p=weights / weights.sum()))

    return Model(
        lambda r: state(r.choice(kinds, p=[0.5, 0.3, 0.2])),
        lambda r, p: {"y": r.normal(kinds.index(p.regime))},
    ), kernel


@found
def ising_in_parallel(wrong):
    def prior(rng):
        s = [rng.choice([-1, 1])]
        for _ in range(2):
            s.append(s[-1] * (1 if rng.random() < special.expit(1) else -1))
        return {"s": np.array(s)}

    def kernel(rng, p, d):
        s = p["s"].copy()
        for i, u in enumerate(rng.random(3)):
            near = np.pad(p["s"] if wrong else s, 1)
            s[i] = 1 if u < special.expit(near[i] + near[i + 2] + 2 * d["y"][i]) else -1
        return {"s": s}

    return Model(prior, lambda r, p: {"y": r.normal(p["s"])}), kernel


@found
def one_number_for_a_vector(wrong):
    def kernel(rng, p, d):
        return {"x": d["y"] / 2 + 0.5**0.5 * rng.normal(size=None if wrong else 3)}

    return vectorised_metropolis(False)[0], kernel


@found
def a_sum_with_no_axis(wrong):
    def kernel(rng, p, d):
        return {"mu": rng.normal(d["y"].sum(None if wrong else 1) / 4.25, SD, len(d["y"]))}

    return normal_mean, gir.batched(kernel)


@found
def a_latent_rate_in_the_simulator(wrong):
    def kernel(rng, p, d):
        return {"p": rng.beta(3 + 2 * 2 + wrong, 3 + d["y"].sum())}

    return Model(
        lambda r: {"p": r.beta(3, 3)},
        lambda r, p: {"y": r.poisson(r.gamma(2, (1 - p["p"]) / p["p"], 2))},
    ), kernel


@found
def a_forgotten_variable(wrong):
    model, steps = hierarchy()
    forgetful = {"alpha": lambda r, p, d: steps["alpha"](r, {"mu": 0}, d)} if wrong else {}
    return model, Sweep(**{k: steps[k] for k in ("alpha", "centred")} | forgetful)


@found
def a_collapsed_metropolis_step(wrong):
    model, steps = hierarchy()

    def mu(rng, p, d):
        new, old = rng.normal(p["mu"]), p["mu"]
        ratio = (old**2 - new**2) * (1 / 8 + 1) + (new - old) * d["y"].sum() / (2 + wrong)
        return {"mu": accept(rng, ratio, new, old)}

    return model, Sweep(mu=mu, alpha=steps["alpha"])


@found
def a_derived_variable(wrong):
    def both(tau):
        return {"tau": tau, "sd": tau**-0.5}

    return Model(
        lambda r: both(r.gamma(2)), lambda r, p: {"y": r.normal(0, p["sd"], 4)}
    ), lambda r, p, d: both(r.gamma(4 + wrong, 1 / (1 + d["y"] @ d["y"] / 2)))


@found
def a_scale_move(wrong):
    def kernel(rng, p, d):
        c = np.exp(rng.normal(0, 0.3))
        ratio = (1 - c * c) * (p["x"] @ p["x"]) + (c - 1) * p["x"] @ d["y"]
        return {"x": accept(rng, ratio + (3 - wrong) * np.log(c), c * p["x"], p["x"])}

    return vectorised_metropolis(False)[0], kernel


@found
def a_prior_that_is_given(wrong):
    def prior(rng):
        while (mu := rng.normal(0, 2)) < 0:
            pass
        return {"mu": mu}

    def kernel(rng, p, d):
        low = special.ndtr(-mean(d) / SD)
        return {"mu": mean(d) + SD * (1 + wrong / 9) * special.ndtri(rng.uniform(low, 1))}

    def log_prior(p):
        return -(p["mu"] ** 2) / 8 if p["mu"] > 0 else -np.inf

    return Model(prior, normal_mean.simulate, log_prior=log_prior), kernel


@found
def a_counter_that_is_ignored(wrong):
    def kernel(rng, p, d):
        return {"mu": rng.normal(mean(d) + wrong, SD), "count": p["count"] + 1}

    model = Model(
        lambda r: {"mu": r.normal(0, 2), "count": 0}, normal_mean.simulate, ignore="count"
    )
    return model, kernel


@spared
def interweaving(wrong):
    model, steps = hierarchy()

    def woven(rng, p, d):
        mu = steps["non_centred"](rng, p, d)["mu"]
        return {"mu": mu, "alpha": p["alpha"] + (mu - p["mu"]) * (1 + wrong)}

    return model, Sweep(**steps | {"non_centred": woven})


@spared
def interweaving_left_stale(wrong):
    model, steps = hierarchy()
    order = ["alpha", "centred", "non_centred"] if wrong else ["centred", "non_centred", "alpha"]
    return model, Sweep(**{name: steps[name] for name in order})


@spared
def a_change_of_coordinates_between_steps(wrong):
    model, steps = hierarchy()
    return model, Sweep(
        alpha=steps["alpha"],
        there=lambda r, p, d: {"alpha": p["alpha"] - p["mu"]},
        mu=lambda r, p, d: {"mu": r.normal((d["y"] - p["alpha"]).sum() / 4.25 + wrong, SD)},
        back=lambda r, p, d: {"alpha": p["alpha"] + p["mu"]},
    )


@spared
def parameter_expansion(wrong):
    def kernel(rng, p, d):
        radius = rng.chisquare(3 - wrong) ** 0.5
        return {"x": p["x"] * radius / np.linalg.norm(p["x"])}

    return Model(lambda r: {"x": r.normal(size=3)}, no_data), kernel


@spared
def a_rejection_loop(wrong):
    """Along one path it is a symmetric proposal; but the loop hides a constant."""

    def kernel(rng, p, d):
        while (new := rng.normal(p["rate"], 0.4)) <= 0:
            pass
        hidden = special.log_ndtr(p["rate"] / 0.4) - special.log_ndtr(new / 0.4)
        ratio = log_rate(new, d) - log_rate(p["rate"], d) + (not wrong) * hidden
        return {"rate": accept(rng, ratio, new, p["rate"])}

    return rate, kernel


@spared
def a_second_try(wrong):
    def kernel(rng, p, d):
        first, second = rng.normal(p["rate"], 0.4, 2)
        if (new := first if first > 0 or not wrong else second) <= 0:
            return p
        return {"rate": accept(rng, log_rate(new, d) - log_rate(p["rate"], d), new, p["rate"])}

    return rate, kernel


@spared
def an_old_value_that_is_needed(wrong):
    def kernel(rng, p, d):
        a = rng.normal(1, 1)
        rest = 0.6 * (p["b"] - 0.6 * (p["a"] - 1)) + rng.normal(0, 0.64)
        return {"a": a, "b": 0.6 * ((p["a"] if wrong else a) - 1) + rest}

    return pair, kernel


@spared
def a_rotation(wrong):
    def kernel(rng, p, d):
        noise = rng.normal(0, 0.6 + wrong / 9, 2)
        return {"x": 0.8 * np.array([p["x"][1], -p["x"][0]]) + noise}

    return Model(lambda r: {"x": r.normal(size=2)}, no_data), kernel


@spared
def a_lifted_walk(wrong):
    def kernel(rng, p, d):
        new = p["x"] + p["way"] * rng.exponential()
        turned = {"way": p["way"] if wrong else -p["way"]}
        return accept(rng, (p["x"] ** 2 - new**2) / 2, {"x": new}, turned)

    return Model(lambda r: {"x": r.normal(), "way": r.choice([-1, 1])}, no_data), kernel


@spared
def a_cycle_that_may_stay(wrong):
    def kernel(rng, p, d):
        return {"k": (p["k"] + (rng.random() < 0.5 + wrong * p["k"] / 9)) % 3}

    return Model(lambda r: {"k": r.integers(3)}, no_data), kernel


@spared
def delayed_rejection(wrong):
    def kernel(rng, p, d):
        x, first = p["x"], rng.normal(p["x"], 3)
        if np.log(rng.random()) < (x * x - first * first) / 2:
            return {"x": first}
        second = rng.normal(x, 0.5)

        def weight(at):
            rejected = -np.expm1(min(0, (at * at - first * first) / 2))
            return -at * at / 2 + (0 if wrong else np.log(rejected) - (first - at) ** 2 / 18)

        with np.errstate(all="ignore"):
            return {"x": accept(rng, weight(second) - weight(x), second, x)}

    return Model(lambda r: {"x": r.normal()}, no_data), kernel


@spared
def a_sorted_prior(wrong):
    def kernel(rng, p, d):
        return {"x": np.sort(rng.normal([0, 1 + wrong]))}

    return Model(lambda r: {"x": np.sort(r.normal([1, 0]))}, no_data), kernel


@spared
def a_joint_mixture(wrong):
    def draw(rng, share):
        k = rng.random() < share
        return {"a": rng.normal(k), "b": rng.normal(2 * k)}

    return Model(lambda r: draw(r, 0.3), no_data), lambda r, p, d: draw(r, 0.3 + wrong / 5)


@spared
def a_draw_that_is_overwritten(wrong):
    return normal_mean, Sweep(
        start=lambda r, p, d: {"mu": r.normal()},
        mu=lambda r, p, d: {"mu": r.normal(mean(d) + wrong, SD)},
    )


@spared
def a_generator_of_its_own(wrong):
    own = np.random.default_rng(1)

    def kernel(rng, p, d):
        new = rng.normal(p["rate"], 0.02)
        ratio = log_rate(abs(new), d) - log_rate(p["rate"], d) if new > 0 else -np.inf
        return {"rate": accept(own, ratio + wrong, new, p["rate"])}

    return rate, kernel


@spared
def adaptation(wrong):
    def kernel(rng, p, d):
        sd = 2 if wrong and p["count"] > 50 else SD
        return {"mu": rng.normal(mean(d), sd), "count": p["count"] + 1}

    return a_counter_that_is_ignored(False)[0], kernel


@spared
def single_precision(wrong):
    return normal_mean, lambda r, p, d: {"mu": float(np.float32(r.normal(mean(d) + wrong, SD)))}


@spared
def a_vague_prior(wrong):
    def kernel(rng, p, d):
        return {"tau": rng.gamma(2.01 + wrong, 1 / (0.01 + d["y"] @ d["y"] / 2))}

    return Model(
        lambda r: {"tau": max(r.gamma(0.01, 100), 1e-200)},
        lambda r, p: {"y": r.normal(0, p["tau"] ** -0.5, 4)},
    ), kernel


@spared
def a_huge_mean(wrong):
    model = Model(lambda r: {"mu": r.normal(1e9, 2)}, lambda r, p: {"y": r.normal(p["mu"], 1, 4)})
    return model, lambda r, p, d: {"mu": r.normal((d["y"].sum() + 1e9 / 4) / 4.25 + wrong, SD)}


@spared
def a_scan_that_depends_on_the_state(wrong):
    def kernel(rng, p, d):
        if rng.random() < special.expit(wrong * p["b"]):
            return {"a": a_given(rng, p["b"])}
        return {"b": b_given(rng, p["a"])}

    return pair, kernel


@spared
def an_update_only_after_a_rejection(wrong):
    def kernel(rng, p, d):
        new, centre = rng.normal(p["a"]), 1 + 0.6 * p["b"]
        a = accept(rng, ((p["a"] - centre) ** 2 - (new - centre) ** 2) / 1.28, new, p["a"])
        b = b_given(rng, a)
        return {"a": a, "b": p["b"] if wrong and a == new else b}

    return pair, kernel


@spared
def a_draw_whose_error_a_symmetry_undoes(wrong):
    """With the sign of its slope flipped, a keeps its marginal, and b is then drawn given it."""
    sd = (1 - 0.01**2) ** 0.5

    def prior(rng):
        return {"a": (a := rng.normal()), "b": rng.normal(0.01 * a, sd)}

    return Model(prior, no_data), Sweep(
        a=lambda r, p, d: {"a": r.normal(wrong - 0.01 * p["b"], sd)},
        b=lambda r, p, d: {"b": r.normal(0.01 * p["a"], sd)},
    )


@spared
def a_slight_rotation(wrong):
    def kernel(rng, p, d):
        noise = rng.normal(wrong, (1 - 0.02**2) ** 0.5, 2)
        return {"x": 0.02 * np.array([p["x"][1], -p["x"][0]]) + noise}

    return Model(lambda r: {"x": r.normal(size=2)}, no_data), kernel


@spared
def a_weak_collapse_within_a_scan(wrong):
    """a is drawn from its marginal, which is all but its conditional, and b is redrawn."""

    def prior(rng):
        return {"a": (a := rng.normal()), "c": rng.normal(), "b": rng.normal(0.01 * a)}

    def rest(rng, p, d):
        c = accept(rng, (p["c"] ** 2 - (new := rng.normal(p["c"])) ** 2) / 2, new, p["c"])
        return {"c": c, "b": rng.normal(0.01 * p["a"])}

    return Model(prior, no_data), Sweep(a=lambda r, p, d: {"a": r.normal(wrong)}, rest=rest)


@spared
def a_cauchy_autoregression(wrong):
    def kernel(rng, p, d):
        return {"x": 0.5 * p["x"] + (0.5 + wrong) * rng.standard_cauchy()}

    return Model(lambda r: {"x": r.standard_cauchy()}, no_data), kernel


@spared
def other_coordinates_until_a_redraw(wrong):
    model, sweep = a_change_of_coordinates_between_steps(wrong)
    return model, Sweep(**{name: sweep.steps[name] for name in ("there", "mu", "alpha")})
