"""Splitting a table of draws into chains, by its columns of chain labels and iteration numbers.

Such columns are no variables of the model, and are removed. A name alone does not settle it, since
"state" or "t" may be a variable: the values must also count. Files and arrays get the same rules.
"""

import re
from dataclasses import replace

import numpy as np

from ..errors import UsageError
from .column_names import CHAIN_NAMES, ITERATION_NAMES, RUN_NAMES, bare_name, is_weight_name
from .column_types import codes, is_text, is_whole
from .long_tables import pivot_wider
from .saved_draws import SavedDraws, with_bracketed_names

# A column with one of these names is a counter only if it counts: "state" may be a variable.
COUNTER_NAMES = ITERATION_NAMES | {"state", "step", "index", "row", "id", "i", "t", "x", "1"}
# Under any other name it has to rise this many times, and in runs of this length: no chain would.
FEWEST_STEPS, SHORTEST_RUN = 8, 20
RISING_SHARE = 0.9  # The share of its steps in which a log's counter rises, though it was resumed.


def split_into_chains(sample: SavedDraws) -> SavedDraws:
    """Chain after chain, with a column for each coordinate, and none that only labels the rows."""
    arrays = {k: _as_numbers(x) for k, x in sample.arrays.items()}
    sample = replace(sample, arrays=arrays).renamed(
        {k: None for k in arrays if _is_void(k, arrays[k])}
    )
    if not sample.arrays:
        return sample
    sample = pivot_wider(sample)
    known, labels = len(sample.lengths) > 1, _chain_columns(sample)
    if labels and not known:
        for name in labels:
            if name in sample.empty_cells or not (
                is_text(x := sample.arrays[name]) or (x == x).all()
            ):
                where = sample.empty_cells.get(
                    name, f"{sample.source}: a value of {name} is missing"
                )
                raise UsageError(f"{where}, so the row's chain is not known")
        sample, known = _by_chain(sample, codes(*(sample.arrays[k] for k in labels))), True
    sample = _in_order(sample.renamed(dict.fromkeys(labels)))

    counters = [name for name, x in _whole(sample).items() if _counts(x, sample, name)]
    for name in counters:
        sample = _at_each_fall(sample, name, known)
    counters += [name for name, x in _whole(sample).items() if _numbers_chains(x, sample)]
    sample = sample.renamed(dict.fromkeys(counters))
    for name in [
        name for name, x in _whole(sample).items() if bare_name(name) in ITERATION_NAMES | {"state"}
    ]:
        sample = _interleaved(sample, name, known or len(sample.lengths) > 1)

    # Stan's diagnostics end in two underscores, which no variable may.
    others = [name for name in sample.arrays if name.endswith("__") and not is_weight_name(name)]
    others += [name for name, x in sample.arrays.items() if _is_unnamed(name) and _names_rows(x)]
    if len(others) == len(sample.arrays):
        raise UsageError(f"{sample.source}: the columns only count; none holds draws")
    sample = sample.renamed(dict.fromkeys(others))
    cause = f"in {sample.source} it has no name, and may number the rows or hold draws"
    doubts = {name: cause for name in _whole(sample) if _is_unnamed(name)}
    return with_bracketed_names(replace(sample, unreadable={**sample.unreadable, **doubts}))


def _is_void(name: str, array: np.ndarray) -> bool:
    """tidybayes fills .chain and .iteration with NA if the draws came from no chain."""
    return (
        bare_name(name) in CHAIN_NAMES | ITERATION_NAMES
        and array.dtype.kind == "f"
        and np.isnan(array).all()
    )


def _names_rows(column: np.ndarray) -> bool:
    """A column with no heading may also be a variable, as from R's cbind(rnorm(n), y)."""
    if is_text(column) or (column[1:] >= column[:-1]).all():
        return True
    rising = (column[1:] > column[:-1]).mean() >= RISING_SHARE
    return is_whole(column) and (rising or len(np.unique(column)) == len(column))


def _as_numbers(array: np.ndarray) -> np.ndarray:
    """Such as R's factors with the levels 1, 2 and 3."""
    try:
        return array.astype(float) if is_text(array) else array
    except (ValueError, TypeError):
        return array


def _is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"Unnamed: \d+", name))


def _whole(sample: SavedDraws) -> dict[str, np.ndarray]:
    columns = {name: x for name, x in sample.arrays.items() if x.ndim == 1 and is_whole(x)}
    return {name: x.astype(float, copy=False) for name, x in columns.items()}


def _starts(sample: SavedDraws) -> np.ndarray:
    return np.cumsum([0, *sample.lengths[:-1]])


def _chain_columns(sample: SavedDraws) -> list[str]:
    """A column such as "run" names chains only if its values come in blocks or by turns."""
    found = []
    for name, column in sample.arrays.items():
        if (
            column.ndim == 1
            and bare_name(name) in RUN_NAMES
            and (is_text(column) or is_whole(column))
        ):
            each = codes(column)
            count = each.max() + 1
            regular = (
                np.count_nonzero(np.diff(each)) < count or (each[count:] == each[:-count]).all()
            )
            found += [name] * bool(regular and 2 * count <= len(each))
        elif column.ndim == 1 and bare_name(name) in CHAIN_NAMES:
            found.append(name)
    return found


