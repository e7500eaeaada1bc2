"""Which chain of a batch R or Octave is working on, for time limits and error messages.

The guard sees a whole batch as one call. The interpreter marks the start of each chain's call in a
file, so that each can be timed, and the input shown of the one that hangs or raises.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from ...guard.crash_record import BEGAN, DEADLINE, PATIENCE
from ...guard.guarded_call import LEAST_PATIENCE, TIMES_USUAL, Interruption, this_thread
from ...guard.time_limit import GRACE
from ...values.batch import part
from ...values.variable import Notation
from ...values.walking import Written


class BatchProgress:
    """`marked` counts the calls that have begun, and `usual` is how long one takes."""

    def __init__(
        self,
        marked: Callable[[], int],
        inputs: Sequence[Any],
        size: int,
        usual: float,
        notation: Notation,
    ) -> None:
        self.notation = notation
        self.marked, self.inputs, self.size, self.usual = marked, inputs, size, usual
        self.before, self.chain, self.guard = marked(), -1, this_thread.guard
        self.began = self.since = time.time()

    def __call__(self) -> None:
        """At the time limit, a batch that is getting on is cut as not stuck."""
        header, now, was = self.guard.crash_record.header, time.time(), self.chain
        if not self.locate() or not self.guard.current:
            return
        if was >= 0:
            self.usual = max(self.usual, (now - self.since) / (self.chain - was))
            if now > max(header[DEADLINE], self.began) + GRACE:
                raise Interruption
        header[BEGAN] = self.since = now if self.chain else self.began
        header[PATIENCE] = LEAST_PATIENCE + TIMES_USUAL * self.usual

    def locate(self) -> bool:
        """Whether it has come to another chain."""
        chain = min(max(self.marked() - self.before - 1, 0), self.size - 1)
        if chain == self.chain:
            return False
        self.chain = chain
        if self.guard.current:
            self.guard.current = (who := self.guard.current[0]), (inputs := self.given())
            if self.guard.crash_record.path:
                self.guard.crash_record.note(who, tuple(x and str(x) for x in inputs))
        return True

    def given(self) -> list[Written | None]:
        return [x if x is None else self.notation.show(part(x, self.chain)) for x in self.inputs]


def while_loading(seconds: float) -> Callable[[], None]:
    """A script that is loaded again within a call is not stuck, for this long."""
    header, until = this_thread.guard.crash_record.header, time.time() + seconds

    def meanwhile() -> None:
        if header[BEGAN] and time.time() < until:
            header[BEGAN] = time.time()

    return meanwhile
