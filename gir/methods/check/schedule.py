"""The batches of a check, round by round: how many chains, how long, and with which bets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...comparison import controls, learner
from ...comparison.controls import Control
from ...comparison.history import HistoryRequest
from ...comparison.tally import BetPlan, best_pairing
from ...engine.design import Batch
from ...result.obstacles import FEWEST_MOVES
from .progress import CheckProgress
from .setup import Setup

# Single transitions show most errors soonest. Longer chains, which get new data at each step, show
# those that build up slowly or that come from state which the kernel keeps between calls.
# Those between keep their data, since new data would pull them back towards the joint.
KEEP_DATA, REDRAW_DATA = 4, 16
LENGTHS, BATCHES = (1, KEEP_DATA, REDRAW_DATA), 6
MINOR = 3  # Where time or calls are short, a batch of another length is this many times smaller.
SINGLES_ONLY = 200
# Where a chain's start predicts its next state this well, one step shows too little of an error.
SLOW_MIXING = 0.7

# A batch has this fraction of the calls so far, within limits that depend on the size of a draw.
# It is smaller where the learner needs to be refitted often.
GROWTH, LEARNING_GROWTH = 1 / 14, 1 / 24
LARGEST, LEAST_LARGEST, BATCH_VALUES, SMALLEST_WIDE = 6000, 48, 3_000_000, 32

# In the opening, calls are bet on with tilts, and each gets REFERENCES / √calls reference draws.
# A draw of over SMALL numbers shortens it; and where draws are costly, they are THRIFT times fewer.
OPENING, REFERENCES, FEWEST_FRESH, MOST_FRESH, SMALL, THRIFT = 2000, 250, 3, 63, 40, 4
# Up to this many calls a run spends time to save calls, and after that it saves time; unless the
# learner puts the log evidence in what it has seen above PROMISING, which chance seldom does.
THOROUGH, PROMISING = 24_000, 3.5
# For each length: the reference draws of a chain, and the steps after which it is scored.
RICH = {1: (2, (1,)), KEEP_DATA: (6, (1, 2, 3, 4)), REDRAW_DATA: (12, tuple(range(2, 17, 2)))}
LEAN = {1: (1, (1,)), KEEP_DATA: (1, (1, 4)), REDRAW_DATA: (2, (4, 8, 12, 16))}

# Most failures come before the controls begin.
CONTROLS_FROM = 40


@dataclass(frozen=True)
class ChainBatch(Batch):
    chains: int
    length: int
    fresh: int  # Reference draws for each chain, besides its start.
    scored: Sequence[int]
    bets: BetPlan
    controls: Sequence[Control]
    tilt: bool
    learns: bool
    counts_moves: bool
    keeps_ends: bool
    doubles: Sequence[str]  # See KernelFacts.
    alone: bool  # Whether batched functions get one chain at a time.
    wanted: HistoryRequest
    twice: bool = False  # Whether it is run again, to see if the seed fixes it.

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


def plan(setup: Setup, progress: CheckProgress) -> list[ChainBatch]:
    """The round that follows `progress`."""
    evidence, kernel = progress.evidence, progress.kernel
    records, done = evidence.records(setup.candidates), progress.calls - progress.spent
    stakes, gains = learner.learn(records, setup.scorer.log_weights[setup.candidates])
    promising = sum(gain * records[length].chains for length, gain in gains.items()) > PROMISING
    phase = _phase(setup, done, promising)
    if not promising and (phase.opening or setup.scorer.wide or (phase.lean and phase.cheap)):
        stakes = {}
    bets = {
        k: BetPlan(_pairing(setup, progress, k), setup.candidates, stakes.get(k)) for k in LENGTHS
    }
    moving = kernel.moves is None or bool((kernel.moves[setup.must_move] < FEWEST_MOVES).any())
    batch = partial(
        ChainBatch,
        tilt=phase.opening,
        learns=bool(stakes),
        counts_moves=moving,
        keeps_ends=kernel.wants_ends,
        doubles=kernel.doubles,
        alone=progress.alone,
        wanted=progress.history.wanted(setup.scorer, evidence.log_e_values(), setup.sample_size)
        if records
        else HistoryRequest(),
    )
    due = setup.scorer.wide or done >= CONTROLS_FROM
    waiting, batches = progress.controls.waiting(all_controls(setup, progress)) * due, []
    favoured = _favoured(setup, progress, phase, gains if promising else {})
    for index, (length, chains) in enumerate(
        _sizes(setup, done, phase, favoured), progress.batches
    ):
        fresh, scored = (LEAN if phase.lean or setup.costly_draws else RICH)[length]
        fresh = 0 if setup.scorer.wide else max(fresh, phase.early_fresh)
        turn = controls.in_turn(waiting, index) if length <= KEEP_DATA else []
        batches.append(batch(chains, length, fresh, scored, bets[length], turn, index=index))
    if kernel.seeded is None and not progress.spent and done < SINGLES_ONLY:
        batches[0] = replace(batches[0], twice=True)
    return batches


def all_controls(setup: Setup, progress: CheckProgress) -> list[Control]:
    slow = (controls.of_coordinate(setup.scorer, row) for row in progress.slow or ())
    return [*setup.controls, *slow]


def _pairing(setup: Setup, progress: CheckProgress, length: int) -> np.ndarray:
    return best_pairing(progress.evidence.tallies.get(length), len(setup.scorer))


def _phase(setup: Setup, done: int, promising: bool) -> Phase:
    cost, wide = max(done, 1) * max(1, setup.size / SMALL), setup.scorer.wide
    opening = cost < OPENING and not wide
    fresh = min(MOST_FRESH, REFERENCES / math.sqrt(cost)) / (THRIFT if setup.costly_draws else 1)
    lean = wide or (cost > THOROUGH and not promising)
    cheap = setup.transition.batched and not wide and not promising
    return Phase(opening, lean, cheap, max(int(fresh), FEWEST_FRESH) * opening)


def _favoured(
    setup: Setup, progress: CheckProgress, phase: Phase, gains: Mapping[int, float]
) -> list[int]:
    """A round has a batch of each length, and the rest of these."""
    if phase.opening:  # A tilt uses only the last state of a chain.
        pairing = _pairing(setup, progress, 1)[setup.pivots]
        return [KEEP_DATA if len(pairing) and np.quantile(pairing, 0.25) > SLOW_MIXING else 1]
    if gains:
        return [max(gains, key=lambda length: gains[length] / length)]
    return [KEEP_DATA, REDRAW_DATA] if phase.lean and phase.cheap else [1, KEEP_DATA]


def _sizes(setup: Setup, done: int, phase: Phase, favoured: list[int]) -> list[tuple[int, int]]:
    """The length and the number of chains of each batch."""
    share = done * (GROWTH if phase.opening or phase.lean or phase.cheap else LEARNING_GROWTH)
    largest = int(np.clip(BATCH_VALUES // setup.size, LEAST_LARGEST, LARGEST))
    calls = int(np.clip(share, SMALLEST_WIDE if setup.scorer.wide else 1, largest))
    if done < SINGLES_ONLY:
        return [(1, calls)] * BATCHES
    usable = [length for length in LENGTHS if length <= max(calls, KEEP_DATA)]
    lengths = sorted([*usable, *favoured * BATCHES][:BATCHES])
    minor = MINOR if phase.opening or (phase.lean and phase.cheap) else 1
    sizes = [(k, max(1, calls // k // (1 if k in favoured else minor))) for k in lengths]
    return sizes * max(1, int(share) // largest)


def shortened(batch: ChainBatch, calls: int) -> list[ChainBatch]:
    """As many of its chains as `calls` allow. Single transitions use up the last few calls."""
    chains, rest = divmod(calls, batch.length)
    cut = replace(batch, chains=chains, twice=False, whole=False)
    last = replace(cut, index=cut.index + 1, chains=rest, length=1, scored=(1,))
    return [each for each in (cut, last) if each.chains]
