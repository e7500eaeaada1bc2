"""Drawing from a model, whether its functions are plain or batched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError
from ..model import Function, Model, is_batched, on_one_chain, title
from .values import copy, join, named, row, show, stack

Record = dict[str, Any]
LOG_LIKELIHOOD = "log_likelihood"


def call(role: str, function: Function, name: str | None, *arguments: Any) -> Any:
    """Call a user's function on copies, and copy its answer: either side may reuse a buffer."""
    try:
        returned = function(*map(copy, arguments))
    except Exception as error:
        given = [a for a in arguments if not isinstance(a, np.random.Generator)]
        labels = ("size",) if role == "prior" else ("params", "data")
        inputs = "".join(f"\n  {k} = {show(v)}" for k, v in zip(labels, given, strict=False))
        error.add_note(f"gir: raised in {title(role, function, name)}{inputs}")
        raise
    return copy(returned)


@dataclass(frozen=True)
class Joint:
    """A model's functions, run on one chain (`size` is None) or on `size` chains at once."""

    model: Model
    size: int | None

    def draw(self, rng: np.random.Generator) -> tuple[Any, Any]:
        """One marginal-conditional draw of params and data for each chain."""
        prior = self.model.prior
        if is_batched(prior):
            params = self._sized("prior", prior, call("prior", prior, None, rng, self.size or 1))
            params = params if self.size else row(params, 0)
        else:
            params = self._apply("prior", prior, None, rng)
        if params is None or (isinstance(params, Mapping) and not params):
            raise UsageError(
                f"{title('prior', prior)} returned nothing; the right form is "
                "def prior(rng): return {'mu': rng.normal()}"
            )
        return params, self.data(rng, params)

    def data(self, rng: np.random.Generator, params: Any) -> Any:
        data = self._apply("simulate", self.model.simulate, None, rng, params)
        if data is None:
            raise UsageError(
                f"{title('simulate', self.model.simulate)} returned nothing; the right form is "
                "def simulate(rng, params): return {'y': ...}, or return {} for no data"
            )
        return data

    def record(self, params: Any, data: Any) -> Record:
        """Every variable and test function of a state, by name."""
        record = dict(named(params, "params"))
        for name, value in named(data, "data").items():
            record[f"data.{name}" if name in record else name] = value
        for name, function in self.test_functions().items():
            value = self._apply("test function", function, name, params, data)
            if value is None:
                raise UsageError(
                    f"test function '{name}' returned nothing; return a number or an array"
                )
            record[f"g.{name}" if name in record else name] = value
        return record

    def test_functions(self) -> Mapping[str, Function]:
        if self.model.log_likelihood is None:
            return self.model.test_functions
        return {**self.model.test_functions, LOG_LIKELIHOOD: self.model.log_likelihood}

    def gather(self, records: Sequence[Record]) -> dict[str, np.ndarray]:
        """Records as arrays with one leading axis."""
        arrays = join(records) if self.size else stack(records, "the prior and simulate functions")
        return {str(name): array for name, array in arrays.items()}

    def _apply(self, role: str, function: Function, name: str | None, *arguments: Any) -> Any:
        if not self.size:
            if is_batched(function):
                name, function = name or getattr(function, "__name__", None), on_one_chain(function)
            return call(role, function, name, *arguments)
        if is_batched(function):
            return self._sized(role, function, call(role, function, name, *arguments))
        rows = [
            [a if isinstance(a, np.random.Generator) else row(a, i) for a in arguments]
            for i in range(self.size)
        ]
        returned = [call(role, function, name, *each) for each in rows]
        return stack(returned, title(role, function, name))

    def _sized(self, role: str, function: Function, returned: Any) -> Any:
        for name, value in named(returned, "a value").items():
            shape = value.shape if type(value) is np.ndarray else np.shape(value)
            if shape[:1] != (self.size or 1,):
                raise UsageError(
                    f"{title(role, function)} is batched, so {name} needs a leading axis of "
                    f"{self.size or 1} chains, but it has shape {shape}"
                )
        return returned


def draw_joint(model: Model, rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    """`count` independent draws of every variable and test function."""
    many = is_batched(model.prior) or is_batched(model.simulate)
    joint = Joint(model, count if many else None)
    return joint.gather([joint.record(*joint.draw(rng)) for _ in range(1 if many else count)])
