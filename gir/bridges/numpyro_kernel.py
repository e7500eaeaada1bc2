"""Transitions of a NumPyro kernel from any params and data, as one compiled function.

The kernel is built and initialised inside that function, so whatever it caches is computed for the
new data. Its state comes and goes as one vector, of which any part can be put in from outside.
"""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jax.tree_util import keystr, tree_leaves_with_path
from numpyro import handlers
from numpyro.infer import SA, init_to_value, util
from numpyro.infer.mcmc import MCMCKernel
from numpyro.ops.provenance import eval_provenance

from ..errors import UsageError
from ..model import Function
from .adapting import TUNING, Values, arguments_of
from .numpyro_model import Jitted, NumpyroJoint

FORM = (
    "the kernel must be a class or function that builds an MCMCKernel from a model, as in "
    "numpyro.infer.NUTS or lambda model: NUTS(model, max_tree_depth=5)"
)
_STARTING = threading.RLock()


class Transitions(Jitted):
    def __init__(self, joint: NumpyroJoint, factory: Function, example: Values) -> None:
        super().__init__()
        self.joint, self.factory = joint, factory
        self.takes_potential = arguments_of(factory)[:1] == ["potential_fn"]
        self.flat = False  # Whether that kernel needs its position as one vector.
        self.places = _places(joint, example)
        self.name = ""
        self.natural: set[str] = set()  # The sites that the kernel holds on their own scale.
        self.held: set[str] = set()
        # Of the state: each path and size, and whether it is a key or a part of the position.
        self.leaves: list[tuple[str, int, bool]] = []
        jax.eval_shape(self._look, example)

    def advance(
        self, seed: Any, params: Values, data: Values, state: Any, put: Any, count: Any
    ) -> tuple[Any, Values, Values, Any]:
        """`count` transitions from `params`, with the entries `put` of the state from `state`.

        It gives the last state, the params before and after, and whether it could start there.
        """
        position = self.joint.unconstrained(params | data)
        inside = jnp.array([jnp.isfinite(x).all() for x in position.values()]).all()
        start = position | {name: params[name] for name in self.natural if name in params}
        kernel, first, given = self._started(jax.random.key(seed), start, params, data)

        def transition(_: Any, vector: Any) -> Any:
            return _packed(kernel.sample(_unpacked(vector, first), *given))

        def constrained(vector: Any) -> Values:
            values = self._constrained(kernel, _unpacked(vector, first), given, params, data)
            return self.joint.unmasked({k: values.get(k, params[k]) for k in params})

        begun = jnp.where(put, state, _packed(first))
        ended = jax.lax.fori_loop(0, count * inside, transition, begun)
        # One piece of code for both, so that equal positions give equal params to the last bit.
        both = jax.lax.map(constrained, jnp.stack([begun, ended]))
        before, after = ({name: x[k] for name, x in both.items()} for k in range(2))
        return ended, before, after, inside

    def _started(self, key: Any, start: Any, params: Values, data: Values) -> tuple[Any, Any, Any]:
        """The kernel, its first state, and the model's arguments with the new data in them."""
        joint, extra = self.joint, {"data": data} if "data" in arguments_of(self.factory) else {}

        def model(*args: Any, **kwargs: Any) -> Any:
            # The model keeps its own arguments, from which it may compute with numpy.
            old = dict(enumerate(joint.args)) | joint.kwargs
            args, kwargs = _with(args, kwargs, {at: old[at] for at in self.places})
            return handlers.substitute(joint.model, data=data)(*args, **kwargs)

        def potential(position: Any) -> Any:
            position = self._by_site(position, params | data)
            return util.potential_energy(model, joint.args, joint.kwargs, position)

        kernel = self.factory(potential if self.takes_potential else model, **extra)
        if not isinstance(kernel, MCMCKernel):
            raise UsageError(f"{FORM}; it returned {kernel!r}")
        if isinstance(kernel, SA) or kernel.is_ensemble_kernel:
            raise UsageError(
                f"{type(kernel).__name__} moves a population of points, and a check has one point "
                "for each data set"
            )
        given = _with(joint.args, joint.kwargs, {at: data[k] for at, k in self.places.items()})
        with _starting_at(params):
            start = ravel_pytree(start)[0] if self.flat else start
            return kernel, kernel.init(key, TUNING, start, *given), given

    def _by_site(self, position: Any, like: Values) -> Any:
        return ravel_pytree(self.joint.unconstrained(like))[1](position) if self.flat else position

    def _constrained(
        self, kernel: Any, state: Any, given: Any, params: Values, data: Values
    ) -> Values:
        joint, position = self.joint, _position(kernel, state)
        values = self._by_site(kernel.postprocess_fn(*given)(position), params | data)
        if not isinstance(values, Mapping) or not set(values) & set(joint.latent):
            raise UsageError(
                f"{type(kernel).__name__} must give a dict of the model's sites in its state's "
                f"{kernel.sample_field!r}, or from its postprocess_fn"
            )
        if self.takes_potential:
            model = handlers.substitute(joint.model, data=data)
            return util.constrain_fn(model, joint.args, joint.kwargs, values)
        if isinstance(position, Mapping) and not self.name:
            self.natural = {name for name in position if values.get(name) is position[name]}
        return dict(values)

    def _look(self, example: Values) -> None:
        """Find the sites that the kernel holds, their scales, and the form of its state."""
        params, data = (
            {k: example[k] for k in x} for x in (self.joint.latent, self.joint.observed)
        )

        def look(start: Any) -> None:
            kernel, state, given = self._started(jax.random.key(0), start, params, data)
            self.held = set(self._constrained(kernel, state, given, params, data))
            self.name = type(kernel).__name__
            position = {id(x) for x in jax.tree.leaves(_position(kernel, state))}
            self.leaves = [
                (keystr(path).lstrip("."), _packed(x).size, _is_key(x) or id(x) in position)
                for path, x in tree_leaves_with_path(state)
            ]

        if self.takes_potential:
            position = self.joint.unconstrained(example)
            try:
                kernel, state, given = self._started(jax.random.key(0), position, params, data)
                kernel.sample(state, *given)
            except (TypeError, AttributeError, ValueError):
                self.flat = True
            return look(position)
        # A kernel may find a start by itself, or need one on either scale.
        for start in (None, params):
            with suppress(Exception):
                look(start)
                if start is None or self.natural >= set(params):
                    return
            self.name = ""
        look(self.joint.unconstrained(example))


