"""A PyMC model's prior, simulator and transforms, and the swapping of its data."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.simulator import SimulatorRV
from pymc.logprob.basic import conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import find_rng_nodes
from pymc.variational.minibatch_rv import MinibatchRandomVariable
from pytensor.compile import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, walk
from pytensor.tensor.shape import Shape, Shape_i

from ..errors import UsageError
from .adapting import Draw, Values, cannot_simulate, carried_as, own_stream, require_inside
from .density_check import require_draws_from_density

# Draws of the prior, at most, for one that its transforms allow. Six ordered values need 720.
ATTEMPTS = 20_000


def reseed(shared: Iterable[Any], rng: np.random.Generator) -> None:
    """A generator each: an operation may copy its own, and copies of one would draw alike."""
    for variable in shared:
        variable.set_value(np.random.default_rng(rng.integers(2**63)), borrow=True)


class Compiled:
    """A function from named arrays to named arrays, with generators that are not the model's."""

    def __init__(self, inputs: Sequence[Any], outputs: dict[str, Any], mode: Any = None) -> None:
        self.inputs, self.outputs = [x.name for x in inputs], list(outputs)
        graphs = list(outputs.values())
        own = {old: pytensor.shared(np.random.default_rng(0)) for old in find_rng_nodes(graphs)}
        self.generators = list(own.values())
        self.function = pm.compile(
            list(inputs),
            clone_replace(graphs, own) if own else graphs,
            mode=mode,
            on_unused_input="ignore",
            allow_input_downcast=True,
        )

    def __call__(self, values: Values, rng: np.random.Generator | None = None) -> Values:
        if rng:
            reseed(self.generators, rng)
        results = self.function(*(np.asarray(values[name]) for name in self.inputs))
        return dict(zip(self.outputs, map(np.array, results), strict=True))


