"""A NumPyro model's prior, simulator and transforms, in double precision."""

import functools
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import handlers
from numpyro.distributions import constraints
from numpyro.infer.util import constrain_fn
from numpyro.ops.provenance import eval_provenance

from ..errors import UsageError
from ..model import Function
from .adapting import TRIALS, Draw, Values, cannot_simulate, carried_as, own_stream, require_inside
from .density_check import require_draws_from_density

Sites = dict[str, dict[str, Any]]


def doubles() -> AbstractContextManager[None]:
    """For this thread only. In float32, rounding alone can make a right sampler fail."""
    return jax.enable_x64(True)


@functools.lru_cache(maxsize=32)
def _compiled(owner: "Jitted", name: str) -> Function:
    return jax.jit(getattr(owner, name))


class Jitted:
    """Its methods are compiled once in a process, however many copies of it arrive there."""

    def __init__(self) -> None:
        self.token = np.random.default_rng().bytes(16)

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Jitted) and self.token == other.token

    def run(self, method: Function, *arguments: Any) -> Any:
        # As arrays: a Python number has another type in JAX, and would be compiled for anew.
        arguments = jax.tree.map(np.asarray, arguments)
        with doubles():
            return jax.tree.map(np.array, _compiled(self, method.__name__)(*arguments))


def seed_from(rng: np.random.Generator) -> np.int64:
    return rng.integers(2**63)


