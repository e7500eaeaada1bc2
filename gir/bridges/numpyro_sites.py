"""Reading a NumPyro model's sites, and refusing those whose draws are not from their density."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import handlers

from ..errors import UsageError
from .adapting import TRIALS, Values, cannot_simulate
from .numpyro_model import NumpyroJoint, flat_prior, is_discrete, is_real, mask_of, redrawn


def survey(joint: NumpyroJoint) -> Values:
    """Fill in what `joint` knows of its sites, and return a value for each."""

    def traced(seed: Any) -> dict[str, Values]:
        model = handlers.seed(joint.model, jax.random.key(seed))
        model = handlers.substitute(model, substitute_fn=_drawn)
        trace = handlers.trace(model).get_trace(*joint.args, **joint.kwargs)
        sites = {name: site for name, site in trace.items() if site["type"] == "sample"}
        joint.observed = [name for name, site in sites.items() if site["is_observed"]]
        joint.latent = [name for name in sites if name not in joint.observed]
        joint.discrete = [name for name, site in sites.items() if is_discrete(site["fn"])]
        joint.deterministic = [k for k, site in trace.items() if site["type"] == "deterministic"]
        real.update(name for name, site in sites.items() if is_real(site["fn"]))
        masks = {name: mask_of(site["fn"]) for name, site in sites.items()}
        return {
            "value": {name: jnp.asarray(site["value"]) for name, site in sites.items()},
            "scale": {k: site["scale"] for k, site in sites.items() if site["scale"] is not None},
            "mask": {name: mask for name, mask in masks.items() if mask is not None},
        }

    real: set[str] = set()
    compiled = jax.jit(traced)
    runs = [jax.tree.map(np.array, compiled(np.int64(k))) for k in range(10 * TRIALS)]

    def varies(kind: str, name: str) -> bool:
        values = (run[kind][name] for run in runs)
        return not all(np.array_equal(runs[0][kind][name], x, equal_nan=True) for x in values)

    if not joint.latent:
        raise UsageError("the model has no latent site, so there is nothing to sample")
    for name in runs[0]["scale"]:
        if any((run["scale"][name] != 1).any() for run in runs):
            cause = "is scaled, so its density is not that of its draws"
            raise cannot_simulate(name, cause, "remove handlers.scale for the check")
    for name, mask in runs[0]["mask"].items():
        if varies("mask", name):
            cause = "has a mask that depends on other sites"
            raise cannot_simulate(name, cause, "choose its parameters with jnp.where instead")
        if not mask.all():
            # A sampler may start anywhere along a flat direction only if that is the whole line.
            if name in joint.latent and not (name in real and mask.any()):
                raise flat_prior(name)
            joint.masks[name] = np.broadcast_to(mask, runs[0]["value"][name].shape)
    for name in filter(lambda name: varies("value", name), joint.observed):
        cause = "observes a value that depends on other sites"
        raise cannot_simulate(name, cause, "give obs the data alone, and obs_mask their gaps")
    example = runs[0]["value"]
    joint.original = {name: example[name] for name in joint.observed}
    joint.original |= {k: np.zeros_like(example[k]) for k in joint.masks if k in joint.latent}
    return example


def _drawn(site: dict[str, Any]) -> Any:
    """A draw of a latent site, once it is seen that the site has draws."""
    name = site["name"]
    if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0]):
        cause = "is a subsampled plate, so the density is only estimated"
        raise cannot_simulate(name, cause, "observe a small data set in full")
    if site["type"] != "sample":
        return None
    inner = site["fn"]
    while isinstance(inner, dist.MaskedDistribution | dist.ExpandedDistribution | dist.Independent):
        inner = inner.base_dist
    if isinstance(inner, dist.Unit):
        remedy = "write that term as a distribution"
        raise cannot_simulate(name, "is a factor, which has no draws", remedy)
    if type(inner).__module__ == "numpyro.distributions.censored":
        # With few censored values, the test of the density would not show it.
        cause = "has draws that are not from its density: only the density is censored"
        raise cannot_simulate(name, cause, "write the prior and the simulator yourself")
    try:
        if not site["is_observed"]:
            return site["fn"].sample(numpyro.prng_key(), site["kwargs"]["sample_shape"])
        drawn, given = jnp.shape(redrawn(dict(site))), jnp.shape(site["value"])
    except NotImplementedError:
        cause = f"has no way to be drawn ({type(inner).__name__} has no sample method)"
        raise cannot_simulate(name, cause, "use a proper distribution that has one") from None
    if np.prod(drawn) != np.prod(given):
        cause = f"is drawn with the shape {drawn} and observed with {given}"
        raise cannot_simulate(name, cause, "give the distribution the shape of its data")
    return None