class PymcJoint:
    """Params are the free variables on their own scale. A *point* has them on the sampler's."""

    def __init__(self, model: Any) -> None:
        _require_generative(model)
        self.model, free, observed = model, model.free_RVs, model.observed_RVs
        # Imputation can split one multivariate draw into a free and an observed output.
        upstream = {x.owner for x in ancestors(free)}
        early = [rv for rv in observed if rv.owner in upstream]
        self.observed = [rv.name for rv in observed]
        self.carried = carried_as(rv.name for rv in early)

        values = {rv: model.rvs_to_values[rv] for rv in observed}
        self.data = {rv.name: np.array(x.eval(mode="FAST_COMPILE")) for rv, x in values.items()}
        self.shared = {rv: _shared_like(x, self.data[rv.name], rv.name) for rv, x in values.items()}
        self.containers = _containers(model)
        self.narrow: dict[str, Any] = {}  # The pm.Data whose type cannot hold the simulated data.

        given = {rv: rv.type(name=rv.name) for rv in free + observed}
        known = {rv: given[rv] for rv in free + early}
        self._prior = Compiled([], {rv.name: rv for rv in known})
        self._simulate = Compiled(
            list(known.values()), _given({x.name: x for x in observed}, known)
        )
        self.names = {model.rvs_to_values[rv].name: rv.name for rv in free}
        forward = {model.rvs_to_values[rv].name: _forward(model, rv, given[rv]) for rv in free}
        self._point = Compiled(list(known.values()), _given(forward, known))
        self._try_drawing()
        terms = conditional_logp(given)
        total = sum((terms[given[rv]].sum() for rv in observed), pt.constant(0.0))
        self._likelihood = Compiled(list(given.values()), {"total": total})
        with self.swapped(self.data):
            backward = model.replace_rvs_by_values(free)
        self.params = Compiled(
            model.value_vars, dict(zip(self.names.values(), backward, strict=True))
        )

    def prior(self, rng: np.random.Generator) -> Values:
        """A transform such as `ordered` truncates the density, and forward draws ignore it.

        PyMC does not renormalise, so the hyperparameters change too: all is drawn again.
        """
        reseed(self._prior.generators, rng)
        for _ in range(ATTEMPTS):
            if (name := self._excluded(drawn := self._prior({}))) is None:
                return {self.carried.get(key, key): x for key, x in drawn.items()}
        raise self._changed_prior(name or "")

    def _excluded(self, drawn: Values) -> str | None:
        """A variable whose transform does not reach its value."""
        with np.errstate(all="ignore"):
            point = self._point(drawn)
        for key, name in self.names.items():
            if np.isnan(drawn[name]).any():
                raise cannot_simulate(name, "is drawn as NaN", "check its parameters")
            # Rounding to zero in a simplex, or to infinity, gives NaN as well.
            if np.isnan(point[key]).any() and drawn[name].all() and np.isfinite(drawn[name]).all():
                return name
        return None

    def simulate(self, rng: np.random.Generator, params: Values) -> Values:
        return self._simulate(params | {k: params[v] for k, v in self.carried.items()}, rng)

    def log_likelihood(self, params: Values, data: Values) -> float:
        with np.errstate(all="ignore"):
            return float(self._likelihood(params | data)["total"])

    def point(self, params: Values, data: Values) -> Values:
        return self._point(params | data)

    @contextmanager
    def swapped(self, data: Values) -> Iterator[None]:
        """Meanwhile the user's model observes `data`.

        A clone would not do: step methods are built on the user's own variables and model.
        """
        model = self.model
        with ExitStack() as undo:
            self._observe(data)
            for rv, shared in self.shared.items():
                undo.callback(_bind, model, rv, model.rvs_to_values[rv])
                _bind(model, rv, shared)
            for name, variable in self.containers.items():
                storage = variable.container.storage
                undo.callback(storage.__setitem__, 0, storage[0])
                storage[0] = self.data[name].astype(variable.dtype)
                if not _holds(variable, self.data[name]):
                    raise too_narrow(variable, name)
            undo.enter_context(model)
            undo.enter_context(np.errstate(all="ignore"))
            yield

    def _observe(self, data: Values) -> None:
        for rv, shared in self.shared.items():
            self.data[rv.name][...] = data[rv.name]
            shared.set_value(self.data[rv.name], borrow=True)

    def set_narrow_aside(self, draws: Sequence[Draw]) -> None:
        """A pm.Data of whole numbers, say, for a normal variable keeps the user's values."""
        for name, variable in list(self.containers.items()):
            if not all(_holds(variable, data[name]) for _, data in draws):
                self.narrow[name] = self.containers.pop(name)

    def require_density(self, draws: Sequence[Draw]) -> None:
        """Refuse a model whose draws do not have the density that a step method gets."""
        self._require_transforms(draws)
        model, variables = self.model, self.model.basic_RVs
        with self.swapped(draws[0][1]):
            terms = zip(variables, model.logp(variables, sum=False), strict=True)
            compiled = Compiled(model.value_vars, {rv.name: term.sum() for rv, term in terms})

        def log_densities(point: Values, data: Values) -> Values | None:
            self._observe(data)
            with suppress(ValueError, IndexError):  # Such as a matrix that has become singular.
                # A circular transform has many points for each value, and draws only one of them.
                again = self.point(self.params(point), data)
                if all(np.allclose(again[key], point[key], 1e-4, 1e-4) for key in point):
                    return compiled(point)
            return None

        with own_stream() as rng, self.swapped(draws[0][1]):
            points = [(self.point(*draw), draw[1]) for draw in draws]
            require_draws_from_density(log_densities, points, self.names, rng)

    def _require_transforms(self, draws: Sequence[Draw]) -> None:
        """Refuse a transform onto fewer dimensions than the draws have, such as `sum_to_1`."""
        points = []
        for params, data in draws:
            with self.swapped(data):
                points.append(point := self.point(params, data))
                if is_inside(point):
                    for name, value in self.params(point).items():
                        size = np.abs(value).max(initial=1)
                        if not np.allclose(value, params[name], 0, 1e-4 * size):
                            raise self._changed_prior(name)
        for key, name in self.names.items():
            if points[0][key].dtype.kind == "f":
                require_inside(name, np.array([point[key] for point in points]))

    def _changed_prior(self, name: str) -> UsageError:
        transform = self.model.rvs_to_transforms[self.model[name]]
        parts = ", ".join(t.name for t in getattr(transform, "transform_list", [transform]))
        return cannot_simulate(
            name,
            f"has a transform ({parts}) that excludes all or nearly all draws of its distribution",
            "write the constraint into the prior, such as an order by sums of positive steps",
        )

    def _try_drawing(self) -> None:
        rng = np.random.default_rng(0)
        try:
            data = self.simulate(rng, self.prior(rng))
        except UsageError:
            raise
        except Exception:
            order = [x for x in self.model.named_vars.values() if x in self.model.basic_RVs]
            for rv in order:
                try:
                    Compiled([], {rv.name: rv}, "FAST_COMPILE")({}, rng)
                except NotImplementedError as error:
                    raise cannot_simulate(
                        rv.name,
                        f"has no way to be drawn ({str(error).splitlines()[0].split('. ')[0]})",
                        "use a proper distribution, and give a CustomDist its random or dist",
                    ) from None
            raise
        for name, value in data.items():
            if value.shape != self.data[name].shape:
                raise cannot_simulate(
                    name,
                    f"is drawn with the shape {value.shape} and observed with "
                    f"{self.data[name].shape}",
                    "give the variable the shape of its data",
                )