class NumpyroJoint(Jitted):
    """Params are the latent sites on their own scale. Data are the observed sites."""

    def __init__(self, model: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        super().__init__()
        self.model = model
        self.args, self.kwargs = jax.tree.map(_widened, (args, kwargs))
        self.masks: Values = {}  # Of the sites that have one: where the density counts.
        self.original: Values = {}  # The user's data; and what stands in masked latent entries.
        self.hidden: list[str] = []  # The latent sites that the kernel sums out.
        self.carried: dict[str, str] = {}
        self.latent: list[str] = []
        self.observed: list[str] = []
        self.discrete: list[str] = []
        self.deterministic: list[str] = []

    def sites(self, values: Values, key: Any = None, fill: Function | None = None) -> Sites:
        """The sample sites with these values. The others are drawn, or left to `fill`."""
        model = handlers.seed(self.model, jax.random.key(0) if key is None else key)
        model = handlers.substitute(model, data=values)
        model = handlers.substitute(model, substitute_fn=fill) if fill else model
        trace = handlers.trace(model).get_trace(*self.args, **self.kwargs)
        return {name: site for name, site in trace.items() if site["type"] == "sample"}

    def prior(self, rng: np.random.Generator) -> Values:
        drawn = self.run(self.draw, seed_from(rng), {})
        names = {name: name for name in self.latent if name not in self.hidden} | self.carried
        return {key: drawn[name] for name, key in names.items()}

    def simulate(self, rng: np.random.Generator, params: Values) -> Values:
        known = {k: params[v] for k, v in self.carried.items()}
        if len(known) < len(self.observed):
            known = self.run(self.draw, seed_from(rng), self.own(params) | known)
        return {name: known[name] for name in self.observed}

    def log_likelihood(self, params: Values, data: Values) -> float:
        return float(self.run(self._log_likelihood, self.own(params) | data))

    def own(self, params: Values) -> Values:
        return {name: params[name] for name in self.latent if name not in self.hidden}

    def draw(self, seed: Any, known: Values) -> Values:
        """Every site that is not known, observed or not, given those before it."""

        def fill(site: dict[str, Any]) -> Any:
            if site["type"] != "sample" or site["name"] in known or not site["is_observed"]:
                return None
            return redrawn(site)

        sites = self.sites(known, jax.random.key(seed), fill)
        return self.unmasked({name: site["value"] for name, site in sites.items()})

    def unmasked(self, values: Values) -> Values:
        """Masked entries are no part of the distribution, so they are held constant."""
        masked = (name for name in self.masks if name in values)
        return values | {k: jnp.where(self.masks[k], values[k], self.original[k]) for k in masked}

    def unconstrained(self, values: Values) -> Values:
        """Bounds may depend on any other site. Discrete sites stay as they are."""
        sites = self.sites(values)
        return {
            name: values[name]
            if name in self.discrete
            else dist.biject_to(sites[name]["fn"].support).inv(values[name])
            for name in self.latent
            if name in values
        }

    def log_densities(self, values: Values) -> Values:
        sites = self.sites(values)
        return {name: site["fn"].log_prob(site["value"]).sum() for name, site in sites.items()}

    def _on_own_scale(self, position: Values, data: Values) -> Values:
        """Each site's log density as a sampler gets it: at `position`, with the Jacobians."""
        fixed = data | {name: position[name] for name in self.latent if name in self.discrete}
        free = {name: position[name] for name in self.latent if name not in self.discrete}
        model = handlers.substitute(handlers.seed(self.model, 0), data=fixed)
        values = fixed | constrain_fn(model, self.args, self.kwargs, free)
        sites, terms = self.sites(values), self.log_densities(values)
        for name in self.latent:
            support = sites[name]["fn"].support
            if name in free:
                jacobian = dist.biject_to(support).log_abs_det_jacobian(free[name], values[name])
                terms[name] += jnp.sum(jacobian)
            else:
                terms[name] = jnp.where(support(values[name]).all(), terms[name], -jnp.inf)
        return terms

    def _log_likelihood(self, values: Values) -> Any:
        terms = self.log_densities(values)
        return sum(terms[name] for name in self.observed)

    def carry(self, example: Values, hidden: Sequence[str]) -> None:
        """Find the data on which a parameter depends, if only through other data."""
        self.hidden = list(hidden)
        parents = eval_provenance(lambda **values: self.log_densities(values), **example)
        upstream = set(self.observed if hidden else self.latent)
        for _ in self.observed:
            upstream |= {parent for name in upstream for parent in parents[name]}
        self.carried = carried_as(name for name in self.observed if name in upstream)

    def require_density(self, draws: Sequence[Draw]) -> None:
        """Refuse a model whose draws do not have the density that a kernel gets."""
        if self.hidden:  # The params lack these.
            states = [self.run(self.draw, np.int64(k), {}) for k in range(len(draws))]
        else:
            states = [self.own(params) | data for params, data in draws]
        positions = [self.run(self.unconstrained, state) for state in states]
        for name in self.latent:
            values = np.array([position[name] for position in positions])
            if np.isnan(values).any() and not np.isinf(values).any():
                cause = "has draws outside the support that its distribution declares"
                raise cannot_simulate(name, cause, "make its sample method and its support agree")
            if name not in self.discrete:
                require_inside(name, values[:, self.masks[name]] if name in self.masks else values)
        for name in set(self.masks) & set(self.latent):
            for state in states[:TRIALS]:
                shifted = state | {name: state[name] + ~self.masks[name]}
                a, b = (sum(self.run(self.log_densities, x).values()) for x in (state, shifted))
                if a != b:
                    raise flat_prior(name)
        data = ({name: state[name] for name in self.observed} for state in states)
        with own_stream() as rng:
            require_draws_from_density(
                functools.partial(self.run, self._on_own_scale),
                list(zip(positions, data, strict=True)),
                {name: name for name in self.latent},
                rng,
            )


def flat_prior(name: str) -> UsageError:
    return cannot_simulate(
        name,
        "is masked, which gives it a flat prior",
        "give it a proper one, and impute real values with sample(..., obs=y, obs_mask=seen)",
    )


def redrawn(site: dict[str, Any]) -> Any:
    """A draw in place of a site's observations, which may have more axes than its distribution."""
    fn, given = site["fn"], jnp.asarray(site["value"])
    batch = given.shape[: given.ndim - len(fn.event_shape)]
    site["fn"] = fn = fn.expand(jnp.broadcast_shapes(batch, fn.batch_shape))
    value = fn.sample(numpyro.prng_key())
    if given.dtype == bool and _base(fn.support) is constraints.boolean:
        value = value.astype(bool)
    mask = mask_of(fn)
    return value if mask is None else jnp.where(mask, value, given).astype(value.dtype)


def is_discrete(fn: Any) -> bool:
    return not constraints.is_dependent(fn.support) and fn.support.is_discrete


def is_real(fn: Any) -> bool:
    return _base(fn.support) is constraints.real


def _base(support: Any) -> Any:
    return getattr(support, "base_constraint", support)


def mask_of(fn: Any) -> Any:
    """Where the density counts, with the shape of a value; or None if there is no mask."""
    mask, inner = None, fn
    while isinstance(inner, dist.MaskedDistribution | dist.ExpandedDistribution | dist.Independent):
        if isinstance(inner, dist.MaskedDistribution):
            own = jnp.reshape(inner._mask, jnp.shape(inner._mask) + (1,) * inner.event_dim)
            mask = own if mask is None else mask & own
        inner = inner.base_dist
    return None if mask is None else jnp.broadcast_to(mask, fn.shape())


def _widened(value: Any) -> Any:
    """Arrays of the user's float32 would clash with doubles in a scan."""
    if isinstance(value, jax.Array | np.ndarray) and value.dtype in (np.float32, np.int32):
        wide = np.asarray(value).astype(float if value.dtype == np.float32 else np.int64)
        return jnp.asarray(wide) if isinstance(value, jax.Array) else wide
    return value
