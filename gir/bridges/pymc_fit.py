"""From a PyMC model and a call such as `pm.sample` to a fit for `calibrate`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
from pymc.backends.base import MultiTrace

from ..errors import UsageError
from ..model import Function, Model
from .adapting import Values, arguments_of, assembled_fit, own_stream, trial_draws
from .introspection import Snapshot
from .pymc_model import PymcJoint, too_narrow

APPROXIMATION_DRAWS = 400


class PymcFit:
    """Calls the user's `fit` while the model observes the simulated data."""

    def __init__(self, joint: PymcJoint, fit: Function, step: Function | None) -> None:
        self.joint, self.fit, self.arguments = joint, fit, arguments_of(fit)
        self.step = None
        if step is not None:  # Built here, it is compiled once for all fits.
            with joint.swapped(joint.data):
                self.step = step(data=dict(joint.data)) if "data" in arguments_of(step) else step()
        self.built = Snapshot(self.step)

    def __call__(self, rng: np.random.Generator, data: Values) -> Any:
        self.built.restore()
        seed, named = int(rng.integers(2**30)), dict[str, Any]()
        named |= {"data": data} if "data" in self.arguments else {}
        named |= {"step": self.step} if self.step is not None else {}
        with self.joint.swapped(data), _without_announcements():
            if "random_seed" in self.arguments:
                returned = self.fit(random_seed=seed, **named)
            else:
                returned = self.fit(seed, **named)
            if isinstance(returned, pm.Approximation):
                seed = int(rng.integers(2**30))
                returned = returned.sample(
                    APPROXIMATION_DRAWS, random_seed=seed, return_inferencedata=False
                )
        return self._free_variables(returned)

    def _free_variables(self, returned: Any) -> Any:
        """Without the deterministics, and the values on the sampler's scale."""
        model = self.joint.model
        free = [rv.name for rv in model.free_RVs]
        extras = {x.name for x in model.deterministics + model.value_vars} - set(free)
        if isinstance(returned, MultiTrace):
            names = [name for name in free if name in returned.varnames]
            return [{x: returned.get_values(x, chains=k) for x in names} for k in returned.chains]
        returned = getattr(returned, "posterior", returned)
        if hasattr(returned, "data_vars"):
            draws = returned.data_vars
            return {
                name: draws[name].transpose("chain", "draw", ..., missing_dims="ignore").values
                for name in draws
                if name not in extras
            }
        if isinstance(returned, dict):
            return {name: draws for name, draws in returned.items() if name not in extras}
        return returned


def adapted(model: Any, fit: Function, step: Function | None) -> tuple[Model, Function]:
    if not callable(fit):
        raise UsageError(
            "fit must be a function that runs the sampler, as in fit=partial(pm.sample, "
            f"draws=200), not {type(fit).__name__}"
        )
    if step is not None and "step" not in arguments_of(fit):
        raise UsageError("with `step`, fit needs an argument `step`, which gets the step methods")
    with own_stream() as rng:
        joint = PymcJoint(model.root)
        draws = trial_draws(joint, rng)
        joint.set_narrow_aside(draws)
        for name, container in joint.narrow.items():
            raise too_narrow(container, name)
        joint.require_density(draws)
    return assembled_fit("PyMC", joint, PymcFit(joint, fit, step), [fit, step])


@contextmanager
def _without_announcements() -> Iterator[None]:
    """PyMC would name its sampler and its time for each of hundreds of fits."""
    log = logging.getLogger("pymc")
    level = log.level
    log.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        log.setLevel(level)
