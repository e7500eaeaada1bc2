"""Integrals over the real line of a smooth function that is known in logarithms.

The trapezoid rule halves its step until the sum settles. It needs few calls of the function.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from .reasons import Reason, Untraceable

DEPTH = 26.0  # Nodes end this far below the largest, in logs.
# The trapezoid rule's error is about the square of what a halving of its step changes.
SETTLED, MOST_NODES, FEWEST_NODES = 1e-5, 700, 7
BEND = 4.0  # Nodes spread out beyond this many widths from the centre, for heavy tails.


def nodes(
    log_f: Callable[[float], Generator[Any, Any, float]], centre: float, width: float = 1.0
) -> Generator[Any, Any, tuple[np.ndarray, np.ndarray]]:
    """Points, and the logs of their terms in the integral. They are visited from the centre out."""
    calls, step, total = 0, 1.0, math.nan
    terms: dict[float, float] = {}

    def at(u: Any) -> Any:
        return centre + width * BEND * np.sinh(u / BEND)

    while True:
        for direction in (step, -step):
            u, last = 0.0, -math.inf
            while True:
                if u not in terms:
                    if (calls := calls + 1) > MOST_NODES or abs(u) > 30 * BEND:
                        raise Untraceable(Reason.LATENT)
                    term = (yield from log_f(float(at(u)))) + math.log(math.cosh(u / BEND))
                    terms[u] = -math.inf if math.isnan(term) else term
                if terms[u] <= min(last, max(terms.values()) - DEPTH) and u:
                    break
                u, last = u + direction, terms[u]
        us, logs = np.array(list(terms.items())).T
        previous, total = total, float(np.logaddexp.reduce(logs)) + math.log(step)
        if (logs > logs.max() - DEPTH).sum() < FEWEST_NODES:
            centre, width, terms, total = float(at(us[logs.argmax()])), width / 4, {}, math.nan
        elif abs(total - previous) < SETTLED:
            return at(us), logs + math.log(step * width)
        else:
            step /= 2
