"""Borrowing state that belongs to the whole process: warning filters, BLAS threads, global seeds.

A lock lets one thread at a time change it, and each change is undone afterwards.
"""

import functools
import gc
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from .crash_record import DEADLINE, LOOK_SECONDS
from .guarded_call import Interruption, this_thread

COLLECT_AFTER = 50_000  # New objects.
_TURN = threading.Lock()
# The thread whose turn it is, with what it has changed, in order.
_changes: dict[threading.Thread, list[ExitStack]] = {}


@contextmanager
def with_global_lock(change: AbstractContextManager[Any]) -> Iterator[None]:
    me = threading.current_thread()
    first = me not in _changes
    while first and not _TURN.acquire(timeout=LOOK_SECONDS):
        if time.time() > this_thread.guard.crash_record.header[DEADLINE]:
            raise Interruption
    stacks = _changes.setdefault(me, [])
    try:
        with ExitStack() as stack:
            stacks.append(stack)
            stack.enter_context(change)
            yield
    finally:
        stacks.pop()
        if first and _changes.pop(me, None) is not None:
            _TURN.release()


def evict(thread: threading.Thread) -> None:
    """End the turn of a thread that will not come back."""
    if (stacks := _changes.pop(thread, None)) is not None:
        for stack in stacks[::-1]:
            stack.close()
        _TURN.release()


def quietly() -> AbstractContextManager[None]:
    return with_global_lock(warnings.catch_warnings(action="ignore"))


def fewer_collections() -> AbstractContextManager[None]:
    """A batch keeps thousands of small objects, which Python would search for garbage too often."""
    return with_global_lock(_collecting_after(COLLECT_AFTER))


@contextmanager
def _collecting_after(allocations: int) -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], allocations))
    try:
        yield
    finally:
        gc.set_threshold(*before)


def is_quiet() -> bool:
    """Whether all warnings are being ignored, as within `quietly`."""
    return warnings.filters[:1] == [("ignore", None, Warning, None, 0)]


class _OneBlasThread:
    """Threads share this setting: the first to come makes it and the last to go undoes it."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    @functools.cached_property
    def pools(self) -> Any:
        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.limit = self.pools.limit(limits=1)
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
