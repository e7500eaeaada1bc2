"""One simulator's draws, in the form that `compare` works on, from arrays or named columns."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import UsageError
from ..simulators.draws import Draws
from ..values.kinds import numbers
from ..values.variable import Variable, bracketed
from .counters import CHAINS, bare, by_chain, counters

Index = tuple[int, ...]
# theta[1,2] and theta(1,2); Stan's theta.1.2; and what R's make.names does: theta.1.2., theta.1..2.
_INDEXED = re.compile(r"(.+?)(\[[\d, \[\]]+\]|\([\d, ]+\)|\.\d+(?:\.+\d+)*\.?)", re.A)


@dataclass(frozen=True)
class Sample:
    arrays: Mapping[str, np.ndarray]  # (draw, ...), chain after chain.
    lengths: Sequence[int]
    indices: Mapping[str, list[Index]] = field(default_factory=dict)  # As columns name them.
    notes: Sequence[str] = ()
    variables: Mapping[str, Variable] = field(default_factory=dict)  # Where more is known of one.
    unread: Sequence[str] = ()  # The names of what could not be scored.

    def size(self, name: str) -> int:
        return math.prod(self.arrays[name].shape[1:])

    def columns(self) -> set[str]:
        return {
            name + bracketed(index)
            for name in self.arrays
            for index in self.indices.get(name, [()])
        }


def from_columns(names: Sequence[str], values: np.ndarray, lengths: Sequence[int]) -> Sample:
    """Group the columns of `values` into variables, whatever their order and spelling."""
    groups: dict[str, dict[Index, int]] = {}
    for k, name in enumerate(names):
        match = _INDEXED.fullmatch(name)
        index = tuple(map(int, re.findall(r"\d+", match[2]))) if match else ()
        group = groups.setdefault(match[1] if match and index else name, {})
        if index in group:
            raise UsageError(
                f"the columns {names[group[index]]!r} and {name!r} name one coordinate; rename one"
            )
        group[index] = k
    arrays, indices = dict[str, np.ndarray](), dict[str, list[Index]]()
    for name, group in groups.items():
        if len(set(map(len, group))) > 1 or () in group:  # Such as sigma beside sigma.2.
            arrays |= {name + bracketed(index): values[:, k] for index, k in group.items()}
            continue
        indices[name] = sorted(group)
        extents = [len(set(axis)) for axis in zip(*group, strict=True)]
        shape = extents if math.prod(extents) == len(group) else [len(group)]
        arrays[name] = values[:, [group[index] for index in indices[name]]].reshape(-1, *shape)
    return Sample(arrays, lengths, indices)


def readings(draws: Any, source: str) -> list[Sample]:
    """The ways to read arrays as (chain, draw, ...) or as (draw, ...), the likelier first."""
    if isinstance(draws, Draws):
        chains, length = next(iter(draws.values())).shape[:2]
        flat = {v.key: x.reshape(chains * length, *v.shape) for v, x in draws._scored.items()}
        known = {variable.key: variable for variable in draws._scored}
        return [Sample(flat, [length] * chains, variables=known, unread=draws._unread)]
    if not hasattr(draws, "keys"):
        raise UsageError(
            f"{source} must be a dict of arrays with the shape (chain, draw, ...) or (draw, ...), "
            f"not a {type(draws).__name__}"
        )
    found = {str(name): numbers(value) for name, value in draws.items()}
    arrays = {k: v for k, v in found.items() if v is not None and v.ndim and v.size}
    if not arrays:
        raise UsageError(f"{source} holds no arrays of numbers")
    notes = [
        f"{k} in {source} is no array of draws, so it was not scored."
        for k in found
        if k not in arrays
    ]
    shapes = {array.shape[:2] for array in arrays.values()}
    samples = []
    if len(shapes) == 1 and len(shape := min(shapes)) == 2:
        flat = {k: v.reshape(math.prod(shape), *v.shape[2:]) for k, v in arrays.items()}
        samples.append(Sample(flat, [shape[1]] * shape[0], notes=notes))
    if len({shape[0] for shape in shapes}) == 1:
        lengths = [min(shapes)[0]]
        if all(array.ndim == 1 for array in arrays.values()):
            single = from_columns(list(arrays), np.column_stack(list(arrays.values())), lengths)
        else:
            single = Sample(arrays, lengths)
        # Chains tend to be fewer than their draws, and vectors shorter.
        later = samples and lengths[0] <= shape[1]
        samples.insert(1 if later else 0, replace(single, notes=notes))
    if not samples:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise UsageError(f"the arrays in {source} must have one number of draws, but are: {listed}")
    return [_without_counters(sample) for sample in samples]


def joined(samples: Sequence[Sample], sources: Sequence[object]) -> Sample:
    """The chains of several samples of the same variables."""
    first = samples[0]
    for sample, source in zip(samples, sources, strict=True):
        odd = sorted(first.columns() ^ sample.columns())
        odd = odd or [k for k in first.arrays if first.size(k) != sample.size(k)]
        if odd:
            raise UsageError(
                f"{sources[0]} and {source} are on one side, but differ in {', '.join(odd[:8])}"
            )
    if len(samples) == 1:
        return first
    arrays = {
        name: np.concatenate([s.arrays[name].reshape(-1, *array.shape[1:]) for s in samples])
        for name, array in first.arrays.items()
    }
    lengths = [length for sample in samples for length in sample.lengths]
    return Sample(arrays, lengths, first.indices, [note for s in samples for note in s.notes])


def _without_counters(sample: Sample) -> Sample:
    arrays, lengths, known = dict(sample.arrays), sample.lengths, len(sample.lengths) > 1
    for name in [name for name in arrays if bare(name) in CHAINS and arrays[name].ndim == 1]:
        labels = arrays.pop(name)
        if not known:
            (order, lengths), known = by_chain(labels), True
            arrays = {key: array[order] for key, array in arrays.items()}
    columns = {name: (name, array) for name, array in arrays.items() if array.ndim == 1}
    # In chains of one draw, nothing can be seen to count.
    counting, lengths = counters(columns if max(lengths) > 1 else {}, lengths, known)
    return replace(
        sample, arrays={k: v for k, v in arrays.items() if k not in counting}, lengths=lengths
    )
