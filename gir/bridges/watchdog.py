"""An end to the tuning of a library's sampler, whose transitions may grow without limit.

A wrong kernel can have all its proposals rejected. Its step size then falls at each transition, and
Hamiltonian Monte Carlo takes ever more steps to cover its trajectory.
"""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from ..errors import UsageError
from ..guard.crash_record import DEADLINE
from ..guard.guarded_call import Interruption, this_thread
from ..guard.time_limit import within

T = TypeVar("T")
# A transition may take this many times as long as the fastest did: NUTS makes 1 to 1,023 steps.
SLOWDOWN = 1000
# Seconds: of processor time beyond that, over a run of transitions; of waiting for one transition
# beyond that; and of waiting for the first, which may compile.
EXCESS, PATIENCE, FIRST_PATIENCE = 3.0, 60.0, 1800.0


@dataclass
class _Pace:
    fastest: float = math.inf
    excess: float = 0.0


_PACES: ContextVar[dict[str, _Pace] | None] = ContextVar("paces", default=None)


def with_watchdog(tune: Callable[[], T]) -> T:
    """The result of `tune`, whose `timed` transitions are held to the limits meanwhile."""
    token = _PACES.set(defaultdict(_Pace))
    try:
        return within(sys.float_info.max, tune)
    except Interruption as cut:
        if cut.stopped == "interrupt":
            raise KeyboardInterrupt from None
        raise UsageError(
            "a transition of the sampler did not return while it was tuned. Look for a loop that "
            "cannot end, or for a step size that has collapsed: switch its adaptation off, and "
            "check again"
        ) from None
    finally:
        _PACES.reset(token)


def timed(who: str, transitions: Callable[[], T], count: int = 1) -> T:
    """Make `count` transitions. Outside `with_watchdog` it is the check that limits their time."""
    if (paces := _PACES.get()) is None:
        return transitions()
    pace, began, used = paces[who], time.time(), time.process_time()
    allowed = SLOWDOWN * pace.fastest * max(count, 1)
    patience = PATIENCE + allowed if allowed < math.inf else FIRST_PATIENCE
    this_thread.guard.crash_record.header[DEADLINE] = began + patience
    result = this_thread.guard.call(who, (), transitions)
    this_thread.guard.crash_record.header[DEADLINE] = sys.float_info.max
    # Other processes add to the one clock, and other threads to the other.
    seconds = time.time() - began
    pace.excess = max(pace.excess + min(seconds, time.process_time() - used) - allowed, 0)
    pace.fastest = min(pace.fastest, seconds)
    if pace.excess > EXCESS:
        raise UsageError(
            f"{who} became over {SLOWDOWN:,} times as slow while it was tuned. That happens when "
            "its step size collapses because even tiny steps are rejected, which suggests a wrong "
            "kernel. Switch the adaptation off (adapt_step_size=False) or fix the number of "
            "steps, and check again"
        )
    return result
