"""One call of a kernel, with its answer checked."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import UsageError
from ..model import Function, Model, Sweep, is_batched, on_one_chain, require_signature, title
from .joint import call, draw_joint
from .pilot import Pilot
from .randomness import Purpose, stream
from .values import named, numbers, row, show

# How far to search the prior for a NaN or infinity before blaming the kernel for one.
SEARCH_DRAWS, SEARCH_VALUES, SEARCH_SECONDS = 200_000, 20_000_000, 5.0
_MAPPINGS = (dict, Mapping)  # The first is several times quicker to test.


class Breakdown(Exception):
    """The kernel returned a NaN or an infinity that the prior does not produce."""

    def __init__(self, variable: str, message: str, given_infinity: bool) -> None:
        super().__init__(variable, message, given_infinity)
        self.variable, self.message, self.given_infinity = variable, message, given_infinity


class Transition:
    """A kernel as the simulators call it: on many chains if it is batched, else on one."""

    def __init__(self, model: Model, kernel: Function, pilot: Pilot, finite: bool = True) -> None:
        require_signature("kernel", kernel)
        self.model, self.finite, self.many = model, finite, is_batched(kernel)
        self.shapes = pilot.shapes
        self.steps = [
            (role, name, step if self.many else on_one_chain(step))
            for role, name, step in _steps("kernel", getattr(kernel, "__name__", None), kernel)
        ]
        self._known = _oddities(pilot.draws)
        self._searched = False

    def __call__(self, rng: np.random.Generator, params: Any, data: Any, size: int | None) -> Any:
        bare = not isinstance(params, _MAPPINGS)
        for role, name, step in self.steps:
            returned = call(role, step, name, rng, params, data)
            if returned is None or bare == isinstance(returned, _MAPPINGS):
                form = "new_value" if bare else f"{{{next(iter(params))!r}: new_value}}"
                what = "nothing" if returned is None else f"a {type(returned).__name__}"
                raise UsageError(
                    f"{title(role, step, name)} returned {what}; it must return what it updates "
                    f"in the prior's form: def {role}(rng, params, data): ...; return {form}"
                )
            for key, value in [("params", returned)] if bare else returned.items():
                if not bare and key not in params:
                    raise UsageError(
                        f"{title(role, step, name)} returned {key!r}, which the prior does not "
                        f"draw; return only some of {', '.join(map(repr, params))}"
                    )
                shape = self.shapes.get(str(key))
                if shape is None or (shape == () and _plain_number(value) and not size):
                    continue
                array, shape = numbers(value), (size, *shape) if size else shape
                if array is None or array.shape != shape:
                    came = show(value) if array is None else f"shape {array.shape}"
                    raise UsageError(
                        f"{title(role, step, name)} returned {key} with {came}; it must be "
                        f"{'one number, with' if shape == () else 'numbers of'} shape {shape}, "
                        "as the prior draws it"
                    )
                if self.finite and not np.isfinite(array).all():
                    self._judge(title(role, step, name), str(key), array, params, data)
            params = returned if bare else {**params, **returned}
        return params

    def _judge(self, who: str, key: str, array: np.ndarray, params: Any, data: Any) -> None:
        for kind, found in _kinds(array).items():
            if found.any() and not self._prior_gives(key, kind):
                if self.many:
                    chain = np.argwhere(found)[0][0]
                    params, data = row(params, chain), row(data, chain)
                given = (numbers(v) for each in (params, data) for v in named(each, "").values())
                raise Breakdown(
                    key,
                    f"{who} returned {kind} for {key}, which the prior never produced, "
                    f"given params = {show(params)} and data = {show(data)}",
                    any(array is not None and np.isinf(array).any() for array in given),
                )

    def _prior_gives(self, key: str, kind: str) -> bool:
        if (key, kind) not in self._known and not self._searched:
            self._searched, deadline = True, time.time() + SEARCH_SECONDS
            coordinates = sum(map(math.prod, self.shapes.values()))
            with stream(0, Purpose.PROBE) as rng:
                for _ in range(min(SEARCH_DRAWS, SEARCH_VALUES // coordinates) // 100):
                    self._known |= _oddities(draw_joint(self.model, rng, 100))
                    if time.time() > deadline:
                        break
        return (key, kind) in self._known


def _steps(role: str, name: str | None, kernel: Function) -> Iterator[tuple[str, Any, Function]]:
    if isinstance(kernel, Sweep):
        for step_name, step in kernel.steps.items():
            yield from _steps("step", step_name, step)
    else:
        yield role, name, kernel


def _plain_number(value: Any) -> bool:
    return isinstance(value, float | int) and math.isfinite(value)


def _kinds(array: np.ndarray) -> dict[str, np.ndarray]:
    return {"nan": np.isnan(array), "inf": array == np.inf, "-inf": array == -np.inf}


def _oddities(draws: Mapping[str, np.ndarray]) -> set[tuple[str, str]]:
    floats = {name: array for name, array in draws.items() if array.dtype.kind == "f"}
    return {(k, kind) for k, v in floats.items() for kind, at in _kinds(v).items() if at.any()}
