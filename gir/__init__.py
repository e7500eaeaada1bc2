"""The unit test for MCMC samplers: Geweke's (2004) joint distribution test, with one verdict.

The names in `__all__` are the public interface; docs/api.md describes them.
"""

from . import testing
from .diagnosis.explain import explain
from .engine.check import check
from .errors import UsageError
from .files.compare import compare
from .model import Model, Sweep, batched
from .result.records import Diagnosis, Finding, Result
from .simulators.draws import Draws, marginal_conditional, successive_conditional

__all__ = [
    "Diagnosis",
    "Draws",
    "Finding",
    "Model",
    "Result",
    "Sweep",
    "UsageError",
    "batched",
    "check",
    "compare",
    "explain",
    "marginal_conditional",
    "successive_conditional",
    "testing",
]
