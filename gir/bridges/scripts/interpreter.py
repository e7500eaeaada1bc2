"""An interpreter as a child process: its pipes, its progress, and its end."""

import os
import select
import shutil
import signal
import subprocess
import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from ...errors import UsageError
from ...guard.crash_record import LOOK_SECONDS
from .languages import Language
from .wire import Reader

# The keeper's input closes when this process ends, however that happens. It then ends the
# interpreter along with all that the interpreter has started, which PDEATHSIG would not.
_KEEPER = 'read line; kill -9 "-$1"; rm -rf "$2"'
# Seconds that an idle interpreter gets to close its files.
TO_EXIT = 1.0
_HEAD = 24


class Ended(Exception):
    """The message is how."""


class Interpreter:
    def __init__(self, language: Language, folder: Path, role: str) -> None:
        if os.name != "posix":
            raise UsageError(f"{language.name} scripts need Linux or macOS; on Windows, use WSL")
        if not (program := shutil.which(language.command[0])):
            raise UsageError(f"{language.command[0]} is not on the PATH; {language.install}")
        self.language, self.owner, self._marked = language, os.getpid(), 0
        with ExitStack() as ours, ExitStack() as theirs:
            scratch = ours.enter_context(
                tempfile.TemporaryDirectory(prefix="gir-", ignore_cleanup_errors=True)
            )
            self.marks = ours.enter_context(open(Path(scratch, "marks"), "wb"))
            (requests, self.requests), (self.replies, replies) = os.pipe(), os.pipe()
            for stack, end in zip(
                (theirs, theirs, ours, ours),
                (requests, replies, self.requests, self.replies),
                strict=True,
            ):
                stack.callback(os.close, end)
            channels = {"GIR_REQUESTS": f"/dev/fd/{requests}", "GIR_REPLIES": f"/dev/fd/{replies}"}
            channels["GIR_MARKS"] = self.marks.name
            try:
                self.process = subprocess.Popen(
                    [os.path.abspath(program), *language.command[1:]],
                    stdin=subprocess.DEVNULL,
                    stdout=2,
                    cwd=folder,
                    env=os.environ | channels | {"GIR_ROLE": role, "TMPDIR": scratch},
                    pass_fds=(requests, replies),
                    start_new_session=True,
                )
            except OSError as error:
                raise UsageError(f"cannot start {program}: {error}") from None
            keeper = subprocess.Popen(
                ["/bin/sh", "-c", _KEEPER, "gir-keeper", str(self.process.pid), scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            ending = self.owner, self.process, keeper, self.requests, ours.pop_all()
        self.end = weakref.finalize(self, _end, *ending)
        os.set_blocking(self.requests, False)
        self.reading, self.writing = select.poll(), select.poll()
        self.reading.register(self.replies, select.POLLIN)
        self.writing.register(self.requests, select.POLLOUT)

    @property
    def is_usable(self) -> bool:
        """A fork of this process needs an interpreter of its own."""
        return self.end.alive and self.owner == os.getpid()

    def marked(self) -> int:
        """How many calls it has begun."""
        if self.end.alive:
            self._marked = os.fstat(self.marks.fileno()).st_size
        return self._marked

    def ask(self, request: bytes, meanwhile: Callable[[], None]) -> Reader:
        """`meanwhile` is called now and then. If anything is raised, the interpreter is ended."""
        try:
            left = memoryview(request)
            while left:
                self._wait(self.writing, meanwhile)
                with suppress(BrokenPipeError):
                    left = left[os.write(self.requests, left) :]
                if left and self.process.poll() is not None:
                    raise self._ended()
            count, _, size = np.frombuffer(self._read(_HEAD, meanwhile)).astype(int).tolist()
            body = self._read(8 * count + size, meanwhile)
        except BaseException:
            self.process.kill()
            self.marked()  # For the last time.
            self.end()
            raise
        texts = body[8 * count :].decode(errors="surrogateescape").split("\0")
        return Reader(np.frombuffer(body, count=count), texts, self.language.notation)

    def _read(self, size: int, meanwhile: Callable[[], None]) -> bytearray:
        left = memoryview(whole := bytearray(size))
        while left:
            self._wait(self.reading, meanwhile)
            if not (count := os.readv(self.replies, [left])):
                raise self._ended()
            left = left[count:]
        return whole

    def _wait(self, pipe: "select.poll", meanwhile: Callable[[], None]) -> None:
        while not pipe.poll(1000 * LOOK_SECONDS / 2):
            if self.process.poll() is not None:  # A child of its own may hold the pipe open.
                raise self._ended()
            meanwhile()

    def _ended(self) -> Ended:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(TO_EXIT)
        names = {-each.value: f"the signal {each.name}" for each in signal.Signals}
        code = self.process.returncode
        return Ended("a closed pipe" if code is None else names.get(code, f"exit status {code}"))


def _end(
    owner: int, process: subprocess.Popen, keeper: subprocess.Popen, requests: int, ours: ExitStack
) -> None:
    if owner != os.getpid():
        return
    with ours:
        try:
            with suppress(OSError, subprocess.TimeoutExpired):
                os.write(requests, bytes(_HEAD))
                process.wait(TO_EXIT)
        finally:
            keeper.communicate(b"\n")
            process.kill()
            process.wait()
