"""A check that the user's code reads what a kernel returns in the way that it is scored.

A kernel may return a value in another representation than the prior's: a pandas series with its
index in another order, an R vector without its names, an Octave column for a row. The scores ignore
that, and the user's code may not. A first transition would then look right where the chain is
wrong, or the reverse. So `simulate` and the kernel are called on the value and on its twin in the
prior's representation, with the same random numbers, and a difference is an error.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import Died, UsageError
from ..guard.global_state import quietly
from ..values.batch import ValueBatch
from ..values.form import get, put
from ..values.representation import Representation
from ..values.walking import Path, dotted, walk
from .pilot import Pilot
from .randomness import Purpose, stream
from .support import Call
from .transition import Transition

# The states on which each new representation is tried in a process, and all those of one variable.
TRIES, MOST_TRIES = 12, 240
# Another class may round otherwise, and be of single precision.
TOLERANCE = 1e-4
HistoryUpdate = tuple[Path, Representation]


class Disagreement(UsageError):
    """It comes before any other error, or breakdown, of which it may be the cause."""


class ReturnedForms:
    """What the prior varies is the kernel's to vary too. It is held to the rest.

    It is false if the params are plain values, which have only one representation.
    """

    def __init__(self, pilot: Pilot, transition: Transition) -> None:
        self.joint, self.transition = pilot.joint, transition
        self.notation = pilot.layout.forms[0].notation
        found, params = defaultdict(set), pilot.draws[0]
        for value in [params.stacked] if params.batched else params.rows:
            for path, representation in self.notation.representations(value, params.batched):
                found[path].add(representation)
        self.usual: dict[Path, Representation] = {}
        self.labels: dict[Path, dict[str, tuple[Any, ...]]] = {}
        for path, each in found.items():
            first = min(each, key=repr)
            if all(x.outline == first.outline for x in each):
                self.usual[path] = first
            for what, labels in first.labels.items():
                if all(x.labels.get(what) == labels for x in each):
                    self.labels.setdefault(path, {})[what] = labels
        self.settled = {(path, x) for path in self.usual for x in found[path]}
        self.tries = defaultdict[Path, Counter[str]](Counter)

    def __bool__(self) -> bool:
        return bool(self.usual or self.labels)

    def require_agreement(
        self, trails: Sequence[Sequence[Call]], size: int | None, whole: bool
    ) -> None:
        """`trails` has the steps of each kernel call. Unless `whole`, these are part of a sweep."""
        for trail in trails:
            seen = [self._new(call[3], size) for call in trail]
            for call, each in zip(trail, seen, strict=True):
                for one in each:
                    self._require_scorable(call[0], *one)
                    self._require_order(call[0], *one)
            if whole and len(trail) == len(self.transition.steps) and self._untried(seen[-1]):
                data, params = (
                    ValueBatch(None, x, size).rows if size else [x] for x in trail[-1][2:]
                )
                for state in zip(params, data, strict=True):
                    for changed in self._untried(self._new(state[0], None)):
                        first = next(c for c, x in zip(trail, seen, strict=True) if changed in x)
                        self._require_same_reading(first[0], changed, *state)

    def _new(self, params: Any, size: int | None) -> list[HistoryUpdate]:
        found = set(self.notation.representations(params, bool(size)))
        return sorted(found - self.settled, key=repr)

    def _change(self, who: str, path: Path, came: Representation) -> str:
        wanted = self.usual[path].outline
        return f"{who} returned {_name(path)} as {came.outline}, where the prior gives {wanted}"

    def _require_scorable(self, who: str, path: Path, came: Representation) -> None:
        if path in self.usual and not came.can_be_scored_as(self.usual[path]):
            raise Disagreement(f"{self._change(who, path, came)}; return it in the prior's form")

    def _require_order(self, who: str, path: Path, came: Representation) -> None:
        for what, labels in came.labels.items() if path in self.labels else ():
            own = self.labels[path].get(what, ())
            known = set(own) - {"", None}
            if any(x in known and own[k : k + 1] != (x,) for k, x in enumerate(labels)):
                order, wanted = (self.notation.show(np.array(x, str)) for x in (labels, own))
                name = _name(path)
                raise Disagreement(
                    f"{who} returned {name} with the {what} {order}, where the prior gives "
                    f"{wanted}, so {self.notation.advice_on_order(name, what, wanted)}"
                )

    def _untried(self, found: Sequence[HistoryUpdate]) -> list[HistoryUpdate]:
        """Those that code could tell from the prior's, and that have not had all their tries."""
        return [
            (path, came)
            for path, came in found
            if path in self.usual
            and self.tries[path].total() < MOST_TRIES
            and came.outline != self.usual[path].outline
            and self.tries[path][came.outline] < TRIES
        ]

    def _require_same_reading(self, who: str, seen: HistoryUpdate, params: Any, data: Any) -> None:
        path, came = seen
        self.tries[path][came.outline] += 1
        if (value := self.usual[path].imposed_on(get(params, path))) is None:
            return
        twin, index = put(params, path, value), self.tries[path].total()
        readers: dict[str, Callable[..., Any]] = {
            "simulate": self.joint.data,
            "the kernel's next call": lambda rng, x: self.transition(rng, x, data, None),
        }
        for reader, function in readers.items():
            right = _answer(function, twin, index)
            if right is None or _agree(right, _answer(function, params, index)):
                continue
            if _agree(right, _answer(function, twin, index)):  # The seed does fix its answer.
                raise Disagreement(
                    f"{self._change(who, path, came)}, and {reader} does not treat the two alike; "
                    "return it in the prior's form"
                )


def _answer(function: Callable[..., Any], params: Any, index: int) -> dict[Path, np.ndarray] | None:
    with stream(0, Purpose.PROBE, index) as rng, quietly():
        try:
            return {p: x for p, _, x in walk(function(rng, params)) if isinstance(x, np.ndarray)}
        except Died:
            raise
        except Exception:
            return None


def _agree(a: dict[Path, np.ndarray], b: dict[Path, np.ndarray] | None) -> bool:
    def same(x: np.ndarray, y: np.ndarray) -> bool:
        if x.shape != y.shape or "U" in (x.dtype.kind, y.dtype.kind):
            return np.array_equal(x, y)
        scale = np.abs(x[np.isfinite(x)]).max(initial=0)
        return np.allclose(x, y, 0, TOLERANCE * scale, equal_nan=True)

    return b is not None and a.keys() == b.keys() and all(same(a[k], b[k]) for k in a)


def _name(path: Path) -> str:
    return dotted("" if path and isinstance(path[0], str) else "params", path)
