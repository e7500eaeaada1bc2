"""Models and kernels that several tests and benchmarks share."""

import inspect
import time
from importlib import metadata

import numpy as np
from scipy import signal

import gir
from gir import batched

REGISTERED = {entry.name: entry for entry in metadata.entry_points(group="gir.kernels")}
WRONG = [name for name, entry in REGISTERED.items() if "(wrong)" in entry.load().__doc__]
RIGHT = [name for name in REGISTERED if name not in WRONG]


def case(name, **settings):
    return REGISTERED[name].load()(**settings)


def prior(rng):
    return {"mu": rng.normal(0, 2)}


def simulate(rng, params):
    return {"y": rng.normal(params["mu"], 1, size=10)}


def kernel(rng, params, data, inflate=1):
    v = 1 / (1 / 4 + 10)
    return {"mu": rng.normal(v * data["y"].sum(), inflate * v**0.5)}


def too_wide(rng, params, data):
    return kernel(rng, params, data, inflate=2)


def slowed(function, seconds):
    """The function, made to keep its core busy."""

    def slow(*arguments):
        end = time.process_time() + seconds
        while time.process_time() < end:
            pass
        return function(*arguments)

    return slow


model = gir.Model(prior, simulate)

# The same model as a user's file.
SOURCE = f"""
import gir

{"".join(map(inspect.getsource, (prior, simulate, kernel)))}
model = gir.Model(prior, simulate)
pair = model, kernel

def build(inflate=1.0):
    return model, lambda rng, params, data: kernel(rng, params, data, inflate)
"""


def normal_means(n, rho=0.0, inflate=1.0):
    """x_j ~ N(0, 1), y_j ~ N(x_j, 1), and an autoregression that is right if `inflate` is 1."""

    def step(rng, params, data):
        noise = inflate * np.sqrt((1 - rho**2) / 2) * rng.standard_normal(data["y"].shape)
        return {"x": data["y"] / 2 + rho * (params["x"] - data["y"] / 2) + noise}

    return gir.Model(
        batched(lambda rng, size: {"x": rng.standard_normal((size, n))}),
        batched(lambda rng, params: {"y": rng.normal(params["x"])}),
    ), batched(step)


def autoregression(rng, rho, draws, columns=3):
    """A stationary chain of standard normals, with the shape (draw, column)."""
    noise = rng.standard_normal((draws, columns))
    noise[1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise, axis=0)


def gaussian_steps(names, rho=0.5):
    """Equally correlated normals, and a function that makes the step for one given some others."""

    def draw(rng, size):
        shared = np.sqrt(rho) * rng.standard_normal(size)
        return {name: shared + np.sqrt(1 - rho) * rng.standard_normal(size) for name in names}

    def step(name, without="", inflate=1.0, sign=1):
        given = [other for other in names if other != name and other not in without]
        slope = rho / (1 + (len(given) - 1) * rho)
        sd = inflate * np.sqrt(1 - len(given) * rho * slope)

        def conditional(rng, params, data):
            mean = sign * slope * sum(params[other] for other in given)
            return {name: rng.normal(mean, sd, params[name].shape)}

        return batched(conditional)

    return gir.Model(batched(draw), batched(lambda rng, params: {})), step


def eight_steps():
    """b integrates out a, and f integrates out c and g; but each of those is drawn too early."""
    model, step = gaussian_steps("abcdefgh")
    left_out = {"b": "a", "f": "cg", "g": "c"}
    return model, gir.Sweep(**{k: step(k, left_out.get(k, "")) for k in "acbdgehf"})


def two_faulty_steps():
    model, step = gaussian_steps("abcd")
    return model, gir.Sweep(
        a=step("a"), b=step("b", inflate=1.4), c=step("c"), d=step("d", sign=-1)
    )
