"""How values of R and Octave are represented there: by their type, dimensions and attributes."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...values.batch import ValueBatch
from ...values.representation import Representation
from ...values.tagged import tagged, tags_of
from ...values.variable import Notation
from ...values.walking import Path, Written, abridged
from . import headers
from .headers import Header, header_of, plain_header

_NUMBERS = {headers.REAL, headers.INTEGER, headers.LOGICAL}


class ScriptNotation(Notation, ABC):
    """That of a language whose values come through a bridge."""

    def show(self, value: Any) -> Written:
        return Written(abridged(self.written(value)))

    def representations(
        self, value: Any, stacked: bool, path: Path = ()
    ) -> Iterator[tuple[Path, Representation]]:
        if value is None or isinstance(value, Header):
            return
        if stacked and not isinstance(value, dict) and np.asarray(value).dtype == object:
            for row in ValueBatch(None, value, len(value)).rows:
                yield from self.representations(row, False, path)
            return
        tags, inside = tags_of(value), value if isinstance(value, dict) else {}
        if path or not inside:  # The params themselves are updated by name.
            each = tags if isinstance(tags, np.ndarray) else [tags]
            for header in {tag or plain_header(value, stacked) for tag in each}:
                yield path, ScriptValue(header, tuple(inside), self)
        for key, item in inside.items():
            yield from self.representations(item, stacked, (*path, key))

    @abstractmethod
    def written(self, value: Any) -> str:
        """Code that makes this value."""

    @abstractmethod
    def place(self, number: int, header: Header) -> str:
        """The index of an item in a list."""

    @abstractmethod
    def outline(self, header: Header, keys: Sequence[Any]) -> str:
        """All that code could tell of such a value, besides its entries."""

    def labels(self, header: Header) -> dict[str, tuple[Any, ...]]:
        """The names of its entries along each axis, and its levels."""
        return {}


@dataclass(frozen=True)
class ScriptValue(Representation):
    header: Header
    keys: tuple[Any, ...]  # Those of a record or a list, in their order.
    notation: ScriptNotation = field(compare=False, repr=False)

    @functools.cached_property
    def outline(self) -> str:
        return abridged(self.notation.outline(self.header, self.keys))

    @property
    def labels(self) -> dict[str, tuple[Any, ...]]:
        return self.notation.labels(self.header)

    def can_be_scored_as(self, usual: Representation) -> bool:
        """A factor's codes may serve the script, and cannot be compared with its labels."""
        assert isinstance(usual, ScriptValue)
        return not (usual.header.kind == headers.TEXT and self.header.kind in _NUMBERS)

    def imposed_on(self, value: Any) -> Any:
        own, other = self.header, header_of(value)
        kinds = {own.kind, other.kind}
        if own.shape != other.shape or not (len(kinds) == 1 or kinds <= _NUMBERS):
            return None
        if isinstance(value, dict):
            same_keys = value.keys() == set(self.keys)
            return tagged({key: value[key] for key in self.keys}, own) if same_keys else None
        if own.kind not in (other.kind, headers.REAL):
            held = value != 0 if own.kind == headers.LOGICAL else np.round(value)
            if np.any(value != held):
                return None
        return tagged(value, own)
