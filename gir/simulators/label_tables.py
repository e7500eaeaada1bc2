"""Which parameters go with `Model(labels=...)`: those with an entry for each label, such as mu[k].

When the labels are renumbered these have to follow, and a vector of the same length by chance must
not. So the labels are shifted by one, with each choice of tables, until the data stay as they were.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import UsageError, unknown
from ..values.batch import ValueBatch
from ..values.form import Fixed, Form, with_part
from ..values.irregular import Irregular
from ..values.labels import Renumbering
from ..values.ragged import Ragged
from ..values.walking import fingerprint
from .dependency_probe import simulated
from .joint import Joint

DRAWS, MOST_CHOICES = 6, 256
SIGNIFICANT = 5.0  # A z-score that chance does not reach.
Table = tuple[Fixed, tuple[int, ...]]  # With the axes that the labels index.


def renumberings(
    joint: Joint, forms: Sequence[Form], draws: Sequence[ValueBatch], seed: int
) -> list[Renumbering]:
    read = forms[0].read(draws[0]) | forms[1].read(draws[1])
    parts = {part.name: part for form in forms[:2] for part in form.parts}
    found, used = [], set[tuple[str, int]]()
    for name in joint.model.labels:
        part = parts.get(name)
        if name not in read and isinstance(part, Irregular):
            continue  # A list of groups is read as a partition already.
        if name not in read:
            raise unknown("name in labels", name, read)
        labels = read[name].values if isinstance(read[name], Ragged) else read[name]
        known = labels[np.isfinite(labels)].astype(float)
        if labels.ndim < 2 or (known != known.round()).any():
            raise UsageError(
                f"labels names {name}, which must be a vector with a whole number or a text for "
                "each item; the vectors with an entry for each group are found from it"
            )
        base, count = int(known.min()), int(np.ptp(known)) + 1
        tables = []
        for table in forms[0].parts:
            if isinstance(table, Fixed) and table.name not in joint.model.labels:
                axes = [k for k, n in enumerate(table.shape) if n == count]
                if axes := [k for k in axes if (table.name, k) not in used]:
                    tables.append((table, tuple(axes)))
        if isinstance(part, Fixed) and part.role == "params" and tables:
            tables = _indexed_by_labels(joint, forms[0], draws[0], part, base, count, tables, seed)
        used |= {(table.name, axis) for table, axes in tables for axis in axes}
        found.append(Renumbering(name, base, tuple((t.name, axes) for t, axes in tables)))
    return found


def _indexed_by_labels(
    joint: Joint,
    form: Form,
    pilot: ValueBatch,
    labels: Fixed,
    base: int,
    count: int,
    tables: Sequence[Table],
    seed: int,
) -> list[Table]:
    params = pilot.take(np.arange(DRAWS))
    read = form.read(params)

    def data(params: ValueBatch, choice: Sequence[Table]) -> Any:
        for table, axes in choice:
            params = with_part(params, table, np.roll(read[table.name], 1, np.add(axes, 1)))
        try:
            return [fingerprint(simulated(joint, p, seed, k)[0]) for k, p in enumerate(params.rows)]
        except Exception:  # The model cannot reach such a state.
            return None

    before = data(params, [])
    shifted = ((read[labels.name] - base + 1) % count + base).astype(labels.dtype)
    relabelled = with_part(params, labels, shifted)
    unread = [table for table in tables if data(params, [table]) == before]
    read_tables = [table for table in tables if table not in unread]
    options = ([(table, some) for some in _subsets(axes)] for table, axes in read_tables)
    choices = ([t for t in each if t[1]] for each in itertools.product(*options))
    choices = (c for c in itertools.islice(choices, MOST_CHOICES) if data(relabelled, c) == before)
    whole = form.read(pilot)
    sizes = (whole[labels.name].reshape(pilot.size, 1, -1) == base + np.arange(count)[:, None]).sum(
        2
    )
    weights = [(t, axes) for t, axes in unread if _goes_with(whole[t.name], axes, sizes)]
    # If no choice serves, as when the simulator draws group by group, all that it reads follow.
    return next(choices, read_tables) + weights


def _subsets(axes: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [s for size in range(len(axes), -1, -1) for s in itertools.combinations(axes, size)]


def _goes_with(table: np.ndarray, axes: tuple[int, ...], sizes: np.ndarray) -> bool:
    """For what the data do not show: whether its entries are alike, or vary with their groups."""
    entries = (
        np.moveaxis(table, axes[-1] + 1, 1).reshape(*sizes.shape, -1).mean(axis=2, dtype=float)
    )
    ranks = entries.argsort(axis=1).argsort(axis=1) - (sizes.shape[1] - 1) / 2
    together = ((ranks - ranks.mean(axis=0)) * (sizes - sizes.mean(axis=0))).sum(axis=1)

    def significant(x: np.ndarray) -> bool:
        return bool((abs(x.sum(axis=0)) > SIGNIFICANT * np.sqrt((x**2).sum(axis=0))).any())

    return significant(together) or not significant(ranks)
