"""Which axis of a saved array is the draws, which is the chains, and which are a variable's own.

Most formats do not say: a 1,000 × 4 matrix may be four chains of a scalar, or one chain of a
vector. This module lists each interpretation that fits the file, and `compare` then takes the one
that agrees with the other side. Arrays that fit none, such as a seed, are set aside as settings.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import UsageError
from .contents import ChainArray, FileContents, Node, Path, Unreadable, chain_array, stacked
from .counters import split_into_chains
from .saved_draws import FEWEST_DRAWS, SavedDraws, first_few

SETTING_RATIO = (
    10  # An array whose axes are all this many times shorter than the longest is no draws.
)
CLEAR_Z = 4  # Standard errors by which the values must favour one reading of the axes.
Lengths = tuple[int, ...]
Axes = Sequence[str]  # Such as ("draw", "...", "chain").


def parse_axes(text: str) -> Axes:
    axes = [word.strip().lower().removesuffix("s").replace("…", "...") for word in text.split(",")]
    axes += ["..."] * ("..." not in axes)
    if sorted(axes) not in (["...", "draw"], ["...", "chain", "draw"]):
        raise UsageError(
            f"cannot read the axes {text!r}; name them in order, with ... for a variable's own, "
            "as in draw or ...,draw or chain,draw or draw,...,chain"
        )
    return axes


def interpretations(
    contents: FileContents, leaves: Mapping[Path, Node], source: str, axes: Axes | None = None
) -> list[SavedDraws]:
    """Each way to read these arrays as draws, the likeliest first. `axes` are the user's own."""
    merged = _chains_in_names(leaves) if contents.format else None
    if merged and axes:
        return _interpretations(contents, merged if "chain" in axes else leaves, source, axes)
    plain = _interpretations(contents, leaves, source, axes)
    if not merged:
        return plain
    hint = (
        f"The numbered columns of {source} were read as variables, but look like the chains of a "
        "draws_array; if they are, add --mcs-axes draw,chain --scs-axes draw,chain."
    )
    chains = _interpretations(contents, merged, source, ("draw", "chain"))
    return [replace(sample, chain_hint=hint) for sample in plain] + chains


def _interpretations(
    contents: FileContents, leaves: Mapping[Path, Node], source: str, axes: Axes | None
) -> list[SavedDraws]:
    arrays = {path: x for path, x in leaves.items() if _extent(x) > 1 or isinstance(x, ChainArray)}
    if contents.numpy:
        arrays = {path: x for path, x in leaves.items() if _extent(x) or path in arrays}
    longest = max(map(_extent, arrays.values()), default=0)
    large = [x for x in arrays.values() if _extent(x) * SETTING_RATIO > longest]
    candidates = dict.fromkeys(each for x in large for each in _lengths(x, contents.numpy, axes))
    found = []
    for lengths in sorted(
        candidates, key=lambda each: (-each[0], len(each) == 1 == contents.numpy)
    ):
        placed = {path: _placed(x, lengths, contents.numpy, axes) for path, x in arrays.items()}
        if kept := {path: x for path, x in placed.items() if x is not None}:
            found.append(_oriented(kept) if not (contents.numpy or axes) else kept)
    if not found:
        causes = {p: f" ({x.cause})" for p, x in leaves.items() if isinstance(x, Unreadable)}
        held = first_few([".".join(path) + causes.get(path, "") for path in leaves]) or "nothing"
        raise UsageError(f"{source} holds no arrays of numbers to read as draws, but {held}")
    turned = []
    if contents.numpy:
        # In a file, a short array may be a setting that happens to have a value for each chain.
        needed = [p for p, x in arrays.items() if not contents.format or _extent(x) >= FEWEST_DRAWS]
        whole = [kept for kept in found if all(path in kept for path in needed)]
        ends = {x.shape[-1] if isinstance(x := arrays[p], np.ndarray) else 0 for p in needed}
        if contents.format and not (whole or axes) and ends == {longest}:
            note = f"In {source}, the draws were taken to lie along each array's last axis."
            turned = [_interpretations(contents, leaves, source, ("...", "draw"))[0].noted(note)]
        found = whole or found
    _require_distinct(arrays, found[0], source)
    samples = (_sample(contents, leaves, kept, source, bool(axes)) for kept in found)
    return turned + [split_into_chains(sample) for sample in samples]


