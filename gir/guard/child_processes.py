"""Child processes that leave Ctrl-C to their parent, and do not outlive it."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .crash_record import BEGAN, CrashRecord

_SET_PARENT_DEATH_SIGNAL = 1


@contextmanager
def starting() -> Iterator[None]:
    """A child that starts now holds Ctrl-C back until `adopted`, and so prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def adopted(parent: int, path: str) -> CrashRecord:
    """In the child, once it has chosen what Ctrl-C does: its side of the crash record."""
    if os.name == "posix":
        _end_with(parent)
    crash_record = CrashRecord(path)
    crash_record.unlink()
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    return crash_record


def _end_with(parent: int) -> None:
    def guard() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if sys.platform == "linux":  # This holds even in compiled code that never returns.
        import ctypes

        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(9))
    if sys.platform != "linux" or os.getppid() != parent:
        threading.Thread(target=guard, daemon=True).start()


def died(crash_record: CrashRecord, code: int) -> str:
    """What ended a child, from its exit code and its crash record."""
    from .guarded_call import given

    names = {-each.value: each.name for each in signal.Signals}
    how = f"the signal {names[code]}" if code in names else f"exit status {code}"
    if not crash_record.header[BEGAN]:
        return f"the process ended with {how}, outside any call of the model or the kernel"
    who, inputs = crash_record.call()
    return f"the process ended with {how} in {who}{given(inputs)}"
