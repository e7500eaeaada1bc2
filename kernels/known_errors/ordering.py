"""The order of steps in a partially collapsed Gibbs sampler, on a Gaussian (d, e, f) with no data.

A step that integrates d out must come before the step that redraws d. This is the example in
Section 2 of the Dirichlet-Laplace corrigendum. The variances are 1, and the correlations equal.
"""

import numpy as np
from numpy.random import Generator

from gir import Model, Sweep, UsageError, batched

from . import Kernel, Values

RHO = 0.6


@batched
def prior(rng: Generator, size: int) -> Values:
    shared = np.sqrt(RHO) * rng.standard_normal(size)
    return {name: shared + np.sqrt(1 - RHO) * rng.standard_normal(size) for name in "def"}


model = Model(prior, batched(lambda rng, params: {}))


def conditional(name: str, given: str) -> Kernel:
    """The step that draws `name` given the variables in `given`, and marginally over the rest."""
    slope = RHO / (1 + (len(given) - 1) * RHO)

    def step(rng: Generator, params: Values, data: Values) -> Values:
        mean = slope * sum(params[other] for other in given)
        return {name: rng.normal(mean, np.sqrt(1 - len(given) * RHO * slope))}

    return batched(step)


FULL = {"d": conditional("d", "ef"), "e": conditional("e", "df"), "f": conditional("f", "de")}


def full_conditionals(order: str = "def") -> tuple[Model, Sweep]:
    """Gaussian (d, e, f): full conditionals, right in any order"""
    if sorted(str(order)) != list("def"):
        raise UsageError(f"order must be the letters d, e and f in some order, not {order!r}")
    return model, Sweep(**{name: FULL[name] for name in order})


def marginal_first() -> tuple[Model, Sweep]:
    """Gaussian (d, e, f): e | f, then d | e, f"""
    return model, Sweep(f=FULL["f"], e=conditional("e", "f"), d=FULL["d"])


def conditional_first() -> tuple[Model, Sweep]:
    """Gaussian (d, e, f): d | e, f, then e | f (wrong)"""
    return model, Sweep(f=FULL["f"], d=FULL["d"], e=conditional("e", "f"))
