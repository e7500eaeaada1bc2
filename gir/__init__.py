"""The unit test for MCMC samplers: Geweke's (2004) joint distribution test, with one verdict.

The names in `__all__` are the public interface; docs/api.md describes them.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import testing
    from .bridges.libraries import from_numpyro, from_pymc
    from .cli.targets import load
    from .errors import UsageError
    from .methods.calibrate.calibrate import calibrate
    from .methods.certify.certify import certify
    from .methods.check.check import check
    from .methods.compare.compare import compare
    from .methods.explain.explain import explain
    from .model import Model, Sweep, batched
    from .result.records import Diagnosis, Finding, Proof, Result
    from .simulators.draws import Draws, marginal_conditional, successive_conditional

# Each is loaded when it is first used: a command must be ready for Ctrl-C before numpy loads.
_MODULES = {
    "bridges.libraries": ["from_numpyro", "from_pymc"],
    "cli.targets": ["load"],
    "methods.explain.explain": ["explain"],
    "methods.check.check": ["check"],
    "methods.calibrate.calibrate": ["calibrate"],
    "errors": ["UsageError"],
    "methods.certify.certify": ["certify"],
    "methods.compare.compare": ["compare"],
    "model": ["Model", "Sweep", "batched"],
    "result.records": ["Diagnosis", "Finding", "Proof", "Result"],
    "simulators.draws": ["Draws", "marginal_conditional", "successive_conditional"],
    "testing": ["testing"],
}
__all__ = [
    "Diagnosis",
    "Draws",
    "Finding",
    "Model",
    "Proof",
    "Result",
    "Sweep",
    "UsageError",
    "batched",
    "calibrate",
    "certify",
    "check",
    "compare",
    "explain",
    "from_numpyro",
    "from_pymc",
    "load",
    "marginal_conditional",
    "successive_conditional",
    "testing",
]


def __getattr__(name: str) -> object:
    from importlib import import_module

    for where, names in _MODULES.items():
        if name in names:
            module = import_module(f".{where}", __name__)
            return globals().setdefault(name, module if name == where else getattr(module, name))
    raise AttributeError(f"module 'gir' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