@contextmanager
def _starting_at(params: Values) -> Iterator[None]:
    """Many kernels, BarkerMH among them, start where `initialize_model` says and nowhere else."""
    with _STARTING:
        search, thread = util.find_valid_initial_params, threading.current_thread()

        def found(*args: Any, **kwargs: Any) -> Any:
            if threading.current_thread() is thread:
                kwargs["init_strategy"] = init_to_value(values=params)
            return search(*args, **kwargs)

        util.find_valid_initial_params = found
        try:
            yield
        finally:
            util.find_valid_initial_params = search


def _places(joint: NumpyroJoint, example: Values) -> dict[int | str, str]:
    """The model's arguments that are one site's data and nothing else. A kernel may read them."""
    places: dict[int | str, str] = {}
    for at, value in (dict(enumerate(joint.args)) | joint.kwargs).items():
        if not isinstance(value, np.ndarray | jax.Array) or value.dtype.kind not in "biuf":
            continue
        for name in joint.observed:
            if np.array_equal(value, joint.original[name], equal_nan=True):
                with suppress(Exception):  # Then it is more than data.
                    if _uses(joint, at, value, example) == {name}:
                        places[at] = name
    return places


def _uses(joint: NumpyroJoint, at: int | str, value: Any, example: Values) -> set[str]:
    """The sites that observe an argument; and "" if a distribution depends on it."""

    def outputs(argument: Any) -> Values:
        args, kwargs = _with(joint.args, joint.kwargs, {at: argument})
        other = NumpyroJoint(joint.model, (), {})
        other.args, other.kwargs = args, kwargs
        sites = other.sites({name: example[name] for name in joint.latent})
        density = sum(other.log_densities(example).values())
        return {name: sites[name]["value"] for name in joint.observed} | {"": density}

    return {name for name, x in eval_provenance(outputs, argument=value).items() if x}


def _with(args: Any, kwargs: Any, new: Mapping[Any, Any]) -> tuple[tuple[Any, ...], dict[str, Any]]:
    return (
        tuple(new.get(k, x) for k, x in enumerate(args)),
        {name: new.get(name, x) for name, x in kwargs.items()},
    )


def _position(kernel: Any, state: Any) -> Any:
    field = kernel.sample_field
    return state[field] if isinstance(state, Mapping) else getattr(state, field)


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(jnp.result_type(leaf), jax.dtypes.prng_key)


def _packed(state: Any) -> Any:
    leaves = (jax.random.key_data(x) if _is_key(x) else x for x in jax.tree.leaves(state))
    return jnp.concatenate([jnp.ravel(jnp.asarray(x)).astype(float) for x in leaves])


def _unpacked(vector: Any, like: Any) -> Any:
    leaves, at = [], 0
    for leaf in jax.tree.leaves(like):
        raw = jax.random.key_data(leaf) if _is_key(leaf) else jnp.asarray(leaf)
        part = vector[at : (at := at + raw.size)].reshape(raw.shape).astype(raw.dtype)
        if _is_key(leaf):
            part = jax.random.wrap_key_data(part, impl=jax.random.key_impl(leaf))
        leaves.append(part)
    return jax.tree.unflatten(jax.tree.structure(like), leaves)
