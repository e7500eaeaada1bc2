"""A record of the call that a process is in, which another process can read after a hang or crash.

It is a memory-mapped file. The command's supervisor loads this module, so numpy is loaded only to
read or write values.
"""

import marshal
import math
import mmap
import os
import tempfile
import time
from contextlib import suppress
from typing import Any

# The header's numbers: when the present call began, or 0; how long it may last before it counts as
# stuck; the time limit; whether it has a note; and the kernel calls so far.
BEGAN, PATIENCE, DEADLINE, NOTED, CALLS = range(5)
# The note on the present call follows the header and the memo. Unused pages cost nothing.
HEADER, MEMO, SIZE = 64, 1 << 16, 1 << 26
LOOK_SECONDS = 0.1


class CrashRecord:
    """In this process alone; or `shared` through a file, which the other side opens by `path`."""

    def __init__(self, path: str | None = None) -> None:
        self.path, self.memory = path, mmap.mmap(-1, MEMO)
        if path:
            with open(path, "r+b") as file:
                self.memory = mmap.mmap(file.fileno(), SIZE)
        self.header = memoryview(self.memory)[:HEADER].cast("d")
        self.header[DEADLINE] = math.inf

    @classmethod
    def shared(cls) -> "CrashRecord":
        handle, path = tempfile.mkstemp(prefix="gir-")
        with open(handle, "wb") as file:
            file.truncate(SIZE)
        return cls(path)

    def unlink(self) -> None:
        """Once both sides have it open, so that not even `kill -9` leaves the file behind."""
        with suppress(OSError):
            os.unlink(self.path or "")

    @property
    def memo(self) -> dict[str, Any]:
        """What the supervisor needs to know in order to finish in the process's place."""
        return marshal.loads(self.memory[HEADER:MEMO]) if self.memory[HEADER] else {}

    def remember(self, **facts: Any) -> None:
        memo = marshal.dumps(self.memo | facts)
        self.memory[HEADER : HEADER + len(memo)] = memo

    def note(self, who: str, inputs: tuple[Any, ...]) -> None:
        """`inputs` are as `values.serialising.serialised` gives them, or text."""
        note = marshal.dumps((who, inputs), 2)
        if (end := MEMO + len(note)) > SIZE:
            return self.note(who, ())
        self.memory[MEMO:end], self.header[NOTED] = note, 1.0

    def call(self) -> tuple[str, list[Any]]:
        """The function that is running, and its inputs. Only a kernel's are noted."""
        from ..values.serialising import deserialised

        note = memoryview(self.memory)[MEMO:]
        who, inputs = marshal.loads(note) if self.header[NOTED] else ("a function of the model", ())
        return who, [deserialised(each) for each in inputs]

    @property
    def seconds(self) -> float:
        """How long the present call has lasted."""
        return time.time() - began if (began := self.header[BEGAN]) else 0.0

    @property
    def is_stuck(self) -> bool:
        return self.seconds > self.header[PATIENCE] > 0


class OverrunTimer:
    """Polls a crash record. It counts the polls, since clocks run on while a machine sleeps."""

    def __init__(self, crash_record: CrashRecord) -> None:
        self.crash_record, self.began, self.looks = crash_record, 0.0, 0

    def overrun(self, deadline: float = math.inf) -> float:
        """For how long one call has now been seen to go on past this deadline or its own."""
        began = self.crash_record.header[BEGAN]
        late = began and time.time() >= min(deadline, self.crash_record.header[DEADLINE])
        self.looks = self.looks + 1 if late and began == self.began else 0
        self.began = began
        return self.looks * LOOK_SECONDS
