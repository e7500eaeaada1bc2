"""Running batches in order: in this process, in others or on a cluster, with the same result."""

import functools
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager

from ...guard.limit import within
from ...methods.check.batch import Outcome, run_batch
from ...methods.check.job import Job
from ...methods.check.schedule import Batch

# Runs some batches until a deadline, and gives their outcomes in order.
Outcomes = Callable[[Iterable[Batch], float], Generator[Outcome, None, None]]


@contextmanager
def workers(job: Job, jobs: int | None) -> Iterator[Outcomes]:
    """joblib's configuration is honoured: its number of jobs, and its Dask client."""
    client, count = None, 1
    if jobs != 1 and (jobs is not None or "joblib" in sys.modules):
        import joblib

        client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
        count = 1 if client else joblib.effective_n_jobs(jobs)
    if client:
        from .cluster import on_cluster
        from .packing import pack

        yield functools.partial(on_cluster, client, pack(job))
    elif count > 1:
        from .local import Pool
        from .packing import pack

        with Pool(pack(job), count) as pool:
            yield pool.outcomes
    else:
        yield lambda batches, deadline: (
            within(deadline, functools.partial(run_batch, job, batch, deadline))
            for batch in batches
        )