def is_inside(point: Values) -> bool:
    """False if a value has rounded to a bound."""
    return all(np.isfinite(value).all() for value in point.values())


def too_narrow(container: Any, observed: str) -> UsageError:
    return UsageError(
        f"the pm.Data {container.name!r} holds {container.dtype} values, and the simulated data "
        f"{observed!r} do not fit that type; give it floats, as in np.array([1, 0, 2], float)"
    )


def _holds(container: Any, data: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        return np.array_equal(data.astype(container.dtype), data, equal_nan=True)


def _require_generative(model: Any) -> None:
    if not model.free_RVs:
        raise UsageError("the model has no free variable, so there is nothing to sample")
    for potential in model.potentials:
        remedy = "write that term as a distribution"
        raise cannot_simulate(potential.name, "is a Potential, which has no draws", remedy)
    for rv in model.observed_RVs:
        minibatch = find_rng_nodes([model.rvs_to_values[rv]])
        if minibatch or isinstance(rv.owner.op, MinibatchRandomVariable):
            cause = "has a Minibatch or a total_size, so its density is not that of its draws"
            raise cannot_simulate(rv.name, cause, "observe a small data set in full")
        if isinstance(rv.owner.op, SimulatorRV):
            cause = "is a Simulator, whose density only approximates that of its draws"
            raise cannot_simulate(rv.name, cause, "use a distribution with a density")
        if model.rvs_to_transforms.get(rv) is not None:
            raise cannot_simulate(rv.name, "is observed and has a transform", "remove that")


def _shared_like(variable: Any, value: np.ndarray, name: str) -> Any:
    return pytensor.shared(value, name=name, shape=variable.type.shape)


def _bind(model: Any, rv: Any, value: Any) -> None:
    del model.values_to_rvs[model.rvs_to_values[rv]]
    model.rvs_to_values[rv], model.values_to_rvs[value], rv.tag.observations = value, rv, value


def _containers(model: Any) -> dict[str, Any]:
    """The pm.Data that hold one variable's observations and nothing else. A step may read them.

    One that is also a covariate keeps its values, so that the model stays the same.
    """

    def read(x: Any) -> list[Any]:
        return x.owner.inputs if x.owner and not isinstance(x.owner.op, Shape | Shape_i) else []

    def source(x: Any) -> Any:
        cast = x.owner and isinstance(getattr(x.owner.op, "scalar_op", None), pytensor.scalar.Cast)
        return source(x.owner.inputs[0]) if cast else x

    covariates = set(walk(model.basic_RVs, read))
    sources = {rv.name: source(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    return {
        name: x
        for name, x in sources.items()
        if isinstance(x, SharedVariable)
        and x not in covariates
        and list(sources.values()).count(x) == 1
    }


def _forward(model: Any, rv: Any, value: Any) -> Any:
    transform = model.rvs_to_transforms[rv]
    return value if transform is None else transform.forward(value, *rv.owner.inputs)


def _given(graphs: dict[str, Any], values: dict[Any, Any]) -> dict[str, Any]:
    replaced = replace_rvs_by_values(list(graphs.values()), rvs_to_values=values) if graphs else []
    return dict(zip(graphs, replaced, strict=True))
