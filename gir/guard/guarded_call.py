"""Calling one of the user's functions, so that whatever befalls it can be told with its input."""

import threading
from collections.abc import Callable, Sequence
from time import time
from typing import Any

from ..errors import Died
from ..values.serialising import serialised
from ..values.walking import show
from .crash_record import BEGAN, NOTED, PATIENCE, CrashRecord

# A call is stuck once it has taken this many seconds, and this many times as long as the longest
# of its function's recent calls, whose weight falls by DECAY a call.
LEAST_PATIENCE, TIMES_USUAL, DECAY = 0.25, 4, 0.98
QUICK = 0.01  # Seconds.


class Interruption(KeyboardInterrupt):
    """The run has to end: at its time limit, or at Ctrl-C. `stuck` tells of a call that hung."""

    def __init__(self, stopped: str = "max_seconds", stuck: str = "") -> None:
        super().__init__(stopped, stuck)
        self.stopped, self.stuck = stopped, stuck

    def __str__(self) -> str:
        return self.stuck


def as_interruption(error: KeyboardInterrupt) -> Interruption:
    return (
        error.with_traceback(None) if isinstance(error, Interruption) else Interruption("interrupt")
    )


def _shown(inputs: Sequence[Any]) -> list[str]:
    """A fit gets no params, and has None in their place."""
    pairs = zip(("params", "data"), inputs, strict=False)
    return [f"{name} = {show(value)}" for name, value in pairs if value is not None]


def given(inputs: Sequence[Any]) -> str:
    return ", given " * bool(inputs) + " and ".join(_shown(inputs))


def hung(crash_record: CrashRecord, call: tuple[str, Sequence[Any]] | None = None) -> str:
    """A sentence on the call that is running, if it is stuck."""
    if not crash_record.is_stuck:
        return ""
    who, inputs = call or crash_record.call()
    return (
        f"{who[0].upper()}{who[1:]} had not returned after {crash_record.seconds:.1f} s"
        f"{given(inputs)}. "
        "Look for a loop that cannot end on that input; if the call is only slow, allow more time."
    )


class CallGuard:
    """Makes calls of the user's functions, and keeps the crash record. Each thread has one."""

    def __init__(self, crash_record: CrashRecord | None = None) -> None:
        self.crash_record = crash_record or CrashRecord()
        self.current: tuple[str, Sequence[Any]] | None = None
        # Set by whoever is about to interrupt the present call.
        self.cut: Interruption | None = None
        self.guarded = False
        self.forget()

    def note(self, who: str, params: Any, data: Any, shared: Sequence[Any]) -> None:
        """Record the input of the next call, if another process is there to read it."""
        if self.crash_record.path:
            self.crash_record.note(who, (serialised(params, shared), serialised(data, shared)))

    def call(
        self, who: str, inputs: Sequence[Any], function: Callable[..., Any], *arguments: Any
    ) -> Any:
        """`inputs` are the params and the data of which the `arguments` hold copies.

        A function that works through many chains may narrow `current` to the one that it is at.
        """
        header, outer = self.crash_record.header, self.current
        if self.usual:
            header[PATIENCE] = LEAST_PATIENCE + TIMES_USUAL * self.usual.get(who, 0.0)
        self.current = who, inputs
        try:
            header[BEGAN] = began = time()
            returned = function(*arguments)
            if self.cut:  # The function caught the interruption, and went on.
                raise self.cut
        except BaseException as error:
            cause = self.cut or self._explained(error, *self.current)
            if cause is error:
                raise
            raise cause from error
        finally:
            header[NOTED], self.current = 0.0, outer
            header[BEGAN] = time() if outer else 0.0
        if (taken := time() - began) > QUICK or who in self.usual:
            self._note_duration(who, taken)
        return returned

    def _note_duration(self, who: str, taken: float) -> None:
        if who not in self.compiled:  # The first call that is not quick may have been compiling.
            self.compiled.add(who)
            self.usual[who] = 0.0
        elif (usual := max(taken, DECAY * self.usual.get(who, 0.0))) > QUICK:
            self.usual[who] = usual
        else:
            self.usual.pop(who, None)

    def forget(self) -> None:
        """How long calls take, as at the start of a check."""
        self.usual: dict[str, float] = {}
        self.compiled: set[str] = set()
        self.crash_record.header[PATIENCE] = LEAST_PATIENCE

    def _explained(self, error: BaseException, who: str, inputs: Sequence[Any]) -> BaseException:
        if isinstance(error, KeyboardInterrupt):
            return (
                error
                if isinstance(error, Interruption)
                else Interruption("interrupt", hung(self.crash_record, self.current))
            )
        if isinstance(error, Died):  # Its message has the input.
            return error
        if isinstance(error, SystemExit):  # Its status would pass for a verdict.
            error = RuntimeError("the code being checked called sys.exit")
        error.add_note("\n  ".join([f"gir: raised in {who}", *_shown(inputs)]))
        return error


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.guard = CallGuard()


this_thread = _ThisThread()
