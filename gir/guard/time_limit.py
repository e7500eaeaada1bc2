"""Holding the user's code to a time limit, as far as a process can do that from within.

A second thread raises an exception in the call that overruns. The main thread can also be woken
from a sleep or a wait, by the signal of Ctrl-C, which every system has. Any other thread cannot,
so it hands its work to a helper that it can abandon. Compiled code that keeps the interpreter's
lock stops all of this; only another process can end it.
"""

import contextvars
import ctypes
import logging
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from .crash_record import DEADLINE, LOOK_SECONDS, OverrunTimer
from .global_state import evict
from .guarded_call import CallGuard, Interruption, given, hung, this_thread

T = TypeVar("T")
# Seconds that a call may overrun before it is interrupted, and before it is given up.
GRACE, HOPELESS = 1.0, 2.0
_HELPER = "gir-helper"


def within(deadline: float, work: Callable[[], T]) -> T:
    """The result of `work`. A call that overruns the deadline raises `Interruption`."""
    guard = this_thread.guard
    header, outer = guard.crash_record.header, guard.crash_record.header[DEADLINE]
    header[DEADLINE] = deadline
    try:
        with on_guard():
            watched = _on_main() or threading.current_thread().name == _HELPER
            return work() if deadline == math.inf or watched else _on_a_helper(guard, work)
    finally:
        header[DEADLINE] = outer
        if this_thread.guard is guard:
            guard.cut = None


def _on_main() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def on_guard() -> Iterator[None]:
    """Sets up what `within` needs. Around many uses of that, it saves each of them the cost."""
    guard = this_thread.guard
    if guard.guarded:
        yield
        return
    guard.guarded = True
    try:
        with _no_exit(guard), _main_thread_guard(guard) if _on_main() else nullcontext():
            yield
    finally:
        guard.guarded = False


@contextmanager
def _main_thread_guard(guard: CallGuard) -> Iterator[None]:
    done, before = threading.Event(), signal.getsignal(signal.SIGINT)
    wakes = callable(before) or before == signal.SIG_IGN

    def on_signal(*arguments: Any) -> None:
        if guard.cut and guard.current:
            raise guard.cut
        if callable(before) and not guard.cut:
            before(*arguments)

    def watch_for_overruns() -> None:
        while not _interrupt_overrun(guard, threading.main_thread(), done, wakes):
            if not guard.crash_record.path:
                logging.getLogger("gir").warning(
                    "gir: %s It cannot be interrupted in this process; with jobs=2, or on the "
                    "command line, it can.",
                    hung(guard.crash_record, guard.current) or "A call is past the time limit.",
                )
            while guard.cut and not done.wait(LOOK_SECONDS):
                pass

    thread = threading.Thread(target=watch_for_overruns, name="gir-guard", daemon=True)
    try:
        if wakes:
            signal.signal(signal.SIGINT, on_signal)
        thread.start()
        yield
    finally:
        try:
            done.set()
            if thread.is_alive():
                thread.join()
        finally:
            if signal.getsignal(signal.SIGINT) is on_signal:
                signal.signal(signal.SIGINT, before)


def _on_a_helper(guard: CallGuard, work: Callable[[], T]) -> T:
    outcome, done, context = Future[T](), threading.Event(), contextvars.copy_context()

    def help_out() -> None:
        this_thread.guard = guard
        try:
            outcome.set_result(context.run(work))
        except BaseException as error:
            outcome.set_exception(error)
        done.set()

    helper = threading.Thread(target=help_out, name=_HELPER, daemon=True)
    helper.start()
    if _interrupt_overrun(guard, helper, done, wakes=False):
        return outcome.result()
    # In Python 3.11, traced code spins until some thread takes an exception that was sent.
    with suppress(Interruption):
        _cut(threading.current_thread())
        while True:
            pass
    evict(helper)
    this_thread.guard = CallGuard()
    raise guard.cut or Interruption


def _interrupt_overrun(
    guard: CallGuard, thread: threading.Thread, done: threading.Event, wakes: bool
) -> bool:
    """Until the work is `done`; or False if it cannot be made to end."""
    patrol = OverrunTimer(guard.crash_record)
    while not done.wait(LOOK_SECONDS):
        overrun = patrol.overrun()
        if overrun >= HOPELESS:
            return False
        if overrun >= GRACE:
            guard.cut = guard.cut or Interruption(
                "max_seconds", hung(guard.crash_record, guard.current)
            )
            if wakes and os.name == "posix":
                os.kill(os.getpid(), signal.SIGINT)
            elif wakes:  # On Windows os.kill would end the process.
                signal.raise_signal(signal.SIGINT)
            elif guard.current:
                _cut(thread)
    return True


def _cut(thread: threading.Thread) -> None:
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    raise_in(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(Interruption))


@contextmanager
def _no_exit(guard: CallGuard) -> Iterator[None]:
    """C's exit(0) would end a test suite with success. With glibc, it is made an error."""
    libc: Any = ctypes.CDLL(None) if os.name == "posix" and not guard.crash_record.path else None
    if not hasattr(libc, "gnu_get_libc_version"):
        yield
        return
    armed = os.getpid()

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p)
    def at_exit(_: object) -> None:
        if guard.current and armed == os.getpid() and this_thread.guard is guard:
            who, inputs = guard.current
            os.write(2, f"gir: error: {who} ended the process{given(inputs)}\n".encode())
            os._exit(2)

    handle = ctypes.cast(at_exit, ctypes.c_void_p)
    libc["__cxa_atexit"](at_exit, None, handle)
    try:
        yield
    finally:
        armed = 0
        libc["__cxa_finalize"](handle)
