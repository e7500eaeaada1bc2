"""Failures that may come from the model's description, and not from the sampler.

A counter may be carried in the state, or groups may be numbered in another way than the prior's.
The finding then names the option of `Model` that says so.
"""

from collections.abc import Callable

import numpy as np

from ..comparison.statistics import Statistics
from ..values.labels import by_first_appearance
from ..values.variable import rows_of
from .records import Finding

# The kernel is said to follow a convention if the prior's draws would do so less often than this.
BY_CHANCE = 1e-3
# For the draws of a vector, as (draw, entry): whether each follows a convention.
Convention = Callable[[np.ndarray], np.ndarray]


def bookkeeping(statistics: Statistics, finding: Finding) -> str | None:
    """If it is about a variable that the prior does not draw, but sets or counts."""
    assert finding._index is not None
    places = rows_of(statistics.scorer.variables)
    for factor in statistics.scorer.function(finding._index).factors:
        variable = factor.quantity.source
        steps = np.diff(statistics.mcs[places[variable]][0, :200])
        if variable.role == "params" and statistics.scorer.constant[places[variable]].all():
            what = "is no parameter, but a counter or a cache that the kernel keeps"
        elif variable.role != "test function" and (steps > 0).all() and len(steps) > 20:
            what = "is a counter, as it seems from its rise with every draw"
        else:
            continue
        name = variable.key.split(" of ", 1)[-1] if variable.summary else variable.key
        return f"If {name} {what}, say so with Model(ignore=[{name!r}])"
    return None


def renumbering(statistics: Statistics) -> tuple[str, str] | None:
    """The labels and a sentence, if the prior and the kernel number groups by different rules."""
    scorer, sampler = statistics.scorer, "fit" if "fit" in statistics.sides else "kernel"
    sides = {
        variable: (statistics.mcs[rows].T, statistics.scs[rows].T, scorer.whole[rows].all())
        for variable, rows in rows_of(scorer.variables).items()
        if variable.role == "params" and len(variable.shape) == 1 and variable.size > 1
    }
    for labels, (mcs, scs, whole) in sides.items():
        base = mcs.min()
        ties = (by_first_appearance(mcs).max(axis=1) < labels.size - 1).any()
        if not whole or labels.summary or not ties or base not in (0, 1) or not np.ptp(mcs):
            continue
        rules = [(words, rule(mcs - base), rule(scs - base)) for words, rule in _RULES.items()]
        rules += [
            (f"in the order of {table.name}", _is_sorted(first), _is_sorted(second))
            for table, (first, second, counts) in sides.items()
            if not counts and table.size == np.ptp(mcs) + 1
        ]
        for words, prior, kernel in rules:
            if prior.all() and not kernel.all():
                who, other = "prior", sampler
            elif kernel.all() and prior.mean() ** len(kernel) < BY_CHANCE:
                who, other = sampler, "prior"
            else:
                continue
            return labels.key, (
                f"{labels.name} looks renumbered: the {who} numbers its groups {words}, and the "
                f"{other} does not. If only the partition matters, say so with "
                f"Model(labels=[{labels.key!r}])"
            )
    return None


def _is_sorted(table: np.ndarray) -> np.ndarray:
    steps = np.diff(table, axis=1)
    either = np.array([(steps >= 0).all(axis=1), (steps <= 0).all(axis=1)])
    return either[either.sum(axis=1).argmax()]


def _by_size(labels: np.ndarray) -> np.ndarray:
    sizes = (labels[..., None] == np.arange(labels.shape[1])[:20]).sum(axis=1)
    return (np.diff(sizes, axis=1) <= 0).all(axis=1)


def _without_gaps(labels: np.ndarray) -> np.ndarray:
    return labels.max(axis=1) == by_first_appearance(labels).max(axis=1)


_RULES: dict[str, Convention] = {
    "by first appearance": lambda labels: (by_first_appearance(labels) == labels).all(axis=1),
    "by size": _by_size,
    "without gaps": _without_gaps,
}
