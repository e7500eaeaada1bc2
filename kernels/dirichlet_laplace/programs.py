"""The paper's sampler as packages ship it, for `gir calibrate`.

Each takes y, starts from ψ_j = 1, φ_j = 1/n and τ = 1, burns in, and returns only draws of θ.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from gir import Model
from gir.errors import whole_number

from .models import model
from .steps import Values, sweep


def run_chain(rng: Generator, data: Values, order: str, a: float, burn: int, keep: int) -> Values:
    """θ, and then the scales in this order: `burn` + `keep` times."""
    y, steps = {"y": data["y"][None]}, sweep(order, a, full=True).steps.values()
    zeros = np.zeros_like(y["y"])
    state = {"log_psi": zeros, "log_phi": zeros - np.log(zeros.size), "log_tau": np.zeros(1)}
    theta = np.empty((burn + keep, zeros.size))
    for row in theta:
        for step in steps:
            state |= step(rng, state, y)
        row[:] = state["theta"]
    return {"theta": theta[burn:]}


def _program(order: str, steps: str) -> Callable[..., tuple[Model, Callable[..., Values]]]:
    def program(
        n: int = 5, a: float = 0.5, burn: int = 100, keep: int = 1000
    ) -> tuple[Model, Callable[..., Values]]:
        burn, keep = whole_number("burn", burn, least=0), whole_number("keep", keep)
        return model(n, a, full=True), partial(run_chain, order=order, a=a, burn=burn, keep=keep)

    program.__doc__ = f"Dirichlet-Laplace draws of theta, from a fixed start: {steps}"
    return program


original = _program("original", "theta, psi, tau, phi (wrong)")
corrected = _program("corrected", "theta, phi, tau, psi")
