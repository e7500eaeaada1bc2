"""Making sure that a script reads what its kernel returns as that is scored.

Entries are scored by position and factors by label. A script may read them by name, by code or by
shape, and gets them as its kernel returned them. If the two readings differ, a first transition
looks right where the chain is wrong, or the reverse.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import Died, UsageError
from ..guard.turns import quietly
from ..values import foreign
from ..values.foreign import Look, dressed, look_of, looks_of, plain_look
from ..values.form import get, put
from ..values.many import Many
from ..values.variable import ScriptNotation
from ..values.walking import Path, abridged, dotted, walk
from .pilot import Pilot
from .randomness import Purpose, stream
from .support import Call
from .transition import Transition

# The states on which each change of form is tried, in each process.
TRIES = 12
# Another class may round otherwise, and be of single precision.
TOLERANCE = 1e-4
_NUMBERS = {foreign.REAL, foreign.INTEGER, foreign.LOGICAL}
Seen = tuple[Path, Look, tuple[Any, ...]]  # A place, the look there, and a record's keys.


class Disagreement(UsageError):
    """It comes before any other error, or breakdown, of which it may be the cause."""


class Looks:
    """What the prior varies is the kernel's to vary too. It is held to the rest."""

    def __init__(self, pilot: Pilot, transition: Transition, notation: ScriptNotation) -> None:
        self.joint, self.transition, self.notation = pilot.joint, transition, notation
        found, params = defaultdict(set), pilot.draws[0]
        for value in [params.stacked] if params.batched else params.rows:
            for seen in _seen(value, params.batched):
                found[seen[0]].add(seen)
        self.usual: dict[Path, Seen] = {}
        self.labels: dict[Path, dict[str, tuple[Any, ...]]] = {}
        for path, each in found.items():
            first = min(each, key=repr)
            if all(notation.outline(*x[1:]) == notation.outline(*first[1:]) for x in each):
                self.usual[path] = first
            for what, labels in notation.labels(first[1]).items():
                if all(notation.labels(x[1]).get(what) == labels for x in each):
                    self.labels.setdefault(path, {})[what] = labels
        self.settled = {seen for path in self.usual for seen in found[path]}
        self.tries = Counter[tuple[Path, str]]()

    def require_agreement(
        self, trails: Sequence[Sequence[Call]], size: int | None, whole: bool
    ) -> None:
        """`trails` has the steps of each kernel call. Unless `whole`, these are part of a sweep."""
        for trail in trails:
            seen = [set(_seen(call[3], bool(size))) for call in trail]
            for call, each in zip(trail, seen, strict=True):
                for one in sorted(each - self.settled, key=repr):
                    self._require_categories(call[0], one)
                    self._require_order(call[0], *one[:2])
            if whole and len(trail) == len(self.transition.steps) and self._untried(seen[-1]):
                data, params = (Many(None, x, size).rows if size else [x] for x in trail[-1][2:])
                for state in zip(params, data, strict=True):
                    for changed in self._untried(set(_seen(state[0], False))):
                        first = next(c for c, x in zip(trail, seen, strict=True) if changed in x)
                        self._require_same_reading(first[0], changed, *state)

    def _require_categories(self, who: str, seen: Seen) -> None:
        """A factor's codes may serve the script, and cannot be compared with its labels."""
        usual = self.usual.get(seen[0])
        if usual and usual[1].kind == foreign.TEXT and seen[1].kind in _NUMBERS:
            raise Disagreement(f"{self._change(who, seen)}; return it in the prior's form")

    def _change(self, who: str, seen: Seen) -> str:
        came, wanted = (
            abridged(self.notation.outline(*x[1:])) for x in (seen, self.usual[seen[0]])
        )
        return f"{who} returned {_name(seen[0])} as {came}, where the prior gives {wanted}"

    def _require_order(self, who: str, path: Path, look: Look) -> None:
        for what, labels in self.notation.labels(look).items() if path in self.labels else ():
            own = self.labels[path].get(what, ())
            known = set(own) - {"", None}
            if any(x in known and own[k : k + 1] != (x,) for k, x in enumerate(labels)):
                came, wanted = (self.notation.show(np.array(x, str)) for x in (labels, own))
                name = _name(path)
                how, fix = "by name and by position", f"put its {what} in that order"
                if what == "levels":
                    how, fix = "by label and by code", f"use factor({name}, levels = {wanted})"
                elif what == "names":
                    fix = f"return {name}[{wanted}]"
                raise Disagreement(
                    f"{who} returned {name} with the {what} {came}, where the prior gives "
                    f"{wanted}, so it means different things {how}; {fix}"
                )

    def _untried(self, found: set[Seen]) -> list[Seen]:
        """Those of another form than the prior's, which have not had all their tries."""
        untried = []
        for seen in sorted(found - self.settled, key=repr):
            if (usual := self.usual.get(seen[0])) and _is_comparable(seen, usual):
                came, wanted = (self.notation.outline(*x[1:]) for x in (seen, usual))
                if came != wanted and self.tries[seen[0], came] < TRIES:
                    untried.append(seen)
        return untried

    def _require_same_reading(self, who: str, seen: Seen, params: Any, data: Any) -> None:
        """With the same random numbers, the prior's form of the value must give the same."""
        (path, look, keys), came = self.usual[seen[0]], self.notation.outline(*seen[1:])
        self.tries[path, came] += 1
        value, index = get(params, path), self.tries[path, came]
        if not _fits(value, look):
            return
        value = {key: value[key] for key in keys} if isinstance(value, dict) else value
        twin = put(params, path, dressed(value, look))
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
                    f"{self._change(who, seen)}, and {reader} does not treat the two alike; "
                    "return it in the prior's form"
                )


def _seen(value: Any, stacked: bool, path: Path = ()) -> Iterator[Seen]:
    if value is None or isinstance(value, Look):
        return
    if stacked and not isinstance(value, dict) and np.asarray(value).dtype == object:
        for row in Many(None, value, len(value)).rows:
            yield from _seen(row, False, path)
        return
    looks, inside = looks_of(value), value if isinstance(value, dict) else {}
    if path or not inside:  # The params themselves are updated by name.
        each = (
            set(looks) if isinstance(looks, np.ndarray) else {looks or plain_look(value, stacked)}
        )
        yield from ((path, look, tuple(inside)) for look in each)
    for key, item in inside.items():
        yield from _seen(item, stacked, (*path, key))


def _is_comparable(a: Seen, b: Seen) -> bool:
    """Whether both are scored as the same coordinates."""
    kinds = {a[1].kind, b[1].kind}
    alike = len(kinds) == 1 or kinds <= _NUMBERS
    return alike and a[1].shape == b[1].shape and set(a[2]) == set(b[2])


def _fits(value: Any, look: Look) -> bool:
    """Whether the prior's type can hold these numbers."""
    if look.kind == look_of(value).kind or look.kind == foreign.REAL:
        return True
    return bool(np.all(value == (value != 0 if look.kind == foreign.LOGICAL else np.round(value))))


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
