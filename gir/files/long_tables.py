"""Pivoting a long table, with a row for each variable of each draw, to a column a variable.

ggmcmc, tidybayes, xarray's to_dataframe and any melt write such tables. Read as it stands, one
would pool all its variables in one column, and hide how they depend on each other.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import UsageError
from .column_names import CHAIN_NAMES, ITERATION_NAMES, RUN_NAMES, bare_name, is_weight_name
from .column_types import codes, is_text, is_whole
from .saved_draws import FEWEST_DRAWS, SavedDraws

# The columns of a long table that name the variable, and that hold its value.
VARIABLE_NAMES = {
    "parameter",
    "parameters",
    "param",
    "par",
    "variable",
    "var",
    "name",
    "key",
    "term",
}
VARIABLE_NAMES |= {"node", "ind"}
VALUE_NAMES = {"value", "values", "val"}
MOST_LONG_COLUMNS = 8  # A table with more is not suspected of being long.
_RUN = re.compile(r"(chain|run|rep|replicate|sim|seed)\W?_?\d+", re.I)


def pivot_wider(sample: SavedDraws) -> SavedDraws:
    """With a column for each variable. Any other table is left as it is."""
    columns = sample.arrays
    if len(sample.lengths) > 1 or any(x.ndim != 1 for x in columns.values()):
        return sample
    keys = [
        name
        for name, x in columns.items()
        if bare_name(name) in CHAIN_NAMES | RUN_NAMES | ITERATION_NAMES
        and (is_text(x) or is_whole(x))
    ]
    rest = [name for name in columns if name not in keys and not _numbers_rows(name, columns[name])]
    name = next((k for k in rest if bare_name(k) in VARIABLE_NAMES and is_text(columns[k])), None)
    value = next((k for k in rest if bare_name(k) in VALUE_NAMES), None)
    draws = None
    if any(bare_name(key) in ITERATION_NAMES for key in keys):
        draws = codes(*(columns[key] for key in keys))
        if draws.max() + 1 == len(draws):  # Each row is a draw, unless the counter is of the rows.
            if not (name and value):
                return sample
            keys, draws = [key for key in keys if bare_name(key) not in ITERATION_NAMES], None
    labels = _labels(sample, keys, [k for k in rest if k != value], draws, name, value)
    values = [value] if name and value else [k for k in rest if k not in labels]
    if not labels or not values:
        return sample
    rows = _rows([columns[k] for k in labels], [columns[k] for k in keys])
    if rows is None and name and value:
        rarest = Counter(map(str, columns[name])).most_common()[-1]
        raise UsageError(
            f"{sample.source} is a long table, but not every {name} has a {value} in every draw "
            f"({rarest[0][:40]!r} has {rarest[1]:,} row(s)); is it cut off?"
        )
    if rows is None:
        return sample

    arrays, unreadable, empty_cells = ({k: columns[k][rows[0]] for k in keys}, dict[str, str](), {})
    for k in (k for k in rest if is_weight_name(k) and k not in [*values, *labels]):
        arrays[k] = columns[k][rows[0]]
        if k in sample.empty_cells:
            unreadable[k] = sample.unreadable.get(k, sample.empty_cells[k])
        elif (columns[k][rows] != arrays[k]).any():
            unreadable[k] = f"in {sample.source}, it differs between the rows of one draw"
    # tidybayes' spread_draws has the variable's name over its values, and may have text indices.
    spread = len(values) > 1 or (".draw" in keys and not value)
    named = is_text(columns[labels[0]]) and not spread
    for old in values:
        block = columns[old][rows]
        cells = {k: columns[k][rows[:, 0]] for k in labels}
        cells = _own_labels(block, cells) if len(values) > 1 else cells
        for j in np.unique(_firsts(list(cells.values()), len(block))):
            x, words = block[j], [_word(column[j]) for column in cells.values()]
            stem, *index = filter(None, words if named else [old, *words])
            arrays[new := stem + (f"[{','.join(index)}]" if index else "")] = x
            if old in sample.empty_cells and np.isnan(x).any():
                empty_cells[new] = sample.empty_cells[old]
                unreadable |= {new: sample.unreadable[old]} if old in sample.unreadable else {}
    format = sample.format and f"{sample.format}, long"
    lengths = [rows.shape[1]]
    return replace(
        sample,
        arrays=arrays,
        lengths=lengths,
        format=format,
        unreadable=unreadable,
        empty_cells=empty_cells,
    )


def _own_labels(block: np.ndarray, labels: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Without the indices of other variables, along which this one is only repeated."""
    for name in list(labels):
        others = {k: x for k, x in labels.items() if k != name}
        first = block[_firsts(list(others.values()), len(block))]
        if ((block == first) | ((block != block) & (first != first))).all():
            labels = others
    return labels


