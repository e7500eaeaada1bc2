"""Orders of a partially collapsed Gibbs sampler (van Dyk and Park, 2008).

A variable that a step integrates out is stale until a step draws it afresh. An order is valid if
no step reads a stale variable, and none is stale at the end.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

V = TypeVar("V", bound=Hashable)
MOST_STATES = 200_000


@dataclass(frozen=True)
class Dataflow(Generic[V]):
    """What one step does with the variables."""

    name: str
    reads: frozenset[V]
    writes: frozenset[V]
    integrates_out: frozenset[V]

    def after(self, stale: frozenset[V]) -> frozenset[V]:
        return (stale - self.writes) | self.integrates_out


def first_fault(steps: Sequence[Dataflow[V]]) -> tuple[str | None, frozenset[V]] | None:
    """The first step to read stale variables (None for the sweep's end), and those variables."""
    stale = frozenset[V]()
    for step in steps:
        if step.reads & stale:
            return step.name, step.reads & stale
        stale = step.after(stale)
    return (None, stale) if stale else None


def valid_orders(steps: Sequence[Dataflow[V]]) -> Iterator[list[str]]:
    """Those first that redraw stale variables soonest, and otherwise keep the given order."""
    dead_ends: set[tuple[frozenset[str], frozenset[V]]] = set()
    collapsed = frozenset[V]().union(*(step.integrates_out for step in steps))

    def extend(order: list[str], stale: frozenset[V]) -> Iterator[list[str]]:
        state, left = (frozenset(order), stale), [s for s in steps if s.name not in order]
        if not left and not stale:
            yield order
        if not left or state in dead_ends or len(dead_ends) > MOST_STATES:
            return
        found = False
        for step in sorted(left, key=lambda step: not step.writes & stale):
            if not step.reads & stale:
                for whole in extend([*order, step.name], step.after(stale)):
                    found = True
                    yield whole
                # A step that neither makes nor mends staleness is as good here as anywhere.
                if not found and not step.integrates_out and not step.writes & collapsed:
                    break
        if not found:
            dead_ends.add(state)

    return extend([], frozenset())


def can_be_mended(step: Dataflow[V], steps: Sequence[Dataflow[V]]) -> bool:
    """Whether the other steps, in some order, redraw all that `step` integrates out."""
    seen, waiting = {step.integrates_out}, [step.integrates_out]
    while waiting and len(seen) < MOST_STATES:
        stale = waiting.pop()
        following = {s.after(stale) for s in steps if s is not step and not s.reads & stale}
        if not stale or frozenset() in following:
            return True
        waiting += following - seen
        seen |= following
    return bool(waiting)


def misuse(step: str | None, names: str) -> str:
    """A first fault in words."""
    if step:
        return f"step {step} uses {names} before it is redrawn"
    return f"the sweep ends without redrawing {names}"
