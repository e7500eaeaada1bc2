"""A Gibbs sampler for a normal mean and precision, and a copy of it with one slip."""

import gir

N = 10


def prior(rng):
    return {"mu": rng.normal(0, 2), "tau": rng.gamma(3, 1 / 2)}


def simulate(rng, params):
    return {"y": rng.normal(params["mu"], params["tau"] ** -0.5, size=N)}


def draw_mu(rng, params, data):
    precision = 1 / 4 + N * params["tau"]
    mean = params["tau"] * data["y"].sum() / precision
    return {"mu": rng.normal(mean, precision**-0.5)}


def draw_tau(rng, params, data):
    rate = 2 + ((data["y"] - params["mu"]) ** 2).sum() / 2
    return {"tau": rng.gamma(3 + N / 2, 1 / rate)}


def draw_tau_slip(rng, params, data):
    rate = 2 + ((data["y"] - data["y"].mean()) ** 2).sum() / 2
    return {"tau": rng.gamma(3 + N / 2, 1 / rate)}


model = gir.Model(prior, simulate)
right = gir.Sweep(mu=draw_mu, tau=draw_tau)
broken = gir.Sweep(mu=draw_mu, tau=draw_tau_slip)

if __name__ == "__main__":
    print(gir.check(model, right, seed=1, iterations=20_000))
    result = gir.check(model, broken, seed=1)
    print(result)
    result.plot("broken.png")
