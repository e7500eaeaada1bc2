"""`SavedDraws`: one simulator's draws as they were read, before they meet the other side's.

It has named arrays and the lengths of the chains. It also keeps account of all that was in the file
and is not among the draws, so that nothing is left out in silence.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import UsageError, listed
from ..values.variable import Variable, bracketed
from .column_names import Index, split_index

FEWEST_DRAWS = 30  # No verdict comes from fewer, so what is shorter is not taken for draws.


@dataclass(frozen=True)
class SavedDraws:
    # The draws.
    arrays: dict[str, np.ndarray]  # (draw, ...), chain after chain; a table's columns one by one.
    lengths: Sequence[int]  # Of the chains.
    source: str  # The files, or the side's name if it came from Python.
    format: str = ""  # Empty for plain arrays from Python.
    notes: Sequence[str] = ()
    # By name, what else was there.
    unreadable: Mapping[str, str] = field(default_factory=dict)  # Why each cannot be tested.
    empty_cells: Mapping[str, str] = field(default_factory=dict)  # Where each has its first.
    other_arrays: Mapping[str, np.ndarray] = field(default_factory=dict)  # Not a value a draw.
    settings: Sequence[str] = ()  # The names of those arrays, and of scalars beside the draws.
    unread: Sequence[str] = ()  # The names of Python objects that could not be scored.
    # How they were read.
    chain_hint: str = ""  # Advice, if an axis that was read as coordinates looks like chains.
    first_index: int = 0  # 1 for arrays from R, MATLAB and Octave.
    ambiguous_axes: bool = False  # Whether the draws might lie along another axis.
    variables: Mapping[str, Variable] = field(default_factory=dict)  # Where more is known of one.
    weighted: bool = False  # Whether rows were repeated, in proportion to their weights.

    def __len__(self) -> int:
        return sum(self.lengths)

    def split_index(self, name: str) -> tuple[str, Index]:
        """The variable and the coordinate that a name stands for."""
        whole = name in self.variables or (name in self.arrays and self.arrays[name].ndim > 1)
        return (name, ()) if whole else split_index(name)

    def shapes(self) -> dict[str, Index]:
        return {name: array.shape[1:] for name, array in self.arrays.items()}

    def coordinates(self) -> int:
        return sum(map(math.prod, self.shapes().values()))

    def renamed(self, names: Mapping[str, str | None]) -> "SavedDraws":
        """With other names for some, and without those that get None."""

        def mapped(old: Mapping[str, object]) -> dict:
            new = {names.get(name, name): x for name, x in old.items()}
            return {name: x for name, x in new.items() if name is not None}

        arrays, unreadable, empty_cells, other_arrays = map(
            mapped, (self.arrays, self.unreadable, self.empty_cells, self.other_arrays)
        )
        return replace(
            self,
            arrays=arrays,
            unreadable=unreadable,
            empty_cells=empty_cells,
            other_arrays=other_arrays,
        )

    def rows(self, at: np.ndarray, lengths: Sequence[int]) -> "SavedDraws":
        return replace(self, arrays={k: x[at] for k, x in self.arrays.items()}, lengths=lengths)

    def noted(self, note: str) -> "SavedDraws":
        return replace(self, notes=[*self.notes, note])


def with_bracketed_names(sample: SavedDraws) -> SavedDraws:
    """With theta.1.2 and theta(1, 2) as theta[1,2]."""
    names, first = dict[str, str | None](), dict[str, str]()
    for name in sample.arrays:
        stem, index = sample.split_index(name)
        names[name] = new = stem + bracketed(index)
        if first.setdefault(new, name) != name:
            raise UsageError(
                f"{sample.source}: the columns {first[new]!r} and {name!r} name one coordinate; "
                "rename one"
            )
    return sample.renamed(names)


def concatenated(samples: Sequence[SavedDraws]) -> SavedDraws:
    """The chains of several samples of the same variables."""
    first = samples[0]
    if len(samples) == 1:
        return first
    arrays, unreadable = {}, {k: cause for s in samples[::-1] for k, cause in s.unreadable.items()}
    for name in first.arrays:
        parts = [sample.arrays[name] for sample in samples]
        if len({part.dtype.kind in "biuf" for part in parts}) > 1:
            unreadable[name] = "it is text in some of the files"
        arrays[name] = np.concatenate([x.reshape(len(x), *parts[0].shape[1:]) for x in parts])
    return replace(
        first,
        arrays=arrays,
        lengths=[length for sample in samples for length in sample.lengths],
        source=listed([sample.source for sample in samples], 3),
        format=listed(list(dict.fromkeys(sample.format for sample in samples))),
        notes=[note for sample in samples for note in sample.notes],
        settings=[name for sample in samples for name in sample.settings],
        unreadable=unreadable,
        empty_cells={k: cause for s in samples[::-1] for k, cause in s.empty_cells.items()},
    )


def differing_names(first: SavedDraws, second: SavedDraws) -> list[str]:
    a, b = ({(k, math.prod(shape)) for k, shape in s.shapes().items()} for s in (first, second))
    return sorted({name for name, _ in a ^ b})


def described(sample: SavedDraws) -> str:
    """Such as "a.csv (CSV): 2 chains of 500 draws; mu, theta (3)"."""
    sizes = Counter[str]()
    for name, shape in sample.shapes().items():
        sizes[sample.split_index(name)[0]] += math.prod(shape)
    names = [name + (f" ({size:,})" if size > 1 else "") for name, size in sizes.items()]
    chains, least, most = len(sample.lengths), min(sample.lengths), max(sample.lengths)
    draws = f"{least:,} to " * (least < most) + f"{most:,} draw{'s' * (most > 1)}"
    extent = f"{chains:,} chain{'s' * (chains > 1)} of {draws}"
    return f"{sample.source} ({sample.format}): {extent}; {first_few(names)}"


def first_few(names: Sequence[str], most: int = 12) -> str:
    """Such as "a, b, c and 40 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
