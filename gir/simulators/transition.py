"""One call of a kernel, with its answer put in the prior's form."""

import copy as copy_module
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import UsageError
from ..guard.guarded_call import given, this_thread
from ..model import Function, Sweep, is_batched, require_signature, title
from ..values.batch import ValueBatch, on_one_chain, stack
from ..values.copying import copy
from ..values.form import Form, Part
from ..values.updating import Misfit, updated
from .support import Support


class Transition:
    """A kernel as the simulators call it: on `size` chains at once if it is batched, or on one.

    With a `support`, what each step returns is held to it.
    """

    def __init__(self, kernel: Function, form: Form, support: Support | None = None) -> None:
        require_signature("kernel", kernel)
        self.form, self.support, self.batched = form, support, is_batched(kernel)
        self.steps = list(_steps("kernel", None, kernel))
        self._singly = [(who, on_one_chain(f) if is_batched(f) else f) for who, f in self.steps]

    def __call__(
        self,
        rng: np.random.Generator,
        params: Any,
        data: Any,
        size: int | None,
        trail: list[Any] | None = None,
    ) -> Any:
        """The new params. `trail` gains each step's name, its inputs and its answer."""
        form, shared, guard = self.form, self.form.shared, this_thread.guard
        odd: list[Part] | None = [] if self.support else None
        for who, step in self.steps if size else self._singly:
            copies = copy(params, shared), copy(data, shared)
            guard.note(who, params, data, shared)
            returned = guard.call(who, (params, data), step, rng, *copies)
            try:
                new = updated(form, params, returned, size, odd)
            except Misfit as error:
                if not hasattr(step, "language"):
                    raise UsageError(f"{who} {error}") from None
                new = self._by_chain(who, (params, data, returned), size, odd)
            if odd and self.support:
                self.support.require_finite(odd, (who, params, data, new), size)
                odd.clear()
            if trail is not None:
                trail.append((who, params, data, new))
            params = new
        return params

    def only(self, who: str) -> "Transition":
        """Just the step that goes by this title."""
        one = copy_module.copy(self)
        one.steps, one._singly = (
            [s for s in each if s[0] == who] for each in (self.steps, self._singly)
        )
        return one

    def _by_chain(
        self, who: str, call: Sequence[Any], size: int | None, odd: list[Part] | None
    ) -> Any:
        """For a function that a bridge has batched: its author knows of one chain only."""
        rows, chains = [], [ValueBatch(None, x, size).rows if size else [x] for x in call]
        for params, data, returned in zip(*chains, strict=True):
            try:
                rows.append(updated(self.form, params, returned, None, odd))
            except Misfit as error:
                inputs = [self.form.notation.show(x) for x in (params, data)]
                raise UsageError(f"{who} {error}{given(inputs)}") from None
        return stack(rows)


def _steps(role: str, name: str | None, kernel: Function) -> Iterator[tuple[str, Function]]:
    if isinstance(kernel, Sweep):
        for step_name, step in kernel.steps.items():
            yield from _steps("step", step_name, step)
    else:
        yield title(role, kernel, name), kernel
