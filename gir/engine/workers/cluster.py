"""Batches on a Dask cluster, which may lose workers, or its scheduler, at any time."""

import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import KilledWorker

from ...errors import UsageError
from ...guard.crash_record import DEADLINE, LOOK_SECONDS
from ...guard.guarded_call import CallGuard, Interruption, as_interruption, hung, this_thread
from ...guard.time_limit import HOPELESS, within
from ..design import Batch, Design, Outcome
from .outcomes import Early
from .packing import delivered, failure, outcome_of, work

# Seconds that the cluster gets: past the time limit, and to say what its workers are doing.
LATE, TO_ANSWER = HOPELESS + 1, 2.0
_SILENT = (
    "A batch never came back from the cluster: its workers were lost, or are stuck in compiled "
    "code. If the kernel may be the cause, run the same seed with jobs on one machine, which shows "
    "the input."
)
# On a worker: the watches of its threads that are running a batch, with the client of each.
_working: dict[CallGuard, str] = {}


def on_cluster(
    client: Any,
    design: Design,
    packed: bytes,
    batches: Sequence[Batch],
    deadline: float,
    early: Early,
) -> Generator[Outcome, None, None]:
    """Bytes travel inside each task: Dask would lose a scattered object with its worker."""
    futures: list[Any] = []
    told: set[int] = set()

    def submit(batch: Batch) -> Any:
        try:
            return client.submit(partial(_work, client.id, packed), batch, deadline, pure=False)
        except Exception as error:
            raise _lost(error) from None

    def tell_early() -> None:
        for k, future in enumerate(futures):
            if early and k not in told and future.status == "finished":
                told.add(k)
                if finished := outcome_of(_answer(client, future, deadline)):
                    early(batches[k], finished)

    def outcome_at(turn: int) -> Outcome:
        told.add(turn)
        try:
            return delivered(_answer(client, futures[turn], deadline, tell_early))
        except KilledWorker:
            if not (again := design.retry(batches[turn], "it ended each process that ran it")):
                raise UsageError(
                    "the workers were lost: one batch ended each process that ran it. Run the "
                    "same seed with jobs on one machine, which shows the input"
                ) from None
        futures[turn] = submit(again)
        return delivered(_answer(client, futures[turn], deadline, tell_early))

    try:
        futures += map(submit, batches)
        for turn in range(len(futures)):
            outcome = outcome_at(turn)
            if outcome.stopped == "max_seconds" and not outcome.stuck:
                later = map(outcome_at, range(turn + 1, len(futures)))
                if stuck := next((each.stuck for each in later if each.stuck), ""):
                    raise Interruption("max_seconds", stuck)
            yield outcome
    except KeyboardInterrupt as error:
        cut = as_interruption(error)
        raise Interruption(cut.stopped, cut.stuck or _stuck(client, futures)) from None
    finally:
        for future in futures:
            future.release()


def _answer(
    client: Any, future: Any, deadline: float, meanwhile: Callable[[], None] = lambda: None
) -> bytes:
    while time.time() < deadline + LATE or future.status == "finished":
        try:
            return future.result(timeout=10 * LOOK_SECONDS)
        except TimeoutError:
            if client.status != "running":
                raise _lost(None) from None
            meanwhile()
        except KilledWorker:
            raise
        except (Exception, CancelledError) as error:
            raise _lost(error) from None
    raise Interruption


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
    guards = [guard for guard, owner in list(_working.items()) if owner == client]
    for guard in guards:
        guard.crash_record.header[DEADLINE] = 0
    return [hung(guard.crash_record, call) if (call := guard.current) else "" for guard in guards]


def _work(client: str, packed: bytes, batch: Batch, deadline: float) -> bytes:
    _working[guard := this_thread.guard] = client
    try:  # With a finite limit there is a guard, which `_give_up` can call on.
        return within(min(deadline, sys.float_info.max), partial(work, packed, batch, deadline))
    except Interruption as cut:
        return failure(cut)
    finally:
        del _working[guard]
