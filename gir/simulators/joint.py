"""Guarded calls of a model's prior, simulator and test functions, whether plain or batched.

`Joint.draw` is Geweke's marginal-conditional simulator.
"""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import UsageError
from ..guard.global_state import quietly
from ..guard.guarded_call import Interruption, this_thread
from ..model import Function, Model, is_batched, title
from ..values.batch import ValueBatch, part, require_axis, stack
from ..values.copying import copy

LOG_LIKELIHOOD = "log_likelihood"


class Joint:
    """The model's functions. Each gets copies and its answer is copied, so both may be reused.

    A `size` of None is one chain, and otherwise values have a leading axis of that many. With
    `alone`, even a batched function gets one chain at a time.
    """

    def __init__(self, model: Model, shared: Sequence[Any] = (), alone: bool = False) -> None:
        self.model, self.shared, self.alone = model, shared, alone
        self.functions: Mapping[str, Function] = dict(model.test_functions)
        if model.log_likelihood is not None:
            self.functions = {**self.functions, LOG_LIKELIHOOD: model.log_likelihood}
        self._batched = is_batched(model.prior), is_batched(model.simulate)
        self._titles = title("prior", model.prior), title("simulate", model.simulate)
        self._tests = {k: title("test function", g, k) for k, g in self.functions.items()}

    def params(self, rng: np.random.Generator, size: int | None = None) -> Any:
        if size and not self._batched[0]:
            return ValueBatch([self.params(rng) for _ in range(size)]).stacked
        who, arguments = self._titles[0], (rng, size or 1) if self._batched[0] else (rng,)
        params = copy(this_thread.guard.call(who, (), self.model.prior, *arguments), self.shared)
        if params is None or (isinstance(params, dict) and not params):
            raise UsageError(
                f"{who} returned nothing; the right form is "
                "def prior(rng): return {'mu': rng.normal()}"
            )
        if self._batched[0]:
            require_axis(params, size or 1, who)
        return part(params, 0) if self._batched[0] and not size else params

    def data(self, rng: np.random.Generator, params: Any, size: int | None = None) -> Any:
        if size and not self._batched[1]:
            return ValueBatch(
                [self.data(rng, row) for row in ValueBatch(None, params, size).rows]
            ).stacked
        who, alone = self._titles[1], self._batched[1] and not size
        given = copy(stack([params]) if alone else params, self.shared)
        data = this_thread.guard.call(who, (params,), self.model.simulate, rng, given)
        if data is None:
            raise UsageError(
                f"{who} returned nothing; the right form is "
                "def simulate(rng, params): return {'y': ...}, or return {} for no data"
            )
        if self._batched[1]:
            require_axis(data, size or 1, who)
        return copy(part(data, 0) if alone else data, self.shared)

    def draw(
        self, rng: np.random.Generator, count: int, deadline: float = math.inf
    ) -> tuple[ValueBatch, ValueBatch]:
        """The params and the data of `count` independent marginal-conditional draws."""
        if any(self._batched) and not self.alone:
            params = ValueBatch(None, self.params(rng, count), count)
            return params, self.simulate(rng, params)
        drawn, simulated = [], []
        for _ in range(count):
            if time.time() >= deadline:
                raise Interruption
            drawn.append(self.params(rng))
            simulated.append(self.data(rng, drawn[-1]))
        return ValueBatch(drawn), ValueBatch(simulated)

    def simulate(self, rng: np.random.Generator, params: ValueBatch) -> ValueBatch:
        if not self._batched[1] or self.alone:
            return ValueBatch([self.data(rng, row) for row in params.rows])
        return ValueBatch(None, self.data(rng, params.stacked, params.size), params.size)

    def tests(
        self, params: ValueBatch, data: ValueBatch, otherwise: ValueBatch | None = None
    ) -> ValueBatch:
        """The user's test functions, by name.

        A control's states may be impossible. Where a function raises on one, it has the value in
        `otherwise`.
        """
        if otherwise is not None:
            with quietly(), np.errstate(all="ignore"):
                try:
                    return self.tests(params, data)
                except Exception:
                    if params.size == 1:
                        return otherwise
            every = np.arange(params.size)[:, None]
            return ValueBatch(
                [self.tests(*(x.take(k) for x in (params, data, otherwise))).rows[0] for k in every]
            )
        values: dict[str, ValueBatch] = {}
        for name, function in self.functions.items():
            if is_batched(function):
                value = self._test(name, params.stacked, data.stacked)
                require_axis(value, params.size, self._tests[name])
                values[name] = ValueBatch(None, value, params.size)
            else:
                states = zip(params.rows, data.rows, strict=True)
                values[name] = ValueBatch([self._test(name, *state) for state in states])
        return ValueBatch(
            None, {name: batch.stacked for name, batch in values.items()}, params.size
        )

    def _test(self, name: str, params: Any, data: Any) -> Any:
        copies = copy(params, self.shared), copy(data, self.shared)
        value = this_thread.guard.call(
            self._tests[name], (params, data), self.functions[name], *copies
        )
        if value is None:
            raise UsageError(
                f"test function '{name}' returned nothing; return a number or an array"
            )
        return copy(value)
