"""From a PyMC model and its step methods to a sweep."""

import pickle
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods.arraystep import PopulationArrayStepShared
from pymc.step_methods.compound import BlockedStep, CompoundStep
from pytensor.compile import Function as CompiledFunction

from ..errors import UsageError
from ..model import Function, Model, Sweep
from .adapting import (
    TRIALS,
    Draw,
    Values,
    arguments_of,
    assembled,
    moved,
    own_stream,
    require_sight,
    same,
    trial_draws,
)
from .introspection import reached
from .pymc_memory import FrozenMethod
from .pymc_model import PymcJoint, is_inside, too_narrow

# Transitions in a call of a step method that has a memory. An error there needs time to build up.
ROUNDS = 10
IN_TURN = "all in turn"
_FORM = "step must be a function that builds the step methods, as in step=lambda: pm.Slice()"
_NEW_DATA = (
    "Compile its functions inside `step`; or build it with step=lambda data: MyStep(..., "
    "data['y']), keep that array as it is, and compute from it in every call."
)


class PymcStep:
    """Some frozen step methods as one step of a sweep."""

    def __init__(self, joint: PymcJoint, methods: Sequence[FrozenMethod]) -> None:
        self.joint, self.methods = joint, methods
        self.rounds = ROUNDS if any(method.remembers for method in methods) else 1

    def __call__(self, rng: np.random.Generator, params: Values, data: Values) -> Values:
        for method in self.methods:
            method.snapshot.restore()
        with self.joint.swapped(data):
            start = point = self.joint.point(params, data)
            if not is_inside(start):
                return params
            for turn in range(self.rounds):
                for method in self.methods:
                    if not turn:
                        method.begin(rng, point)
                    point = method.step(point)
            # A variable whose bounds depend on one that moved has moved too.
            return moved(params, self.joint.params(start), self.joint.params(point))

    def __getstate__(self) -> dict[str, Any]:
        for method in self.methods:
            for path, x in reached(method.method):
                if isinstance(x, np.ndarray) and any(x.base is y for y in self.joint.data.values()):
                    raise pickle.PicklingError(f"{path!r} is a view of the data; keep all of it")
        return vars(self)


def adapted(model: Any, step: Function | None) -> tuple[Model, Sweep]:
    with own_stream() as rng:
        joint = PymcJoint(model.root)
        original = {name: value.copy() for name, value in joint.data.items()}
        earlier = [x for _, x in reached(step, code=True)]
        draws = trial_draws(joint, rng)
        joint.set_narrow_aside(draws)
        joint.require_density(draws)
        with joint.swapped(original):
            methods = _built(joint, step)
        frozen: dict[str, FrozenMethod] = {}
        for method in methods:
            name = _name(method, joint, list(frozen))
            frozen[name] = FrozenMethod(name, method, joint, draws)
        steps = {name: PymcStep(joint, [each]) for name, each in frozen.items()}
        for name, each in frozen.items():
            _require_unread(joint, steps[name], draws)
            if each.remembers and len(frozen) > 1:
                each.require_current([x for x in frozen.values() if x is not each], draws)
            if _may_hold_old_data(each.method, earlier, original):
                require_sight(each.name, steps[name], joint, draws, _NEW_DATA)
    if len(steps) > 1 and any(each.remembers for each in frozen.values()):
        # Only here can a step method's memory be put out of date by the others.
        steps[IN_TURN] = PymcStep(joint, list(frozen.values()))
    return assembled("PyMC", joint, steps, bool(joint.data))


def _require_unread(joint: PymcJoint, step: PymcStep, draws: Sequence[Draw]) -> None:
    """Refuse a step that reads a pm.Data which cannot be given the simulated data."""

    def moves() -> Iterator[Values]:
        for k, draw in enumerate(draws[:TRIALS]):
            with own_stream(k) as rng:
                yield step(rng, *draw)

    for name, container in joint.narrow.items():
        before, original = list(moves()), container.get_value()
        container.set_value((original == 0).astype(original.dtype))
        try:
            after = list(moves())
        finally:
            container.set_value(original)
        if not all(map(same, before, after)):
            raise too_narrow(container, name)


def _built(joint: PymcJoint, step: Function | None) -> list[Any]:
    """As `pm.sample` would have them."""
    given = None
    if step is not None:
        given = step(data=dict(joint.data)) if "data" in arguments_of(step) else step()
        each = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(method, BlockedStep | CompoundStep) for method in each):
            raise UsageError(f"{_FORM}; it returned {given!r}")
        for variable in (x for method in each for x in method.vars):
            if variable not in joint.model.value_vars:
                raise UsageError(
                    f"a step method has {variable} among its vars, which is no value variable of "
                    "this model; use model.rvs_to_values[variable]"
                )
    provided, selected = assign_step_methods(joint.model, given)
    return list(_flat(instantiate_steppers(joint.model, provided, selected)))


def _flat(step: Any) -> Iterator[Any]:
    # A subclass of CompoundStep may run its methods in a way of its own.
    if isinstance(step, list) or type(step) is CompoundStep:
        for method in getattr(step, "methods", step):
            yield from _flat(method)
    elif isinstance(step, PopulationArrayStepShared):
        raise UsageError(
            f"{type(step).__name__} moves a population of chains, and a check has one chain for "
            "each data set"
        )
    else:
        yield step


def _name(method: Any, joint: PymcJoint, taken: Sequence[str]) -> str:
    name = f"{type(method).__name__}({', '.join(joint.names[x.name] for x in method.vars)})"
    count = sum(other.startswith(name) for other in taken)
    return f"{name} {count + 1}" if count else name


def _may_hold_old_data(method: Any, earlier: Sequence[Any], original: Values) -> bool:
    """Otherwise it has compiled what it needs from the model, and a check can judge that."""
    held = [x for _, x in reached(method, code=True)]
    old = {id(x) for x in earlier}
    arrays = (x for x in [*held, *earlier] if isinstance(x, np.ndarray))
    return not any(isinstance(x, CompiledFunction) and id(x) not in old for x in held) or any(
        np.array_equal(x, y) for x in arrays for y in original.values()
    )
