"""What the model's functions read, found by calling them twice with the same random numbers."""

import random
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..guard.turns import quietly
from ..values.batch import ValueBatch
from ..values.form import Part, get, put
from ..values.layout import Layout
from ..values.walking import fingerprint
from .joint import Joint
from .randomness import Purpose, stream

# Draws that are compared; and how many before the data are taken not to depend on the params.
PAIRS, MOST_PAIRS = 12, 100


def simulated(joint: Joint, params: Any, seed: int, index: int) -> tuple[Any, tuple[float, ...]]:
    """Data from fixed random numbers, and a mark of how many of those were used."""
    with stream(seed, Purpose.PROBE, index) as rng, quietly():
        return joint.data(rng, params), (rng.random(), np.random.random(), random.random())


def dependent_parts(
    joint: Joint, parts: Sequence[Part], params: ValueBatch, seed: int
) -> tuple[bool, list[Part]]:
    """Whether other params give other data; and the parts of the data for which that is certain.

    Where the params change how many random numbers are used, even a covariate comes out different.
    """
    differs, certain = False, set()
    for k in range(0, min(2 * MOST_PAIRS, params.size - 1), 2):
        own, other = params.take(np.array([k, k + 1])).rows
        (a, used), (again, _), (b, also_used) = (
            simulated(joint, p, seed, k) for p in (own, own, other)
        )
        differing = [p for p in parts if _print(a, p) != _print(b, p)]
        differs |= bool(differing)
        certain |= {
            p.name for p in differing if used == also_used and _print(a, p) == _print(again, p)
        }
        if len(certain) == len(parts) or (differs and (len(parts) == 1 or k >= 2 * PAIRS)):
            break
    return differs, [part for part in parts if part.name in certain]


def unread(joint: Joint, layout: Layout, params: ValueBatch, data: ValueBatch) -> list[str]:
    """The names of what cannot be scored, and is read by none of the user's test functions."""
    parts = (part for part in layout.unread if not _is_covered(joint, part, params, data))
    return [name for part in parts for name in layout.unread[part]]


def _is_covered(joint: Joint, part: Part, params: ValueBatch, data: ValueBatch) -> bool:
    """Whether a log-likelihood or test function changes with this part of the state."""
    for k in range(min(2 * PAIRS, params.size - 1) * bool(joint.functions)):
        own, other = ([x.rows[j] for x in (params, data)] for j in (k, k + 1))
        at, mixed = int(part.role == "data"), list(own)
        mixed[at] = put(own[at], part.path, get(other[at], part.path))
        before = joint.tests(*_singly(own))
        # A function that raises on the mixed state has read it.
        after = joint.tests(*_singly(mixed), ValueBatch([{}]))
        if fingerprint(before.rows[0]) != fingerprint(after.rows[0]):
            return True
    return False


def _singly(state: Iterable[Any]) -> tuple[ValueBatch, ValueBatch]:
    params, data = state
    return ValueBatch([params]), ValueBatch([data])


def _print(data: Any, part: Part) -> int:
    return fingerprint(get(data, part.path))
