"""Finding a kernel that uses the same random numbers at every call.

A package with a default such as `seed = 12345` does that, often inside compiled code. Its formulas
may be right, so a failure must name this cause and not those. The sign of it is that other random
streams give the same new values, which shows in any language.
"""

import time

import numpy as np

from ...guard.global_state import quietly
from ...guard.guarded_call import Interruption
from ...guard.time_limit import within
from ...result.records import Finding
from ...simulators.dependency_probe import differs
from ...simulators.randomness import HOW_TO_SEED, Purpose, stream
from ...values.form import Part
from ...values.variable import rows_of
from .setup import Setup

STATES, FEWEST_MOVES = 24, 6  # A step has to repeat itself in this many moves, and in all.
SECONDS = 5.0


def repeated_numbers(setup: Setup) -> Finding | None:
    """A finding on the first step that repeats itself; or None, also if that cannot be told."""
    try:
        return within(time.time() + SECONDS, lambda: _search(setup))
    except (Exception, Interruption):
        return None


def _search(setup: Setup) -> Finding | None:
    # What is constant under the prior, such as a count of moves, has a finding of its own.
    rows = rows_of(setup.layout.variables)
    constant = {v.key for v, at in rows.items() if setup.scorer.constant[at].all()}
    parts = [part for part in setup.layout.forms[0].parts if part.name not in constant]
    # For each step, how often it repeated its move of each part that it has not been seen to vary.
    repeats = {who: dict.fromkeys(parts, 0) for who, _ in setup.transition.steps}
    for k in range(STATES):
        with stream(setup.seed, Purpose.REPEATING, 3 * k) as rng:
            params = setup.joint.params(rng)
            data = setup.joint.data(rng, params)
        for who, counts in repeats.items():
            if not counts:
                continue
            (first, mark), (second, same_mark) = (
                _stepped(setup, who, params, data, 3 * k + j) for j in (1, 2)
            )
            moved = [p for p in counts if not _is_same(p, params, first)]
            if moved and mark == same_mark:  # It has set numpy's global seed to a constant.
                return _finding(who, moved, "sets numpy's global seed")
            if any(not _is_same(part, first, second) for part in counts):
                counts = repeats[who] = {
                    p: n
                    for p, n in counts.items()
                    if _is_same(p, first, second) and (n or p in moved)
                }
            counts |= {part: counts[part] + 1 for part in moved if part in counts}
            if repeated := [part for part in counts if counts[part] >= FEWEST_MOVES]:
                return _finding(who, repeated, "gives the same values whatever the seed")
    return None


def _stepped(
    setup: Setup, who: str, params: object, data: object, index: int
) -> tuple[object, float]:
    """The params after one step, and the next number of numpy's global generator."""
    with stream(setup.seed, Purpose.REPEATING, index) as rng, quietly():
        return setup.transition.only(who)(rng, params, data, None), np.random.random()


def _is_same(part: Part, first: object, second: object) -> bool:
    """Up to rounding, so that a step which computes sigma from tau does not count as a move."""
    return not differs(part, first, second).any()


def _finding(who: str, parts: list[Part], sign: str) -> Finding:
    names = [part.name for part in parts]
    message = (
        f"{who} repeats its random numbers: from the same params and data, it {sign} "
        f"({', '.join(names[:4])}). Unless that move is meant to draw none, this explains all "
        f"else, and its formulas may be right. {HOW_TO_SEED}"
    )
    return Finding(message, names, _hinted=True)