def _firsts(labels: list[np.ndarray], count: int) -> np.ndarray:
    """For each row, the first with the same labels."""
    each = codes(np.zeros(count), *labels)
    return np.unique(each, return_index=True)[1][each]


def _numbers_rows(name: str, column: np.ndarray) -> bool:
    rises = len(column) >= FEWEST_DRAWS and is_whole(column) and (column[1:] > column[:-1]).all()
    return bool(rises) or name.startswith("Unnamed: ")


def require_wide(mcs: SavedDraws, advice: Callable[[list[str]], str]) -> None:
    """A long table that was not recognised would pool its variables, and hide their dependence."""
    if len(mcs.arrays) > MOST_LONG_COLUMNS or any(x.ndim > 1 for x in mcs.arrays.values()):
        return
    labels = [name for name, x in mcs.arrays.items() if _is_pattern(x)]
    values = [k for k, x in mcs.arrays.items() if k not in labels and (x != x[0]).any()]
    if labels and len(values) == 1:
        raise UsageError(
            f"{mcs.source} seems to be a long table, since {labels[0]} follows a fixed pattern; "
            "is it cut off? If not, name its columns draw, variable and value; "
            f"or, if {values[0]} is one variable, use {advice(labels)}"
        )


def _is_pattern(column: np.ndarray) -> bool:
    """Whether its values come in blocks or by turns, as no draws do."""
    if not (is_text(column) or is_whole(column)):
        return False
    each = codes(column)
    sizes, starts = np.bincount(each), np.flatnonzero(np.diff(each, prepend=-1))
    runs, count = np.c_[each[starts], np.diff(starts, append=len(each))][:-1], len(sizes)
    return count > 1 and sizes.min() >= FEWEST_DRAWS and (runs[count:] == runs[:-count]).all()


def _labels(
    sample: SavedDraws,
    keys: list[str],
    others: list[str],
    draws: np.ndarray | None,
    name: str | None,
    value: str | None,
) -> list[str]:
    """The columns that say which variable a row has: its name first, and then its indices."""
    columns, found, count = sample.arrays, list[str](), 1
    # Otherwise a counter that starts again may be all that marks the chains.
    repeats = draws is not None and (
        any(bare_name(key) in CHAIN_NAMES or key == ".draw" for key in keys) or draws[0] == draws[1]
    )
    for k in sorted(others, key=lambda k: (k != name, not is_text(columns[k]))):
        x = columns[k]
        if is_text(x):
            alone = len(others) + bool(value) == 2
            fits = k == name or ((repeats or alone) and not _RUN.fullmatch(str(x[0])))
        else:
            fits = bool(repeats or value) and x.dtype.kind != "b" and is_whole(x[x == x])
        if not fits:
            continue
        each = codes(*(columns[label] for label in found), x)
        sizes = np.bincount(each)
        if draws is not None:
            regular = not (sizes % (draws.max() + 1)).any()
        else:
            blocks = np.count_nonzero(np.diff(each)) < len(sizes)
            turns = (each[len(sizes) :] == each[: -len(sizes)]).all()
            regular = bool(sizes.min() > 1 and not np.ptp(sizes) and (blocks or turns))
            regular = regular and (bool(value) or len(others) == 2)
        if (regular and len(sizes) > count) or (k == name and value):
            found, count = [*found, k], len(sizes)
    return found


def _rows(labels: list[np.ndarray], keys: list[np.ndarray]) -> np.ndarray | None:
    """Each variable's rows, as (variable, draw), if all have the same draws."""
    variables = codes(*labels)
    draws = codes(*keys) if keys else np.zeros(len(variables), int)
    if np.ptp(np.bincount(variables)):
        return None
    for order in (np.argsort(variables, kind="stable"), np.lexsort((draws, variables))):
        rows = order.reshape(variables.max() + 1, -1)
        if (draws[rows] == draws[rows[0]]).all():
            return rows[np.argsort(rows.min(axis=1))]
    return None


def _word(cell: object) -> str:
    """An index is NA in the rows of a variable that has none."""
    if isinstance(cell, str):
        return "" if cell == "NA" else cell
    return "" if cell != cell else f"{cell:.0f}"
