"""The one rule for which columns count draws or name chains, in files and in arrays alike."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

K = TypeVar("K")
CHAINS = {"chain", "chains", "chainid", "chainno"}
# A column with one of these names is a counter only if it counts: "state" may be a variable.
COUNTERS = {"iteration", "iter", "it", "draw", "sample", "state", "step", "gen", "generation"}
COUNTERS |= {"index", "row", "id", "i", "t", "x", "1", "unnamed0"}
# Under any other name it has to rise this many times, and in runs of this length: no chain would.
FEWEST_STEPS, SHORTEST_RUN = 8, 20


def bare(name: str) -> str:
    """So that .chain, chain__ and Chain are one name."""
    return re.sub(r"[\W_]", "", name).lower()


def by_chain(labels: Sequence[object] | np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The order that puts the draws chain after chain, and the chains' lengths."""
    groups = np.unique(np.asarray(labels), return_inverse=True)[1]
    return np.argsort(groups, kind="stable"), np.bincount(groups).tolist()


def counters(
    columns: Mapping[K, tuple[str, np.ndarray]], lengths: Sequence[int], known: bool
) -> tuple[list[K], list[int]]:
    """Which of these named columns count; and the lengths of the chains.

    Unless the chains are `known`, a counter that starts again marks a new one.
    """
    found, starts = [], np.cumsum([0, *lengths[:-1]])
    for key, (name, column) in columns.items():
        if _counts(column.astype(float, copy=False), starts, bare(name) in COUNTERS):
            found.append(key)
            if not known:
                starts = np.union1d(starts, 1 + np.flatnonzero(column[1:] <= column[:-1]))
    return found, np.diff(starts, append=sum(lengths)).tolist()


def _counts(column: np.ndarray, starts: np.ndarray, named: bool) -> bool:
    """Whether whole numbers rise evenly, but for fresh starts. If `named`, gaps are allowed."""
    if not np.isfinite(column).all() or (column != np.round(column)).any():
        return False
    steps = np.delete(np.diff(column), starts[1:] - 1)
    if not len(steps) or (named and (steps > 0).all()):
        return named
    # Evenly, and in runs of one length but for the last: a Markov chain does neither.
    runs = np.diff(np.flatnonzero(np.r_[True, np.diff(column) <= 0]))
    again = column[1:][np.diff(column) <= 0]
    even = len(np.unique(steps[steps > 0])) == 1 and (again == column[0]).all()
    regular = not len(runs) or runs.min() >= SHORTEST_RUN or (named and np.ptp(runs) == 0)
    return even and regular and (named or len(steps) >= FEWEST_STEPS)
