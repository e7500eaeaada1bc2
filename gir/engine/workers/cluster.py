"""Batches on a Dask cluster, which may lose workers, or its scheduler, at any time."""

import sys
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import KilledWorker

from ...errors import UsageError
from ...guard.box import DEADLINE, LOOK_SECONDS
from ...guard.limit import HOPELESS, within
from ...guard.watch import Cut, Watch, as_cut, hung, own
from ...methods.check.batch import Outcome
from ...methods.check.schedule import Batch
from .packing import delivered, failure, work

# Seconds that the cluster gets: past the time limit, and to say what its workers are doing.
LATE, TO_ANSWER = HOPELESS + 1, 2.0
_SILENT = (
    "A batch never came back from the cluster: its workers were lost, or are stuck in compiled "
    "code. If the kernel may be the cause, run the same seed with jobs on one machine, which shows "
    "the input."
)
# On a worker: the watches of its threads that are running a batch, with the client of each.
_working: dict[Watch, str] = {}


def on_cluster(
    client: Any, packed: bytes, batches: Iterable[Batch], deadline: float
) -> Generator[Outcome, None, None]:
    """Bytes travel inside each task: Dask would lose a scattered object with its worker."""
    futures: list[Any] = []
    try:
        try:
            task = partial(_work, client.id, packed)
            futures += (client.submit(task, batch, deadline, pure=False) for batch in batches)
        except Exception as error:
            raise _lost(error) from None
        for turn, future in enumerate(futures):
            outcome = delivered(_answer(client, future, deadline))
            if outcome.stopped == "max_seconds" and not outcome.stuck:
                later = (delivered(_answer(client, x, deadline)) for x in futures[turn + 1 :])
                if stuck := next((each.stuck for each in later if each.stuck), ""):
                    raise Cut("max_seconds", stuck)
            yield outcome
    except KeyboardInterrupt as error:
        cut = as_cut(error)
        raise Cut(cut.stopped, cut.stuck or _stuck(client, futures)) from None
    finally:
        for future in futures:
            future.release()


def _answer(client: Any, future: Any, deadline: float) -> bytes:
    while time.time() < deadline + LATE or future.status == "finished":
        try:
            return future.result(timeout=10 * LOOK_SECONDS)
        except TimeoutError:
            if client.status != "running":
                raise _lost(None) from None
        except KilledWorker:
            raise UsageError(
                "the workers were lost: one batch ended each process that ran it. Run the same "
                "seed with jobs on one machine, which shows the input"
            ) from None
        except (Exception, CancelledError) as error:
            raise _lost(error) from None
    raise Cut


def _lost(error: BaseException | None) -> UsageError:
    cause = f" ({type(error).__name__}: {' '.join(str(error).split())[:150]})" if error else ""
    return UsageError(
        f"the Dask scheduler was lost, or could not run a batch{cause}; a run with a checkpoint "
        "can go on from where this one stopped"
    )


def _stuck(client: Any, futures: list[Any]) -> str:
    """Have the workers give up, and learn whether the batches that are still out were stuck."""
    answers: list[str] = []

    def ask() -> None:
        with suppress(Exception, CancelledError):
            answers.extend(x for each in client.run(_give_up, client.id).values() for x in each)

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(TO_ANSWER)
    if not answers and not asking.is_alive():  # A batch may have been on its way.
        time.sleep(5 * LOOK_SECONDS)
    out = [future for future in futures if not future.done()]
    return max(answers, key=len, default=_SILENT if out else "")


def _give_up(client: str) -> list[str]:
    watches = [watch for watch, owner in list(_working.items()) if owner == client]
    for watch in watches:
        watch.box.header[DEADLINE] = 0
    return [hung(watch.box, call) if (call := watch.current) else "" for watch in watches]


def _work(client: str, packed: bytes, batch: Batch, deadline: float) -> bytes:
    _working[watch := own.watch] = client
    try:  # With a finite limit there is a guard, which `_give_up` can call on.
        return within(min(deadline, sys.float_info.max), partial(work, packed, batch, deadline))
    except Cut as cut:
        return failure(cut)
    finally:
        del _working[watch]
