"""The unit test for MCMC samplers: Geweke's (2004) joint distribution test, with one verdict."""

from .engine.check import check
from .errors import UsageError
from .model import Model, Sweep, batched
from .result import Finding, Result
from .simulators.draws import Draws, marginal_conditional, successive_conditional

__all__ = [
    "Draws",
    "Finding",
    "Model",
    "Result",
    "Sweep",
    "UsageError",
    "batched",
    "check",
    "marginal_conditional",
    "successive_conditional",
]
