"""How values of R and Octave are represented there: by their type, dimensions and attributes."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...values import foreign
from ...values.foreign import Look, dressed, look_of, looks_of, plain_look
from ...values.many import Many
from ...values.representation import Representation
from ...values.variable import Notation
from ...values.walking import Path, Written, abridged

_NUMBERS = {foreign.REAL, foreign.INTEGER, foreign.LOGICAL}


class ScriptNotation(Notation, ABC):
    """That of a language whose values come through a bridge."""

    def show(self, value: Any) -> Written:
        return Written(abridged(self.written(value)))

    def representations(
        self, value: Any, stacked: bool, path: Path = ()
    ) -> Iterator[tuple[Path, Representation]]:
        if value is None or isinstance(value, Look):
            return
        if stacked and not isinstance(value, dict) and np.asarray(value).dtype == object:
            for row in Many(None, value, len(value)).rows:
                yield from self.representations(row, False, path)
            return
        looks, inside = looks_of(value), value if isinstance(value, dict) else {}
        if path or not inside:  # The params themselves are updated by name.
            each = looks if isinstance(looks, np.ndarray) else [looks or plain_look(value, stacked)]
            yield from ((path, ScriptValue(look, tuple(inside), self)) for look in set(each))
        for key, item in inside.items():
            yield from self.representations(item, stacked, (*path, key))

    @abstractmethod
    def written(self, value: Any) -> str:
        """Code that makes this value."""

    @abstractmethod
    def place(self, number: int, look: Look) -> str:
        """The index of an item in a list."""

    @abstractmethod
    def outline(self, look: Look, keys: Sequence[Any]) -> str:
        """All that code could tell of such a value, besides its entries."""

    def labels(self, look: Look) -> dict[str, tuple[Any, ...]]:
        """The names of its entries along each axis, and its levels."""
        return {}


@dataclass(frozen=True)
class ScriptValue(Representation):
    look: Look
    keys: tuple[Any, ...]  # Those of a record or a list, in their order.
    notation: ScriptNotation = field(compare=False, repr=False)

    @functools.cached_property
    def outline(self) -> str:
        return abridged(self.notation.outline(self.look, self.keys))

    @property
    def labels(self) -> dict[str, tuple[Any, ...]]:
        return self.notation.labels(self.look)

    def can_be_scored_as(self, usual: Representation) -> bool:
        """A factor's codes may serve the script, and cannot be compared with its labels."""
        assert isinstance(usual, ScriptValue)
        return not (usual.look.kind == foreign.TEXT and self.look.kind in _NUMBERS)

    def imposed_on(self, value: Any) -> Any:
        own, other = self.look, look_of(value)
        kinds = {own.kind, other.kind}
        if own.shape != other.shape or not (len(kinds) == 1 or kinds <= _NUMBERS):
            return None
        if isinstance(value, dict):
            same_keys = value.keys() == set(self.keys)
            return dressed({key: value[key] for key in self.keys}, own) if same_keys else None
        if own.kind not in (other.kind, foreign.REAL):
            held = value != 0 if own.kind == foreign.LOGICAL else np.round(value)
            if np.any(value != held):
                return None
        return dressed(value, own)
