"""From a NumPyro model and a function that runs MCMC or SVI to a fit for `calibrate`."""

import logging
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from numpyro import handlers
from numpyro.infer import MCMC
from numpyro.infer.svi import SVIRunResult

from ..errors import UsageError
from ..model import Function, Model
from .adapting import Values, arguments_of, assembled_fit, own_stream, trial_draws
from .numpyro_model import Jitted, NumpyroJoint, doubles, seed_from
from .numpyro_sites import survey


class NumpyroFit(Jitted):
    """The user's whole fit is compiled once, with the data traced, if it can be traced."""

    def __init__(self, joint: NumpyroJoint, fit: Function, data: Values) -> None:
        super().__init__()
        self.joint, self.fit, self.is_traceable = joint, fit, True
        try:
            jax.eval_shape(self.draws, np.int64(0), data)
        except UsageError:
            raise
        except Exception as error:  # If the fit itself is at fault, it raises again when it runs.
            self.is_traceable = False
            logging.getLogger("gir").warning(
                "gir: warning: the fit does not run under jax.jit (%s), so it is compiled anew "
                "for each data set. It is far quicker with progress_bar=False, and with no numpy "
                "or printing in it.",
                type(error).__name__,
            )

    def __call__(self, rng: np.random.Generator, data: Values) -> Any:
        if self.is_traceable:
            return self.run(self.draws, seed_from(rng), data)
        with doubles():
            return jax.tree.map(np.asarray, self.draws(seed_from(rng), data))

    def draws(self, seed: Any, data: Values) -> Any:
        joint = self.joint

        def model() -> Any:
            return handlers.substitute(joint.model, data=data)(*joint.args, **joint.kwargs)

        named = {"data": data} if "data" in arguments_of(self.fit) else {}
        returned = self.fit(jax.random.PRNGKey(seed), model, **named)
        if isinstance(returned, MCMC):
            returned = returned.get_samples(group_by_chain=True)
        if isinstance(returned, SVIRunResult):
            raise UsageError(
                "the fit returned the result of SVI, which has no draws; return "
                "guide.sample_posterior(key, result.params, sample_shape=(400,))"
            )
        if not isinstance(returned, Mapping):
            return returned
        return joint.unmasked({k: x for k, x in returned.items() if k not in joint.deterministic})


def adapted(model: Function, fit: Function, kwargs: dict[str, Any]) -> tuple[Model, Function]:
    if not callable(fit) or isinstance(fit, type):
        raise UsageError(
            "fit must be a function of (key, model) that runs the sampler and returns its MCMC "
            f"object or its draws, not {fit!r}"
        )
    with own_stream() as rng, doubles():
        joint = NumpyroJoint(model, (), kwargs)
        joint.carry(survey(joint), [])
        draws = trial_draws(joint, rng)
        joint.require_density(draws)
        return assembled_fit("NumPyro", joint, NumpyroFit(joint, fit, draws[0][1]), [fit])
