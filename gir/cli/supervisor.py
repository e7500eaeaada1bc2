"""Running a command in a child process, so that it has an answer whatever the user's code does.

The child does all the work and the printing. The supervisor speaks only if the child dies, or is
stuck where it cannot interrupt itself.
"""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..guard.child_processes import adopted, died, starting
from ..guard.crash_record import LOOK_SECONDS, CrashRecord, OverrunTimer
from . import BAD_INPUT, interrupted, say, whole_process

# Seconds that the child gets to end a call by itself, and to exit once it has answered.
OVERRUN, EXIT = 2.5, 5.0
# One Ctrl-C reaches the child twice within this time: from the terminal, and from the supervisor.
SAME_KEY = 0.5
# These come from outside, such as from a job scheduler, which expects to see them in the status.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP")


def supervise(argv: Sequence[str]) -> int:
    crash_record, presses = CrashRecord.shared(), list[float]()
    start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import child; "
    start += f"sys.argv[0] = {sys.argv[0]!r}; sys.exit(child({os.getpid()}, {crash_record.path!r}))"
    flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    flags += ["-u"] * getattr(sys.stdout, "write_through", False)

    def forward(*_: Any) -> None:
        presses.append(time.time())
        if os.name == "posix":
            process.send_signal(signal.SIGINT)

    try:
        with starting():
            process = subprocess.Popen(
                [sys.executable, *flags, "-c", start, *argv], close_fds=False
            )
            if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
                signal.signal(signal.SIGINT, forward)
            # Waiting with a timeout would poll, and delay every command.
            waiter = threading.Thread(target=process.wait, daemon=True)
            waiter.start()
        killed = not _ends(waiter, crash_record, presses)
        process.kill()
        waiter.join()
    finally:
        crash_record.unlink()
    if "status" in crash_record.memo:
        return crash_record.memo["status"]
    if sys.stderr.isatty():
        say("\x1b[?25h\r\x1b[K", sys.stderr)  # The progress bar had hidden the cursor.
    if killed and crash_record.seconds and "seed" in crash_record.memo:
        from .checking import report_cut_short
        from .commands import run

        stopped = "interrupt" if presses else "max_seconds"
        return run(argv, partial(report_cut_short, crash_record, stopped))
    return interrupted() if presses else _crashed(crash_record, process.returncode)


def _ends(waiter: threading.Thread, crash_record: CrashRecord, presses: Sequence[float]) -> bool:
    """Wait for the child. False if it has to be killed."""
    patrol, lingering = OverrunTimer(crash_record), 0.0
    while waiter.is_alive():
        insists = presses and presses[-1] > presses[0] + SAME_KEY
        lingering += LOOK_SECONDS * bool(insists or "status" in crash_record.memo)
        if patrol.overrun(presses[0] if presses else math.inf) >= OVERRUN or lingering >= EXIT:
            return False
        waiter.join(LOOK_SECONDS)
    return True


def _crashed(crash_record: CrashRecord, code: int) -> int:
    from ..output.safe_text import printable

    seed = (
        f". This happened with --seed {crash_record.memo['seed']}"
        if "seed" in crash_record.memo
        else ""
    )
    say(f"gir: error: {printable(died(crash_record, code))}{seed}\n", sys.stderr)
    if any(code == -getattr(signal, name, math.inf) for name in _FROM_OUTSIDE):
        os.kill(os.getpid(), -code)
    return BAD_INPUT


def child(parent: int, path: str) -> int:
    last = -math.inf

    def once(*_: Any) -> None:
        nonlocal last
        if time.time() > last + SAME_KEY:
            last = time.time()
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, once)
    try:
        crash_record = adopted(parent, path)
        from ..guard.guarded_call import CallGuard, this_thread
    except KeyboardInterrupt:
        return BAD_INPUT  # The supervisor says that it was interrupted.
    this_thread.guard, argv = CallGuard(crash_record), sys.argv[1:]
    if "--json" in argv:
        # Compiled code may print at any time, even as the process exits.
        sys.stdout = open(os.dup(1), "w", encoding="ascii")  # noqa: SIM115
        os.dup2(2, 1)
    status = whole_process(argv)
    crash_record.remember(status=status)
    if "--json" in argv:
        sys.stdout = sys.stderr
    return status