def _chains_in_names(leaves: Mapping[Path, Node]) -> Mapping[Path, Node] | None:
    """R flattens (draw, chain, variable) to the columns X1.mu, X2.mu, X1.tau, X2.tau."""
    columns = {p: x for p, x in leaves.items() if not p[-1].startswith("Unnamed: ")}
    matches = [m for p in columns if (m := re.fullmatch(r"X?(\d+)\.(\D.*)", p[-1]))]
    names = list(dict.fromkeys(match[2] for match in matches))
    if not names or not all(isinstance(x, ChainArray) for x in columns.values()):
        return None
    chains = len(columns) // len(names)
    grid = [(str(k + 1), name) for name in names for k in range(chains)]
    if chains < 2 or len(matches) < len(columns) or [m.groups() for m in matches] != grid:
        return None
    parts, found = list(columns.values()), dict[Path, Node]()
    for k, name in enumerate(names):
        own = parts[k * chains : (k + 1) * chains]
        bad_cell, empty_cell = max(x.bad_cell for x in own), max(x.empty_cell for x in own)
        found[name,] = replace(stacked(own), bad_cell=bad_cell, empty_cell=empty_cell)
    return found


def _chain_hint(arrays: Sequence[Node], draws: int, source: str) -> str:
    """If all have an axis along which they are alike and independent, as chains are.

    So are the coordinates in some models, and pooling those would hide errors: the user must say.
    """
    if not all(isinstance(x, np.ndarray) and x.dtype.kind in "biuf" for x in arrays):
        return ""
    for text in ("chain,draw", "draw,...,chain", "draw,chain", "...,draw,chain"):
        told = [x for array in arrays if (x := _as_told(array, parse_axes(text))) is not None]
        shapes = {x.shape[:2] for x in told}
        if len(told) < len(arrays) or shapes != {(chains := len(told[0]), draws)} or chains < 2:
            continue
        x = np.dstack([x[:2, :1000].reshape(2, min(draws, 1000), -1)[..., :20] for x in told])
        above = 1.0 * (x > np.median(1.0 * x, axis=(0, 1)))
        a, b = above - above.mean(axis=(0, 1))
        if all((abs(z.sum(0)) <= CLEAR_Z * np.sqrt((z**2).sum(0))).all() for z in (a - b, a * b)):
            return (
                f"An axis of length {chains:,} in {source} was read as coordinates, but looks like "
                f"chains; if it is, add --mcs-axes {text} --scs-axes {text}."
            )
    return ""


def _extent(node: Node) -> int:
    if isinstance(node, ChainArray):
        return len(node.values)
    return max(node.shape, default=0) if isinstance(node, np.ndarray) and node.size else 0


def _is_wide(shape: Sequence[int]) -> bool:
    """Whether the first axis is not the longest, and yet long enough to be the draws."""
    return min(max(max(shape) / 25, 9), FEWEST_DRAWS) <= shape[0] < max(shape)


def _lengths(node: Node, numpy: bool, axes: Axes | None) -> Iterator[Lengths]:
    """What the chains could be, going by one array."""
    if isinstance(node, ChainArray):
        yield node.lengths
    elif axes:
        if (array := _as_told(node, axes)) is not None:
            yield (array.shape[1],) * array.shape[0]
    elif numpy:
        yield node.shape[:1]
        yield from [node.shape[1:2] * len(node)] * (node.ndim > 1)
    else:
        longest = max(node.shape)
        yield from [(longest,), *[node.shape[:1]] * _is_wide(node.shape)]
        yield from ((longest,) * chains for chains in sorted(node.shape)[:-1])


def _as_told(array: np.ndarray, axes: Axes) -> np.ndarray | None:
    dots = axes.index("...")
    places = {name: k if k < dots else k - len(axes) for k, name in enumerate(axes)}
    if array.ndim < len(axes) - 1:
        return None
    if "chain" not in axes:
        return np.moveaxis(array, places["draw"], 0)[None]
    return np.moveaxis(array, (places["chain"], places["draw"]), (0, 1))


def _placed(node: Node, lengths: Lengths, numpy: bool, axes: Axes | None) -> Node:
    """As (chain, draw, ...), or None if it does not have these chains."""
    if isinstance(node, ChainArray):
        return node if node.lengths == lengths else None
    chains, draws = len(lengths), lengths[0]
    if sum(lengths) != chains * draws or lengths[-1] != draws:
        return None
    if axes or numpy:
        options = [_as_told(node, axes)] if axes else [node[None], node]
        return next((x for x in options if x is not None and x.shape[:2] == (chains, draws)), None)
    if draws not in node.shape:
        return None
    array = np.moveaxis(node, node.shape.index(draws), 0)
    places = [k for k in range(1, array.ndim) if array.shape[k] == chains]
    if chains == 1:
        return array[None]
    if len(places) > 1:
        cause = f"two of its axes have the length {chains}, and either could be the chains"
        return Unreadable(f"{cause}; say which, as in --scs-axes draw,...,chain")
    return np.moveaxis(array, places[0], 0) if places else None


