"""Values that the prior cannot produce: a NaN, an infinity, or one on which the model raises.

Such a value fails a kernel outside the bound on false alarms. So the prior is first searched for
one like it, and the kernel is excused where the model's own overflow may be the cause.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import ScriptError, UsageError
from ..guard.global_state import quietly
from ..guard.guarded_call import given
from ..values.batch import ValueBatch
from ..values.batch import part as of_chain
from ..values.form import Fixed, Part, get, oddities, put
from ..values.variable import NUMPY
from ..values.walking import fingerprint, walk
from .pilot import Pilot
from .randomness import Purpose, stream

SEARCH_DRAWS, SEARCH_VALUES, SEARCH_SECONDS, SEARCH_BATCH = 200_000, 20_000_000, 5.0, 100
# A prior has no bound in sight if its largest size is this many times its 90% quantile.
UNBOUNDED = 1.5
# One call of a step: its name, the params and data that it got, and the params after it.
Call = tuple[str, Any, Any, Any]


class Breakdown(Exception):
    """The kernel returned such a value. With a `caveat`, the model may be to blame."""

    def __init__(self, variable: str, message: str, caveat: str = "") -> None:
        super().__init__(variable, message, caveat)
        self.variable, self.message, self.caveat = variable, message, caveat


class Support:
    def __init__(self, pilot: Pilot) -> None:
        self.joint, self.form, self.size = pilot.joint, pilot.layout.forms[0], pilot.size
        self.known = self.form.oddities(pilot.draws[0])
        self.tails: dict[str, float] = {}
        for part in self.form.parts:
            if isinstance(part, Fixed) and part.variables:
                sizes = abs(self.form.read(pilot.draws[0])[part.name].astype(float))
                sizes = np.nan_to_num(sizes.reshape(len(sizes), -1)).max(axis=1)
                if sizes.max() > UNBOUNDED * np.quantile(sizes, 0.9):
                    self.tails[part.name] = sizes.max()
        self.searched = False

    def require_finite(self, parts: Sequence[Part], call: Call, size: int | None) -> None:
        for part in parts:
            value = get(call[3], part.path)
            rows = (
                [value]
                if not size or isinstance(part, Fixed)
                else ValueBatch(None, value, size).rows
            )
            for kind in {kind for row in rows for kind in oddities(part, row)}:
                if (part.name, kind) not in self.known:
                    self._search()
                if (part.name, kind) not in self.known:
                    raise self._not_finite(part, kind, _singly(call, size))

    def _not_finite(self, part: Part, kind: str, calls: Sequence[Call]) -> Breakdown:
        who, params, data, _ = next(
            c for c in calls if kind in oddities(part, get(c[3], part.path))
        )
        leaves = (x for _, _, x in walk([params, data]) if isinstance(x, np.ndarray))
        infinite = any(x.dtype.kind == "f" and np.isinf(x).any() for x in leaves)
        caveat = (
            "The model gave the kernel an infinite input, as a vague prior can by overflow; narrow "
            "the prior, or have the kernel handle it"
        )
        if self.form.notation != NUMPY:
            kind = "NaN or NA" if kind == "nan" else self.form.notation.show(float(kind))
        message = f"{who} returned {kind} for {part.name}, which the prior never produced"
        return Breakdown(part.name, message + self._given(params, data), caveat * infinite)

    def _given(self, *inputs: Any) -> str:
        return given([self.form.notation.show(x) for x in inputs])

    def cause(
        self, error: Exception, trails: Sequence[Sequence[Call]], steps: int, size: int | None
    ) -> Breakdown | None:
        """The breakdown behind an exception, if the model refuses what a kernel call returned.

        `trails` has the steps of each call so far. In the middle of a sweep the params may be
        refused and yet be right, so there they count only if a step has met an impossible number.
        """
        if isinstance(error, Breakdown):
            return error.with_traceback(None)
        numeric = isinstance(error, ValueError | ArithmeticError) and not isinstance(
            error, UsageError
        )
        for trail in (trail for trail in trails if trail and (numeric or len(trail) == steps)):
            if size and self._accepts(trail[-1][3], trail[-1][2], size):
                continue
            for calls in zip(*(_singly(call, size) for call in trail), strict=True):
                if refusal := self._refusal(calls[-1][3], calls[-1][2]):
                    self._search()  # If the model refuses its own draws too, that raises.
                    since = len(calls) - 1
                    while since and self._refusal(calls[since][1], calls[since][2]):
                        since -= 1
                    return self._refused(calls[since], refusal)
        return None

    def _refused(self, call: Call, refusal: str) -> Breakdown:
        who, params, data, new = call
        values = {part: get(new, part.path) for part in self.form.parts}
        moved = [p for p in values if fingerprint(values[p]) != fingerprint(get(params, p.path))]
        mended = (
            p for p in moved if not self._refusal(put(new, p.path, get(params, p.path)), data)
        )
        spoilt = (p for p in moved if self._refusal(put(params, p.path, values[p]), data))
        part = next(mended, None) or next(spoilt, None) or (moved or self.form.parts)[0]
        far = part.name in self.tails and np.max(np.abs(values[part])) > self.tails[part.name]
        caveat = (
            "The model raised on a value far out in a tail of the prior, which a correct kernel "
            "could reach; narrow the prior, or have the model handle it"
        )
        message = (
            f"{who} returned {part.name} = {self.form.notation.show(values[part])}, which is "
            f"outside the prior's support: {refusal}{self._given(params, data)}"
        )
        # A value with the wrong sign is in no tail.
        far = far and self._refusal(put(new, part.path, abs(np.asarray(values[part]))), data)
        return Breakdown(part.name, message, caveat if far else "")

    def _accepts(self, params: Any, data: Any, size: int) -> bool:
        """Whether the model takes all these chains: far quicker than asking of each."""
        with stream(0, Purpose.PROBE) as rng, quietly(), suppress(Exception):
            self.joint.simulate(rng, ValueBatch(None, params, size))
            self.joint.tests(ValueBatch(None, params, size), ValueBatch(None, data, size))
            return True
        return False

    def _refusal(self, params: Any, data: Any) -> str | None:
        """What the simulator or a test function raises on these params."""
        with stream(0, Purpose.PROBE) as rng, quietly():
            who = "simulate"
            try:
                self.joint.data(rng, params)
                who = "a test function"
                self.joint.tests(ValueBatch([params]), ValueBatch([data]))
            except ScriptError as error:
                return f"in {who}, {str(error).splitlines()[0][:200]}"
            except Exception as error:
                return f"{who} raises {type(error).__name__}({str(error)[:200]!r})"
        return None

    def _search(self) -> None:
        deadline = time.time() + SEARCH_SECONDS
        with stream(0, Purpose.PROBE, 1) as rng:
            for _ in range(min(SEARCH_DRAWS, SEARCH_VALUES // self.size) // SEARCH_BATCH):
                if self.searched or time.time() > deadline:
                    break
                params, data = self.joint.draw(rng, SEARCH_BATCH)
                self.joint.tests(params, data)
                self.known |= self.form.oddities(params)
        self.searched = True


def _singly(call: Call, size: int | None) -> list[Call]:
    who, params, data, new = call
    chains = range(size or 0)
    return [(who, of_chain(params, k), of_chain(data, k), of_chain(new, k)) for k in chains] or [
        call
    ]
