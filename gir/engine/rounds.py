"""The main loop: plan a round, have its batches run, and add each to the progress in order."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from ..guard.guarded_call import as_interruption
from .design import Batch, Design, Outcome, P, State
from .workers import Outcomes


@dataclass(frozen=True)
class Limits:
    calls: float
    deadline: float
    enough: Callable[[Any], bool]  # Of the progress: whether to stop before either limit.
    keeps_early: bool = False  # Whether batches that finish out of turn are stored at once.


def run_rounds(
    design: Design[Any, P, Any],
    state: State[Any, P, Any],
    outcomes: Outcomes,
    limits: Limits,
    keep: Callable[[State], None] = lambda state: None,
) -> tuple[P, Outcome]:
    """The progress at the end, and what ended it. `keep` gets each state that is fit to store."""
    progress, stop = state.progress, None
    try:
        with closing(_steps(design, state, outcomes, limits, keep)) as steps:
            for state, outcome in steps:
                progress, stop = state.progress, outcome if outcome.stopped else None
                # A batch that was cut short is run anew by a longer run, unless it decided.
                if outcome.whole or (outcome.sums and progress.rejects(design.alpha)):
                    keep(state)
                if stop:
                    break
    except KeyboardInterrupt as error:
        stop = stop if stop and stop.stuck else Outcome.of(as_interruption(error))
    ended = "evidence" if limits.enough(progress) else "iterations"
    return progress, stop or Outcome(None, False, ended)


def _steps(
    design: Design, state: State, outcomes: Outcomes, limits: Limits, keep: Callable[[State], None]
) -> Generator[tuple[State, Outcome], None, None]:
    """The state after each batch, with that batch's outcome."""

    def keep_early(batch: Batch, outcome: Outcome) -> None:
        nonlocal state
        if outcome.whole and outcome.sums:
            keep(state := replace(state, early={**state.early, batch.index: outcome.sums}))

    while state.progress.calls < limits.calls and not limits.enough(state.progress):
        if not state.pending:
            state = State(*design.plan(state.progress))
        batches = list(_affordable(design, state, limits.calls - state.progress.calls))
        done = {
            b.index: state.early[b.index] for b in batches if b.whole and b.index in state.early
        }
        wanted = [batch for batch in batches if batch.index not in done]
        early = keep_early if limits.keeps_early else None
        first_batch = state.progress.first_batch
        with closing(outcomes(wanted, limits.deadline, early)) as each:
            for batch in batches:
                outcome = Outcome(done[batch.index], True) if batch.index in done else next(each)
                state = _after(design, state, outcome, limits.deadline)
                yield state, outcome
                if state.progress.first_batch != first_batch or limits.enough(state.progress):
                    break


def _after(design: Design, state: State, outcome: Outcome, deadline: float) -> State:
    if not outcome.sums:
        return state
    progress = design.add(state.progress, outcome.sums, deadline)
    if progress.first_batch != state.progress.first_batch:
        return State(progress)
    pending: Sequence[Batch] = [b for b in state.pending if b.index >= progress.batches]
    return State(progress, pending, {k: x for k, x in state.early.items() if k >= progress.batches})


def _affordable(design: Design, state: State, calls: float) -> Iterator[Batch]:
    """As much of the round as `calls` allow."""
    for batch in state.pending:
        if batch.calls > calls:
            yield from design.shortened(batch, int(calls)) if calls else ()
            return
        yield batch
        calls -= batch.calls
