"""The batches of a check. They depend on no result, so any process can run any of them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

# Single transitions show most errors soonest. Longer chains show those that build up slowly,
# or that come from state which the kernel keeps between calls.
CYCLE = (1, 4, 1, 32)
SINGLES_ONLY, KEEP_DATA = 256, 4
# The opening spends more draws from the model on each kernel call, to stop after few calls.
OPENING, OPENING_FRESH = 4000, 7
SMALLEST = 8


@dataclass(frozen=True)
class Batch:
    index: int
    chains: int
    length: int
    opening: bool
    whole: bool = True  # False if the budget cut it: a larger budget would run it anew.

    @property
    def calls(self) -> int:
        return self.chains * self.length

    @property
    def fresh(self) -> int:
        """Marginal-conditional partners for each chain, besides its start."""
        return OPENING_FRESH if self.opening else 1

    @property
    def redraws_data(self) -> bool:
        """Short chains keep their data: new data would pull them back towards the joint."""
        return self.length > KEEP_DATA

    @property
    def scored(self) -> range:
        """The steps after which a chain is scored: its last, and some evenly before it."""
        return range(self.length, self.length // 2, -max(1, self.length // 8))


def schedule(largest: int, budget: float) -> Iterator[Batch]:
    """Batches of up to `largest` calls, each an eighth of the run so far, until `budget`."""
    done, lengths = 0, itertools.cycle(CYCLE)
    for index in itertools.count():
        length, opening = next(lengths) if done >= SINGLES_ONLY else 1, done < OPENING
        calls = max(SMALLEST, min(done // 8, largest // 3 if opening else largest))
        batch = Batch(index, max(1, calls // length), length, opening)
        if done + batch.calls > budget:
            chains, rest = divmod(int(budget) - done, length)
            last = (
                replace(batch, chains=chains, whole=False),
                Batch(index + 1, rest, 1, opening, False),
            )
            yield from (each for each in last if each.chains)
            return
        yield batch
        done += batch.calls
