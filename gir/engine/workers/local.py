"""Running batches in worker processes on this machine.

Each worker shares a crash record with this process, so one that hangs or dies shows its input.
"""

import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing import resource_tracker as standard_tracker
from multiprocessing.connection import wait
from multiprocessing.util import Finalize
from typing import Any

import joblib
from joblib.externals.loky.backend import get_context, resource_tracker

from ...errors import UsageError
from ...guard.child_processes import adopted, died, starting
from ...guard.crash_record import LOOK_SECONDS, CrashRecord, OverrunTimer
from ...guard.guarded_call import CallGuard, Interruption, as_interruption, hung, this_thread
from ...guard.time_limit import GRACE, HOPELESS
from ..design import Batch, Design, Outcome
from .outcomes import Early
from .packing import delivered, outcome_of, work

_THREAD_SETTINGS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")]
# Seconds that a batch which is no longer needed may take, before its worker is ended instead.
LINGER = 0.3


class Worker:
    def __init__(self, threads: int) -> None:
        context, self.crash_record = get_context("loky"), CrashRecord.shared()
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=_serve,
            args=(theirs, os.getpid(), self.crash_record.path),
            env={name: os.environ.get(name, str(threads)) for name in _THREAD_SETTINGS},
        )
        # The first process would start these, and that lets Ctrl-C through again.
        for tracker in (resource_tracker, standard_tracker) if os.name == "posix" else ():
            tracker.ensure_running()
        with starting():
            self.process.start()
        theirs.close()
        self.patrol, self.setting = OverrunTimer(self.crash_record), _setting()
        self.packed: bytes | None = None
        self.task: int | None = None
        # This also runs when it is dropped, and at exit before multiprocessing waits for it.
        self.end = Finalize(self, _end, (self.process, self.crash_record), exitpriority=0)

    def begin(self, task: int, packed: bytes, batch: Batch, deadline: float) -> None:
        self.task = task
        with suppress(OSError):  # If it has died, `answer` says so.
            self.pipe.send((None if packed is self.packed else packed, batch, deadline))
        self.packed = packed

    def answer(self) -> bytes | str:
        """What it sent; or else how it died."""
        try:
            answer = self.pipe.recv_bytes() if self.pipe.poll() else None
        except (EOFError, OSError):
            answer = None
        if answer is None:
            self.process.join(GRACE)
            self.end()
            return died(self.crash_record, self.process.exitcode)
        self.task = None
        return answer


class _Spare(threading.local):
    """Workers for the next check. They are the thread's own, since Linux ends them with it."""

    def __init__(self) -> None:
        self.workers: list[Worker] = []


_spare = _Spare()


