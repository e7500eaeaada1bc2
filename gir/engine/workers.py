"""Running batches in order: in this process, or on joblib's workers with the same result."""

import functools
import io
import os
import pickle
import random
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import UsageError
from .batch import Outcome, run_batch
from .job import Job
from .schedule import Batch
from .sources import own_scripts

Outcomes = Callable[[Iterable[Batch]], Generator[Outcome, None, None]]


@contextmanager
def workers(job: Job, jobs: int | None, deadline: float) -> Iterator[Outcomes]:
    """A function that runs some batches, and gives their outcomes in order."""
    if not _in_parallel(jobs):
        yield lambda batches: (run_batch(job, batch, deadline) for batch in batches)
        return
    import joblib

    # Bytes travel inside each task. Dask would scatter an object, and lose it with its worker.
    packed, pid = pack(job), os.getpid()

    def outcomes(batches: Iterable[Batch]) -> Generator[Outcome, None, None]:
        tasks = (joblib.delayed(_work)(packed, batch, deadline, pid) for batch in batches)
        results = joblib.Parallel(jobs, return_as="generator", batch_size=1)(tasks)
        try:
            while (result := _next(results)) is not None:
                # A batch that raised runs again here, in its turn and with a whole traceback.
                yield run_batch(job, result, deadline) if isinstance(result, Batch) else result
        finally:
            with warnings.catch_warnings(action="ignore"):  # About the batches no longer needed.
                results.close()

    report = threading.excepthook
    # When loky drops the batches that are no longer needed, its thread can trip over their ids.
    threading.excepthook = lambda args: None if _is_lokys(args) else report(args)
    try:
        yield outcomes
    finally:
        threading.excepthook = report


def _is_lokys(args: threading.ExceptHookArgs) -> bool:
    return args.exc_type is KeyError and getattr(args.thread, "name", "") == "ExecutorManagerThread"


def _next(results: Iterator[Outcome | Batch]) -> Outcome | Batch | None:
    """The user's exceptions come back as batches, so any raised here is the workers' own."""
    try:
        return next(results, None)
    except Exception as error:
        raise UsageError(
            f"the workers were lost ({type(error).__name__}: {str(error).strip()[:300]}); "
            "a run with a checkpoint can go on from where this one stopped"
        ) from error


def _in_parallel(jobs: int | None) -> bool:
    if jobs == 1 or (jobs is None and "joblib" not in sys.modules):
        return False
    import joblib

    # A cluster with one worker is still not this process.
    remote = type(joblib.parallel.get_active_backend()[0]).__name__.startswith("Dask")
    return remote or joblib.effective_n_jobs(jobs) > 1


def pack(job: Job) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # Copies of a generator would give every worker the same numbers.
            if value is _numpy_global() or value is _builtin_global():
                return _builtin_global if isinstance(value, random.Random) else _numpy_global, ()
            if isinstance(value, np.random.Generator):
                return np.random.default_rng, ()
            if type(value) in (np.random.RandomState, random.Random):
                return type(value), ()
            return super().reducer_override(value)

    # Workers may be unable to import the user's own files, so their code travels too.
    registered = cloudpickle.list_registry_pickle_by_value()
    scripts = [module for module in own_scripts() if module.__name__ not in registered]
    for by_value in (scripts, []):
        file = io.BytesIO()
        try:
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            Pickler(file).dump(job)
            return file.getvalue()
        except (pickle.PicklingError, TypeError, ValueError) as error:
            cause = error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
    raise UsageError(
        f"the model or kernel cannot be sent to other processes ({cause}); create such "
        "objects inside the functions, or use one job"
    )


def _numpy_global() -> Any:
    return np.random.mtrand._rand


def _builtin_global() -> Any:
    return random.random.__self__  # type: ignore[attr-defined]


@functools.lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    return pickle.loads(packed)


def _work(packed: bytes, batch: Batch, deadline: float, coordinator: int) -> Outcome | Batch:
    if os.getppid() == coordinator:
        _end_with(coordinator)
    job = _unpack(packed)
    try:
        return run_batch(job, batch, deadline)
    except Exception:
        return batch


@functools.cache
def _end_with(parent: int) -> None:
    """Exit when the coordinator is killed, rather than hold its terminal and cores."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
