"""The Dirichlet-Laplace kernels under the names that `gir check` takes.

There are three orders of the Gibbs steps, of which `original` is wrong. Each either updates the
scales given θ, or with `_full` also updates θ given y.
"""

from collections.abc import Callable

from gir import Model, Sweep
from gir.errors import positive_number

from .models import log_model
from .steps import sweep


def _case(algorithm: str, full: bool, description: str) -> Callable[..., tuple[Model, Sweep]]:
    def case(n: int = 5, a: float = 0.5, floor: float = 0.0) -> tuple[Model, Sweep]:
        model = log_model(n, a, "product" if algorithm == "alternative" else "dirichlet", full)
        return model, sweep(algorithm, a, floor and positive_number("floor", floor), full)

    case.__doc__ = (
        f"Dirichlet-Laplace {'posterior' if full else 'scales given theta'}: {description}"
    )
    return case


original = _case("original", False, "psi, tau, phi (wrong)")
corrected = _case("corrected", False, "phi, tau, psi")
alternative = _case("alternative", False, "lambda, psi")
original_full = _case("original", True, "theta, psi, tau, phi (wrong)")
corrected_full = _case("corrected", True, "theta, phi, tau, psi")
alternative_full = _case("alternative", True, "theta, lambda, psi")