def _oriented(kept: dict[Path, Node]) -> dict[Path, Node]:
    """Neighbours in a chain are alike, and chains are independent: that tells the axes apart."""
    arrays = [x for x in kept.values() if isinstance(x, np.ndarray) and x.dtype.kind in "biuf"]
    if not arrays or len(arrays[0]) == 1 or any(isinstance(x, ChainArray) for x in kept.values()):
        return kept
    votes = 0.0
    for array in arrays:
        x = array[:1000, :1000].reshape(*array[:1000, :1000].shape[:2], -1)[..., 0].astype(float)
        with np.errstate(invalid="ignore"):
            along, across = abs(x[:-1, 1:] - x[:-1, :-1]), abs(x[1:, :-1] - x[:-1, :-1])
        votes += 1.0 * (across < along) - (along < across)
    if np.sum(votes) <= CLEAR_Z * np.sqrt(np.sum(np.square(votes))):
        return kept
    return {k: x.swapaxes(0, 1) if isinstance(x, np.ndarray) else x for k, x in kept.items()}


def _require_distinct(arrays: Mapping[Path, Node], kept: Mapping[Path, Node], source: str) -> None:
    """Variables go by their own names, without those of the structs or lists that hold them."""
    first: dict[str, Path] = {}
    for path, x in arrays.items() if "," not in source.rpartition(":")[2] else ():
        if path not in kept and not isinstance(x, ChainArray) and _extent(x) < FEWEST_DRAWS:
            continue
        if (other := first.setdefault(path[-1], path)) != path:
            shared = sum(path[:n] == other[:n] for n in range(1, len(path) + 1))
            a, b = (".".join(each[: shared + 1]) for each in (other, path))
            file = source.rpartition(":")[0] if shared and ":" in source[2:] else source
            raise UsageError(
                f"{source}: both {a} and {b} hold {path[-1]}; choose one, as in {file}:{a}, or "
                f"keep both under their full names with {file}:{a},{b}"
            )


def _sample(
    contents: FileContents,
    leaves: Mapping[Path, Node],
    kept: Mapping[Path, Node],
    source: str,
    told: bool,
) -> SavedDraws:
    ends: dict[str, list[Path]] = {}
    for path in [*kept, *(path for path in leaves if path not in kept)]:
        ends.setdefault(path[-1], []).append(path)
    arrays, unreadable, empty_cells, other_arrays = {}, {}, dict[str, str](), {}
    lengths, ambiguous_axes, others, turned = Lengths(), False, [], []
    for path, leaf in leaves.items():
        rivals = [other for other in ends[path[-1]] if other in kept or path not in kept]
        name = path[-1] if rivals == [path] else ".".join(path)
        node = kept.get(path, leaf)
        if isinstance(node, Unreadable):
            unreadable[name] = f"in {source}, {node.cause}"
        elif path in kept:
            if not isinstance(node, ChainArray):
                ambiguous_axes |= not told and _is_wide(leaf.shape) and node.shape[1] != len(leaf)
                turned += [name] * (not told and leaf.shape[::-1] == node.shape[1:] != leaf.shape)
                node = chain_array(node)
            arrays[name], lengths = node.values, node.lengths
            unreadable |= {name: node.bad_cell} if node.bad_cell else {}
            empty_cells |= {name: node.empty_cell} if node.empty_cell else {}
        else:
            others.append(name)
            if _extent(node) > 1:
                other_arrays[name] = node.values if isinstance(node, ChainArray) else node
    notes = [f"Not read as draws from {source}: {first_few(others)}."] if others else []
    if turned and len(turned) == len(arrays):
        notes.append(
            f"In {source}, each column of {first_few(turned)} was read as a draw. If the rows are "
            "the draws, add --mcs-axes draw or --scs-axes draw."
        )
    sample = SavedDraws(
        arrays, lengths, source, contents.format, [*contents.notes, *notes], unreadable
    )
    if contents.format and not told and len(lengths) == 1:
        hint = _chain_hint([leaves[path] for path in kept], lengths[0], source)
        sample = replace(sample, chain_hint=hint)
    sample = replace(sample, empty_cells=empty_cells, other_arrays=other_arrays, settings=others)
    return replace(sample, first_index=int(not contents.numpy), ambiguous_axes=ambiguous_axes)
