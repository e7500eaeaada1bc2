"""Worker processes on this machine. Each has a box, so one that hangs or dies shows its input."""

import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from multiprocessing import resource_tracker as standard_tracker
from multiprocessing.connection import wait
from multiprocessing.util import Finalize
from typing import Any

import joblib
from joblib.externals.loky.backend import get_context, resource_tracker

from ...errors import UsageError
from ...guard.box import LOOK_SECONDS, Box, Patrol
from ...guard.children import adopted, died, starting
from ...guard.limit import GRACE
from ...guard.watch import Cut, Watch, as_cut, hung, own
from ...methods.check.batch import Outcome
from ...methods.check.schedule import Batch
from .packing import delivered, work

_THREAD_SETTINGS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")]
# Seconds that a batch which is no longer needed may take, before its worker is ended instead.
LINGER = 0.3


class Worker:
    def __init__(self, threads: int) -> None:
        context, self.box = get_context("loky"), Box.shared()
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=_serve,
            args=(theirs, os.getpid(), self.box.path),
            env={name: os.environ.get(name, str(threads)) for name in _THREAD_SETTINGS},
        )
        # The first process would start these, and that lets Ctrl-C through again.
        for tracker in (resource_tracker, standard_tracker) if os.name == "posix" else ():
            tracker.ensure_running()
        with starting():
            self.process.start()
        theirs.close()
        self.patrol, self.setting = Patrol(self.box), _setting()
        self.packed: bytes | None = None
        self.task: int | None = None
        # This also runs when it is dropped, and at exit before multiprocessing waits for it.
        self.end = Finalize(self, _end, (self.process, self.box), exitpriority=0)

    def begin(self, task: int, packed: bytes, batch: Batch, deadline: float) -> None:
        self.task = task
        with suppress(OSError):  # If it has died, `answer` says so.
            self.pipe.send((None if packed is self.packed else packed, batch, deadline))
        self.packed = packed

    def answer(self) -> bytes | UsageError:
        try:
            answer = self.pipe.recv_bytes() if self.pipe.poll() else None
        except (EOFError, OSError):
            answer = None
        if answer is None:
            self.process.join(GRACE)
            self.end()
            return UsageError(f"the workers were lost: {died(self.box, self.process.exitcode)}")
        self.task = None
        return answer


class _Spare(threading.local):
    """Workers for the next check. They are the thread's own, since Linux ends them with it."""

    def __init__(self) -> None:
        self.workers: list[Worker] = []


_spare = _Spare()


class Pool:
    def __init__(self, packed: bytes, count: int) -> None:
        self.packed, self.count, self.workers = packed, count, list[Worker]()

    def __enter__(self) -> "Pool":
        usable = [worker for worker in _spare.workers if worker.setting == _setting()]
        self.workers, _spare.workers = usable[: self.count], usable[self.count :]
        return self

    def __exit__(self, *_: object) -> None:
        _spare.workers += self.workers

    def outcomes(self, batches: Iterable[Batch], deadline: float) -> Generator[Outcome, None, None]:
        waiting, answers = deque(enumerate(batches)), dict[int, bytes | UsageError]()
        self.workers = [worker for worker in self.workers if worker.process.is_alive()]
        threads = max(1, joblib.cpu_count() // self.count)
        try:
            while len(self.workers) < min(self.count, len(waiting)):
                self.workers.append(Worker(threads))
            self.look_at, self.crashed_at = time.time() + LOOK_SECONDS, math.inf
            for turn in range(len(waiting)):
                self._deal(waiting, deadline)
                while turn not in answers:
                    self._collect(answers, deadline)
                    self._deal(waiting, deadline)
                if isinstance(answer := answers.pop(turn), UsageError):
                    raise answer
                outcome = delivered(answer)
                if outcome.stopped == "max_seconds":  # Not a pass if another is stuck or has died.
                    self._finish(answers, deadline)
                yield outcome
        except KeyboardInterrupt as error:
            stuck = next(filter(None, (hung(worker.box) for worker in self.workers)), "")
            raise Cut(as_cut(error).stopped, stuck) from None
        finally:
            self._recall()

    @property
    def _busy(self) -> list[Worker]:
        return [
            worker
            for worker in self.workers
            if worker.task is not None and worker.end.still_active()
        ]

    def _deal(self, waiting: deque[tuple[int, Batch]], deadline: float) -> None:
        for worker in self.workers:
            if waiting and worker.task is None:
                task, batch = waiting.popleft()
                worker.begin(task, self.packed, batch, deadline)

    def _collect(self, answers: dict[int, bytes | UsageError], deadline: float) -> None:
        """Wait a moment for answers. After a crash, the batches before it get a little longer."""
        busy = self._busy
        ready = wait([x for w in busy for x in (w.pipe, w.process.sentinel)], LOOK_SECONDS)
        for worker in (w for w in busy if w.pipe in ready or w.process.sentinel in ready):
            task = worker.task
            assert task is not None
            answers[task] = worker.answer()
            if not worker.end.still_active():
                self.crashed_at = min(self.crashed_at, time.time())
        if time.time() > self.crashed_at + GRACE:
            _raise_any(answers)
        if time.time() >= self.look_at:
            self.look_at = time.time() + LOOK_SECONDS
            if max(worker.patrol.overrun(deadline) for worker in busy) >= GRACE:
                raise Cut

    def _finish(self, answers: dict[int, bytes | UsageError], deadline: float) -> None:
        while self._busy:
            self._collect(answers, deadline)
        _raise_any(answers)

    def _recall(self) -> None:
        until = time.time() + LINGER
        for worker in self._busy:
            if wait([worker.pipe], max(0, until - time.time())):
                worker.answer()
            else:
                worker.end()
        self.workers = [worker for worker in self.workers if worker.end.still_active()]


def _raise_any(answers: dict[int, bytes | UsageError]) -> None:
    for answer in answers.values():
        if isinstance(answer, UsageError):
            raise answer


def _setting() -> object:
    """What a worker inherits, and so must not have changed if it is to be used again."""
    return os.getpid(), os.getcwd(), dict(os.environ), list(sys.path)


def _end(process: Any, box: Box) -> None:
    if process.exitcode is None:
        with suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.join()
    box.unlink()


def _serve(pipe: Any, parent: int, path: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    own.watch, packed = Watch(adopted(parent, path)), b""
    with suppress(EOFError, BrokenPipeError):
        while True:
            new, batch, deadline = pipe.recv()
            packed = new or packed
            pipe.send_bytes(work(packed, batch, deadline))
