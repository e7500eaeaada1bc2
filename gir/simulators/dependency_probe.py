"""The dependency probe: finding out what a user's function reads, without seeing its code.

The function is called twice with the same random numbers, the second time with one part of its
input taken from another draw. If its result differs, it reads that part.
"""

import functools
import math
import random
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..guard.global_state import quietly
from ..guard.guarded_call import Interruption
from ..guard.time_limit import within
from ..values.batch import ValueBatch
from ..values.form import Part, get, put
from ..values.kinds import like, numbers
from ..values.layout import Layout
from ..values.precision import fits_single
from ..values.walking import fingerprint
from .joint import Joint
from .randomness import Purpose, stream

# Draws that are compared; and how many before the data are taken not to depend on the params.
PAIRS, MOST_PAIRS = 12, 100


def depends_on(
    part: Part,
    values: Sequence[Any],
    changes: Callable[[int, Any], bool],
    mask: np.ndarray | None = None,
    tries: int | None = None,
    seconds: float = math.inf,
    if_broken: bool = True,
) -> bool:
    """Whether a function reads `part` of the params or data, or the coordinates in its `mask`.

    `changes(k, value)` calls it with `value` in place of `values[k]`, and says if that changed its
    result. The mixed value may be one that the model cannot reach, on which the function raises,
    or a slice sampler loops for more than `seconds`. The answer is then `if_broken`.
    """

    def quiet(k: int) -> bool:
        own, other = get(values[k], part.path), get(values[k - 1], part.path)
        other = other if mask is None or mask.all() else like(own, np.where(mask, other, own))
        with quietly():
            return changes(k, put(values[k], part.path, other))

    for k in range(len(values[:tries])):
        try:
            if within(time.time() + seconds, functools.partial(quiet, k)):
                return True
        except (Exception, Interruption) as error:
            if isinstance(error, Interruption) and error.stopped == "interrupt":
                raise
            return if_broken
    return False


def differs(part: Part, first: Any, second: Any) -> np.ndarray:
    """Where a part differs between two states, by more than the rounding of a float32."""
    values = get(first, part.path), get(second, part.path)
    a, b = map(numbers, values)
    if a is None or b is None or a.shape != b.shape:
        return np.array(fingerprint(values[0]) != fingerprint(values[1]))
    single = fits_single(a) or fits_single(b)
    return np.asarray(~np.isclose(a, b, rtol=1e-6 if single else 1e-9, atol=0, equal_nan=True))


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
    states = [x.take(np.arange(min(2 * PAIRS, x.size))).rows for x in (params, data)]
    side = int(part.role == "data")

    def changes(k: int, value: Any) -> bool:
        own = [ValueBatch([rows[k]]) for rows in states]
        mixed = [ValueBatch([value]) if j == side else x for j, x in enumerate(own)]
        return fingerprint(joint.tests(*own).rows[0]) != fingerprint(joint.tests(*mixed).rows[0])

    return bool(joint.functions) and depends_on(part, states[side], changes)


def _print(data: Any, part: Part) -> int:
    return fingerprint(get(data, part.path))
