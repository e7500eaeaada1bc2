"""The batches of a check, round by round.

A round is planned from all the rounds before it, and its batches do not depend on each other. So
any process can run any of them, and the result is the same for any number of workers.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...comparison import learner
from ...comparison.controls import Control
from ...comparison.course import Wanted
from ...comparison.tally import Bets
from ...result.obstacles import FEWEST_MOVES
from .job import Job
from .progress import KEEP_DATA, Progress

# Single transitions show most errors soonest. Longer chains, which get new data at each step, show
# those that build up slowly or that come from state which the kernel keeps between calls.
REDRAW_DATA = 16
LENGTHS, BATCHES = (1, KEEP_DATA, REDRAW_DATA), 6
MINOR = 3  # Where time or calls are short, a batch of another length is this many times smaller.
SINGLES_ONLY = 200
# Where a chain's start predicts its next state this well, one step shows too little of an error.
SLOW_MIXING = 0.7

# A batch has this fraction of the calls so far, within limits that depend on the size of a draw.
# It is smaller where the learner needs to be refitted often.
GROWTH, LEARNING_GROWTH = 1 / 14, 1 / 24
LARGEST, LEAST_LARGEST, BATCH_VALUES, SMALLEST_WIDE = 6000, 48, 3_000_000, 32

# In the opening, calls are bet on with tilts, and each gets about PARTNERS / √calls fresh partners.
# A draw of over SMALL numbers shortens it; and where draws are dear, they are THRIFT times fewer.
OPENING, PARTNERS, FEWEST_FRESH, MOST_FRESH, SMALL, THRIFT = 2000, 250, 3, 63, 40, 4
# Up to this many calls a run spends time to save calls, and after that it saves time; unless the
# learner puts the log evidence in what it has seen above PROMISING, which chance seldom does.
THOROUGH, PROMISING = 24_000, 3.5
# For each length: the fresh partners of a chain, and the steps after which it is scored.
RICH = {1: (2, (1,)), KEEP_DATA: (6, (1, 2, 3, 4)), REDRAW_DATA: (12, tuple(range(2, 17, 2)))}
LEAN = {1: (1, (1,)), KEEP_DATA: (1, (1, 4)), REDRAW_DATA: (2, (4, 8, 12, 16))}

# Most failures come before the controls begin. More than a batch has room for take turns.
CONTROLS_FROM, MOST_CONTROLS = 40, 12


@dataclass(frozen=True)
class Batch:
    index: int
    chains: int
    length: int
    fresh: int  # Marginal-conditional partners for each chain, besides its start.
    scored: Sequence[int]
    bets: Bets
    controls: Sequence[Control]
    tilt: bool
    learns: bool
    counts_moves: bool
    keeps_ends: bool
    doubles: Sequence[str]  # See Progress.
    alone: bool  # Whether batched functions get one chain at a time.
    wanted: Wanted
    twice: bool = False  # Whether it is run again, to see if the seed fixes it.
    whole: bool = True  # False if the budget cut it: a larger budget would run it anew.

    @property
    def calls(self) -> int:
        return self.chains * self.length * (1 + self.twice)


@dataclass(frozen=True)
class Phase:
    """How freely a round spends time to save kernel calls."""

    opening: bool
    lean: bool
    # Whether the kernel costs less than the scoring of its state, and shows no promise.
    cheap: bool
    early_fresh: int


def plan(job: Job, progress: Progress) -> list[Batch]:
    """The round that follows `progress`."""
    records, done = progress.records(job), progress.calls - progress.spent
    stakes, gains = learner.learn(records, job.scorer.log_weights[job.candidates])
    promising = sum(gain * records[length].chains for length, gain in gains.items()) > PROMISING
    phase = _phase(job, done, promising)
    if not promising and (phase.opening or job.scorer.wide or (phase.lean and phase.cheap)):
        stakes = {}
    bets = {k: Bets(progress.pairing(job, k), job.candidates, stakes.get(k)) for k in LENGTHS}
    moving = progress.moves is None or bool((progress.moves[job.must_move] < FEWEST_MOVES).any())
    batch = partial(
        Batch,
        tilt=phase.opening,
        learns=bool(stakes),
        counts_moves=moving,
        keeps_ends=progress.wants_ends,
        doubles=progress.doubles,
        alone=progress.alone,
        wanted=progress.course.wanted(job.scorer, progress.log_wealth()) if records else Wanted(),
    )
    waiting, batches = progress.waiting(job) if job.scorer.wide or done >= CONTROLS_FROM else [], []
    favoured = _favoured(job, progress, phase, gains if promising else {})
    for index, (length, chains) in enumerate(_sizes(job, done, phase, favoured), progress.batches):
        fresh, scored = (LEAN if phase.lean or job.thrifty else RICH)[length]
        fresh = 0 if job.scorer.wide else max(fresh, phase.early_fresh)
        turn = index * MOST_CONTROLS % max(len(waiting), 1)
        controls = (waiting[turn:] + waiting[:turn])[: MOST_CONTROLS * (length <= KEEP_DATA)]
        batches.append(batch(index, chains, length, fresh, scored, bets[length], controls))
    if progress.seeded is None and not progress.spent and done < SINGLES_ONLY:
        batches[0] = replace(batches[0], twice=True)
    return batches


def _phase(job: Job, done: int, promising: bool) -> Phase:
    cost, wide = max(done, 1) * max(1, job.size / SMALL), job.scorer.wide
    opening = cost < OPENING and not wide
    fresh = min(MOST_FRESH, PARTNERS / math.sqrt(cost)) / (THRIFT if job.thrifty else 1)
    lean = wide or (cost > THOROUGH and not promising)
    cheap = job.transition.many and not wide and not promising
    return Phase(opening, lean, cheap, max(int(fresh), FEWEST_FRESH) * opening)


def _favoured(job: Job, progress: Progress, phase: Phase, gains: Mapping[int, float]) -> list[int]:
    """A round has a batch of each length, and the rest of these."""
    if phase.opening:  # A tilt uses only the last state of a chain.
        pairing = progress.pairing(job, 1)[job.pivots]
        return [KEEP_DATA if len(pairing) and np.quantile(pairing, 0.25) > SLOW_MIXING else 1]
    if gains:
        return [max(gains, key=lambda length: gains[length] / length)]
    return [KEEP_DATA, REDRAW_DATA] if phase.lean and phase.cheap else [1, KEEP_DATA]


def _sizes(job: Job, done: int, phase: Phase, favoured: list[int]) -> list[tuple[int, int]]:
    """The length and the number of chains of each batch."""
    share = done * (GROWTH if phase.opening or phase.lean or phase.cheap else LEARNING_GROWTH)
    largest = int(np.clip(BATCH_VALUES // job.size, LEAST_LARGEST, LARGEST))
    calls = int(np.clip(share, SMALLEST_WIDE if job.scorer.wide else 1, largest))
    if done < SINGLES_ONLY:
        return [(1, calls)] * BATCHES
    usable = [length for length in LENGTHS if length <= max(calls, KEEP_DATA)]
    lengths = sorted([*usable, *favoured * BATCHES][:BATCHES])
    minor = MINOR if phase.opening or (phase.lean and phase.cheap) else 1
    sizes = [(k, max(1, calls // k // (1 if k in favoured else minor))) for k in lengths]
    return sizes * max(1, int(share) // largest)


def within(batches: Sequence[Batch], calls: float, singles: Bets) -> Iterator[Batch]:
    """As much of these batches as `calls` allow. Single transitions use up the last few."""
    for batch in batches:
        if batch.calls > calls:
            chains, rest = divmod(int(calls), batch.length)
            cut = replace(batch, chains=chains, twice=False, whole=False)
            last = replace(
                cut, index=cut.index + 1, chains=rest, length=1, scored=(1,), bets=singles
            )
            yield from (each for each in (cut, last) if each.chains)
            return
        yield batch
        calls -= batch.calls