class Pool:
    def __init__(self, design: Design, packed: bytes, count: int) -> None:
        self.design = design
        self.packed, self.count, self.workers = packed, count, list[Worker]()

    def __enter__(self) -> "Pool":
        usable = [worker for worker in _spare.workers if worker.setting == _setting()]
        self.workers, _spare.workers = usable[: self.count], usable[self.count :]
        return self

    def __exit__(self, *_: object) -> None:
        _spare.workers += self.workers

    def outcomes(
        self, batches: Sequence[Batch], deadline: float, early: Early
    ) -> Generator[Outcome, None, None]:
        self.batches, self.waiting = list(batches), deque(range(len(batches)))
        self.answers: dict[int, bytes | UsageError] = {}
        self.workers = [worker for worker in self.workers if worker.process.is_alive()]
        self.look_at, self.crashed_at = time.time() + LOOK_SECONDS, math.inf
        try:
            for turn in range(len(batches)):
                self._deal(deadline)
                while turn not in self.answers:
                    arrived = self._collect(deadline)
                    for task, sent in arrived.items() if early else ():
                        if early and task != turn and (finished := outcome_of(sent)):
                            early(self.batches[task], finished)
                    # Where each batch is saved, a worker gets no new one until that is done.
                    if not (early and turn in self.answers):
                        self._deal(deadline)
                if isinstance(answer := self.answers.pop(turn), UsageError):
                    raise answer
                outcome = delivered(answer)
                if outcome.stopped == "max_seconds":  # Not a pass if another is stuck or has died.
                    self._finish(deadline)
                yield outcome
        except KeyboardInterrupt as error:
            stuck = next(filter(None, (hung(worker.crash_record) for worker in self.workers)), "")
            raise Interruption(as_interruption(error).stopped, stuck) from None
        finally:
            self._recall()

    @property
    def _busy(self) -> list[Worker]:
        return [
            worker
            for worker in self.workers
            if worker.task is not None and worker.end.still_active()
        ]

    def _deal(self, deadline: float) -> None:
        """Give a waiting batch to each idle worker, and start more workers if they are needed."""
        if self.crashed_at < math.inf:
            return
        self.workers = [worker for worker in self.workers if worker.end.still_active()]
        while len(self.workers) < min(self.count, len(self._busy) + len(self.waiting)):
            self.workers.append(Worker(max(1, joblib.cpu_count() // self.count)))
        for worker in self.workers:
            if self.waiting and worker.task is None:
                task = self.waiting.popleft()
                worker.begin(task, self.packed, self.batches[task], deadline)

    def _collect(self, deadline: float) -> dict[int, bytes]:
        """Wait a moment for answers. After a crash, the batches before it get a little longer."""
        busy, arrived = self._busy, {}
        ready = wait([x for w in busy for x in (w.pipe, w.process.sentinel)], LOOK_SECONDS)
        for worker in (w for w in busy if w.pipe in ready or w.process.sentinel in ready):
            task, answer = worker.task, worker.answer()
            assert task is not None
            if isinstance(answer, bytes):
                self.answers[task] = arrived[task] = answer
            else:
                self._lost(task, answer)
        if time.time() > self.crashed_at + GRACE:
            self._raise_any()
        if time.time() >= self.look_at:
            self.look_at = time.time() + LOOK_SECONDS
            for worker in self._busy:
                self._end_if_stuck(worker, deadline)
        return arrived

    def _end_if_stuck(self, worker: Worker, deadline: float) -> None:
        """Past the run's time limit that ends the run; past a call's own limit, only the worker."""
        overrun = worker.patrol.overrun(deadline)
        if overrun >= GRACE and time.time() >= deadline:
            raise Interruption
        if overrun >= HOPELESS and worker.task is not None:
            seconds = worker.crash_record.seconds
            worker.end()
            self._lost(worker.task, f"it had not returned after {seconds:.0f} s")

    def _lost(self, task: int, cause: str) -> None:
        if again := self.design.retry(self.batches[task], cause):
            self.batches[task] = again
            self.waiting.appendleft(task)
        else:
            self.answers[task] = UsageError(f"the workers were lost: {cause}")
            self.crashed_at = min(self.crashed_at, time.time())

    def _finish(self, deadline: float) -> None:
        while self._busy:
            self._collect(deadline)
        self._raise_any()

    def _raise_any(self) -> None:
        for answer in self.answers.values():
            if isinstance(answer, UsageError):
                raise answer

    def _recall(self) -> None:
        until = time.time() + LINGER
        for worker in self._busy:
            if wait([worker.pipe], max(0, until - time.time())):
                worker.answer()
            else:
                worker.end()
        self.workers = [worker for worker in self.workers if worker.end.still_active()]


def _setting() -> object:
    """What a worker inherits, and so must not have changed if it is to be used again."""
    return os.getpid(), os.getcwd(), dict(os.environ), list(sys.path)


def _end(process: Any, crash_record: CrashRecord) -> None:
    if process.exitcode is None:
        with suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.join()
    crash_record.unlink()


def _serve(pipe: Any, parent: int, path: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    this_thread.guard, packed = CallGuard(adopted(parent, path)), b""
    with suppress(EOFError, BrokenPipeError):
        while True:
            new, batch, deadline = pipe.recv()
            packed = new or packed
            pipe.send_bytes(work(packed, batch, deadline))