def _by_chain(sample: SavedDraws, chains: np.ndarray) -> SavedDraws:
    lengths = np.bincount(chains).tolist()
    if (np.diff(chains) >= 0).all():
        return replace(sample, lengths=lengths)
    return sample.rows(np.argsort(chains, kind="stable"), lengths)


def _in_order(sample: SavedDraws) -> SavedDraws:
    """Rows that were sorted by something else, back in the order of their iterations."""
    chains = np.arange(len(sample.lengths)).repeat(sample.lengths)
    for name, column in _whole(sample).items():
        if bare_name(name) in ITERATION_NAMES and len(column) >= SHORTEST_RUN:
            order = np.lexsort((column, chains))
            steps = np.delete(np.diff(column[order]), _starts(sample)[1:] - 1)
            if len(steps) and steps[0] > 0 == np.ptp(steps) and (np.diff(order) < 0).any():
                return sample.rows(order, sample.lengths)
    return sample


def _counts(column: np.ndarray, sample: SavedDraws, name: str) -> bool:
    """Whether whole numbers rise evenly, but for fresh starts. Under a usual name, gaps may be."""
    named, changes = bare_name(name) in COUNTER_NAMES or _is_unnamed(name), np.diff(column)
    steps = np.delete(changes, _starts(sample)[1:] - 1)
    if not len(steps):  # In chains of one draw, only the whole column can be seen to count.
        return named and bool(
            (changes > 0).all() or (bare_name(name) in ITERATION_NAMES and not changes.any())
        )
    if named and (
        (steps > 0).all() or (len(steps) >= SHORTEST_RUN and (steps > 0).mean() >= RISING_SHARE)
    ):
        return True
    # Evenly, and in runs of one length but for the last: a Markov chain does neither.
    runs = np.diff(np.flatnonzero(np.r_[True, changes <= 0]))
    even = len(np.unique(steps[steps > 0])) == 1 and (column[1:][changes <= 0] == column[0]).all()
    regular = not len(runs) or runs.min() >= SHORTEST_RUN or (named and np.ptp(runs) == 0)
    return (
        even
        and (regular or bare_name(name) in ITERATION_NAMES)
        and (named or len(steps) >= FEWEST_STEPS)
    )


def _at_each_fall(sample: SavedDraws, name: str, known: bool) -> SavedDraws:
    """A counter that starts again marks a new chain, and one that only steps back a resumed run."""
    column, starts = sample.arrays[name].astype(float), _starts(sample)
    falls = np.setdiff1d(1 + np.flatnonzero(np.diff(column) <= 0), starts)
    # A chain may start one step apart from another, as when only one logs its initial state.
    fresh = column[falls] <= column[starts[np.searchsorted(starts, falls) - 1] + 1]
    if not known:
        starts = np.union1d(starts, falls[fresh])
    kept = np.ones(len(column), bool)
    for fall in falls[~fresh]:
        start = starts[np.searchsorted(starts, fall) - 1]
        kept[start:fall] &= column[start:fall] < column[fall]
    lengths = np.add.reduceat(kept, starts, dtype=int).tolist()
    if kept.all():
        return replace(sample, lengths=lengths)
    return sample.rows(np.flatnonzero(kept), lengths).noted(
        f"{sample.source} goes back to {name} {column[falls[~fresh][0]]:.0f}, as a resumed run "
        f"does; of {len(kept) - kept.sum():,} repeated row(s), the later were kept."
    )


def _numbers_chains(column: np.ndarray, sample: SavedDraws) -> bool:
    """Whether it is constant in each chain, and goes up by one from each to the next."""
    firsts = column[_starts(sample)]
    rises = len(firsts) > 1 and firsts[0] in (0, 1) and (np.diff(firsts) == 1).all()
    return bool(rises and (column == firsts.repeat(sample.lengths)).all())


def _interleaved(sample: SavedDraws, name: str, known: bool) -> SavedDraws:
    """A counter that gives each number to several rows running belongs to as many chains."""
    steps = np.diff(sample.arrays[name].astype(float))
    rises = 1 + np.flatnonzero(steps > 0)
    fewest = (
        1 if bare_name(name).startswith("iter") and len(steps) >= SHORTEST_RUN else FEWEST_STEPS
    )
    if len(rises) < fewest or np.delete(steps, _starts(sample)[1:] - 1).min(initial=0) < 0:
        return sample
    if max(sample.lengths) == 1:
        return sample
    if known or (np.diff(rises) != rises[0]).any():
        raise UsageError(
            f"{sample.source}: several rows have one {name}, and no column tells them apart; "
            "if they are of different chains, number those in a column named chain"
        )
    return _by_chain(sample.renamed({name: None}), np.arange(len(sample)) % rises[0])
