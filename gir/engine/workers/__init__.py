"""Running batches in order: in this process, in others or on a cluster, with the same result."""

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...guard.time_limit import within
from ..design import Design
from .outcomes import Outcomes

__all__ = ["Outcomes", "workers"]


@contextmanager
def workers(design: Design, jobs: int | None, isolated: bool = False) -> Iterator[Outcomes]:
    """joblib's configuration is honoured: its number of jobs, and its Dask client.

    If `isolated`, even one job gets a process of its own, provided that the design can be sent.
    """
    client, count, packed = None, 1, None
    if jobs != 1 and (jobs is not None or "joblib" in sys.modules):
        import joblib

        client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
        count = 1 if client else joblib.effective_n_jobs(jobs)
    if client or count > 1 or isolated:
        from .packing import pack, pack_if_possible

        packed = pack(design) if client or count > 1 else pack_if_possible(design)
    if client and packed:
        from .cluster import on_cluster

        yield functools.partial(on_cluster, client, design, packed)
    elif packed:
        from .local import Pool

        with Pool(design, packed, count) as pool:
            yield pool.outcomes
    else:
        yield lambda batches, deadline, early: (
            within(deadline, functools.partial(design.run, batch, deadline)) for batch in batches
        )
