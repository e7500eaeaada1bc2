"""The options of `compare` that name variables, and how a message suggests each of them."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...errors import UsageError
from ...files.column_names import with_brackets


@dataclass(frozen=True)
class CompareOptions:
    ignore: Sequence[str] = ()
    pair: Mapping[str, str] = field(default_factory=dict)  # From names in mcs to names in scs.
    weights: str | None = None
    flags: bool = False  # Whether advice names flags of the command, or arguments in Python.

    @classmethod
    def from_arguments(cls, ignore: object, pair: object, weights: object) -> "CompareOptions":
        """From the arguments of `gir.compare`, whose types are checked here."""
        ignore = [ignore] if isinstance(ignore, str) else ignore
        if not isinstance(ignore, Collection) or not _all_text(ignore):
            raise UsageError(f"ignore must be a list of names, not {ignore!r}")
        pair = {} if pair is None else pair
        if not isinstance(pair, Mapping) or not _all_text([*pair, *pair.values()]):
            raise UsageError(f"pair must be a dict from names in mcs to names in scs, not {pair!r}")
        if not isinstance(weights, str | None):
            raise UsageError(
                f"weights must be the name of an array among the draws, not a "
                f"{type(weights).__name__}; put the weights beside the variables, and name them"
            )
        return cls(list(ignore), pair, weights)

    def ignores(self, *names: str) -> bool:
        return any(with_brackets(name) in names or name in names for name in self.ignore)

    def to_ignore(self, names: Sequence[str]) -> str:
        if self.flags:
            return " ".join(f"--ignore {shlex.quote(name)}" for name in names)
        return f"ignore={list(names)}"

    def to_pair(self, mcs: str, scs: str) -> str:
        return f"--pair {shlex.quote(f'{mcs}={scs}')}" if self.flags else f"pair={ {mcs: scs} }"

    def to_weight(self, name: str) -> str:
        return f"--weights {shlex.quote(name)}" if self.flags else f"weights={name!r}"


def _all_text(names: Collection[object]) -> bool:
    return all(isinstance(name, str) for name in names)
