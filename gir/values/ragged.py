"""Arrays whose length varies, and the summaries of a fixed shape that stand in for them."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .variable import Variable

# Up to this many different values are counted one by one; and this many first entries are kept.
COUNTED, HEAD = 64, 8
MOST_PAIRS, MOST_COLUMNS = 20, 100
# A variable, and the function that computes it from all that was read of some draws.
Summary = tuple[Variable, Callable[[Mapping[str, Any]], np.ndarray]]


@dataclass(frozen=True)
class Ragged:
    values: np.ndarray  # (draw, entry, ...), with NaN past each draw's length.
    lengths: np.ndarray
    depths: np.ndarray | None = None  # (draw, entry): how deep each entry lay in a tree.


def padded(arrays: Sequence[np.ndarray], trailing: tuple[int, ...] = ()) -> np.ndarray:
    lengths = np.array([len(array) for array in arrays])
    out = np.full((len(arrays), max(lengths.max(), 1), *trailing), np.nan)
    out[np.arange(out.shape[1]) < lengths[:, None]] = np.concatenate(arrays)
    return out


def summaries(variable: Variable, pilot: Ragged, ordered: bool) -> Iterator[Summary]:
    """Unless it is `ordered`, none depends on the order of the entries.

    A kernel may list the components of a mixture in any order, but it cannot reorder data.
    """

    def summary(words: str, function: Callable[[Ragged], np.ndarray], **more: Any) -> Summary:
        key, shape = f"the {words} {variable.key}", function(pilot).shape[1:]
        more |= {"parts": variable.owners, "summary": words.rsplit(" ", 1)[0]}
        return Variable(key, shape, variable.role, **more), partial(_of, variable.key, function)

    yield summary("length of", _length)
    known = np.unique(pilot.values[np.isfinite(pilot.values)])
    if not variable.categories:
        yield summary("mean of", _mean)
        yield summary("spread of", _spread)
        yield summary("sum of", _sum)
        yield summary("least of", partial(_extreme, np.fmin))
        yield summary("greatest of", partial(_extreme, np.fmax))
    if len(known) > COUNTED and known[0] > 0:
        yield summary("mean log of", _mean_log)
    if _missing(pilot).any():
        yield summary("number missing from", _missing)
    if pilot.depths is not None:
        yield summary("depth of", _depth)
    if 1 < len(known) <= COUNTED and not variable.shape:
        names = dict(enumerate(variable.categories))  # Numbers may stand beside text.
        indices = tuple(f" ({names.get(x, format(x, 'g'))})" for x in known)
        yield summary("count in", partial(_counts, known, False), indices=indices)
        if pilot.depths is not None:
            yield summary("depth in", partial(_counts, known, True), indices=indices)
    if ordered:
        head = int(np.clip(np.quantile(pilot.lengths, 0.1), 1, HEAD))
        yield summary("head of", partial(_head, head), categories=variable.categories)
        yield summary("last of", _last, categories=variable.categories)
        yield summary("roughness of", _roughness)


def relations(variables: Sequence[Variable], pilot: Mapping[str, Any]) -> Iterator[Summary]:
    """How two arrays of one length go together, entry by entry, as x and y do in a regression."""
    pairs = (
        (a, b)
        for a, b in itertools.combinations(variables, 2)
        if np.array_equal(pilot[a.key].lengths, pilot[b.key].lengths)
        and a.size * b.size <= MOST_COLUMNS
    )
    for a, b in itertools.islice(pairs, MOST_PAIRS):
        role = "params" if "params" in (a.role, b.role) else "data"
        found = {
            f"the mean of {a.key} × {b.key}": partial(_mean_product, a.key, b.key),
            f"the slope of {b.key} on {a.key}": partial(_slope, a.key, b.key),
            f"the slope of {a.key} on {b.key}": partial(_slope, b.key, a.key),
        }
        if a.shape == b.shape:
            found[f"the distance between {a.key} and {b.key}"] = partial(_distance, a.key, b.key)
        parts = tuple(dict.fromkeys(a.owners + b.owners))
        for name, compute in found.items():
            shape = compute(pilot).shape[1:]
            yield Variable(name, shape, role, parts=parts, summary="relation"), compute


def _of(key: str, function: Callable[[Ragged], np.ndarray], read: Mapping[str, Any]) -> np.ndarray:
    return function(read[key])


def _average(values: np.ndarray) -> np.ndarray:
    """Over the entries that are there. With none it is NaN, which is scored as missing."""
    there = np.isfinite(values)
    with np.errstate(all="ignore"):
        return values.sum(axis=1, where=there) / there.sum(axis=1)


def _length(x: Ragged) -> np.ndarray:
    return x.lengths


def _mean(x: Ragged) -> np.ndarray:
    return _average(x.values)


def _mean_log(x: Ragged) -> np.ndarray:
    with np.errstate(all="ignore"):
        return _average(np.log(x.values))


def _spread(x: Ragged) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.sqrt(_average((x.values - _mean(x)[:, None]) ** 2))


def _sum(x: Ragged) -> np.ndarray:
    return x.values.sum(axis=1, where=np.isfinite(x.values))


def _extreme(choose: np.ufunc, x: Ragged) -> np.ndarray:
    return choose.reduce(x.values, axis=1)


def _missing(x: Ragged) -> np.ndarray:
    return (x.lengths - np.isfinite(x.values).sum(axis=1).T).T


def _depth(x: Ragged) -> np.ndarray:
    assert x.depths is not None
    return _average(x.depths)


def _counts(known: np.ndarray, by_depth: bool, x: Ragged) -> np.ndarray:
    weights = np.nan_to_num(x.depths) if by_depth and x.depths is not None else 1
    return np.stack([((x.values == value) * weights).sum(axis=1) for value in known], axis=1)


def _head(count: int, x: Ragged) -> np.ndarray:
    out = np.full((len(x.values), count, *x.values.shape[2:]), np.nan)
    out[:, : x.values.shape[1]] = x.values[:, :count]
    return out


def _last(x: Ragged) -> np.ndarray:
    return x.values[np.arange(len(x.values)), x.lengths - 1]


def _roughness(x: Ragged) -> np.ndarray:
    with np.errstate(all="ignore"):
        return _average(abs(np.diff(x.values, axis=1)))


def _side_by_side(a: str, b: str, read: Mapping[str, Any]) -> list[np.ndarray]:
    """Both as (draw, entry, column), and 0 wherever either has no value."""
    length = min(read[key].values.shape[1] for key in (a, b))
    both = [read[k].values[:, :length].reshape(len(read[k].values), length, -1) for k in (a, b)]
    there = np.isfinite(np.concatenate(both, axis=2)).all(axis=2, keepdims=True)
    return [np.where(there, x, 0) for x in (*both, 1.0)]


def _mean_product(a: str, b: str, read: Mapping[str, Any]) -> np.ndarray:
    x, y, there = _side_by_side(a, b, read)
    with np.errstate(all="ignore"):
        return _flat(x.swapaxes(1, 2) @ y / there.sum(axis=1, keepdims=True))


def _slope(a: str, b: str, read: Mapping[str, Any]) -> np.ndarray:
    """The coefficients of least squares; the first is the intercept."""
    x, y, there = _side_by_side(a, b, read)
    design = np.concatenate([there, x.clip(-1e100, 1e100)], axis=2)
    with np.errstate(all="ignore"):
        return _flat(np.linalg.pinv(design, 1e-10) @ y)


def _distance(a: str, b: str, read: Mapping[str, Any]) -> np.ndarray:
    x, y, there = _side_by_side(a, b, read)
    with np.errstate(all="ignore"):
        return abs(x - y).sum(axis=(1, 2)) / there.sum(axis=(1, 2))


def _flat(array: np.ndarray) -> np.ndarray:
    return array.reshape(len(array), -1) if array[0].size > 1 else array.ravel()
