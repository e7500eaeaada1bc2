"""The command line. Other packages add commands through the entry-point group `gir.commands`."""

import os
import sys
from collections.abc import Sequence
from typing import TextIO

BAD_INPUT, INTERRUPTED = 2, 130
# These run the user's code, and so get a process of their own.
SUPERVISED = ("check", "calibrate", "certify", "explain")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command in this process."""
    try:
        from .commands import run

        return run(argv)
    except KeyboardInterrupt:
        return interrupted()


def program() -> int:
    try:
        if sys.argv[1:2] and sys.argv[1] in SUPERVISED:
            from .supervisor import supervise

            return supervise(sys.argv[1:])
        return whole_process(sys.argv[1:])
    except KeyboardInterrupt:
        return interrupted()


def whole_process(argv: Sequence[str]) -> int:
    """`main` as all that a process does, which need not search numba's objects for garbage."""
    import gc
    import signal

    gc.set_threshold(100_000)
    status = main(argv)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    return status


def interrupted() -> int:
    say("gir: interrupted\n", sys.stderr)
    return INTERRUPTED


def say(text: str, stream: TextIO) -> None:
    """Write and flush. If the reader has gone, as `head` does, all further output is dropped."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
