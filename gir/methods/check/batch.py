"""Simulating and scoring one batch: all that a worker does."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...comparison.controls import SWAPPED, control_sums
from ...comparison.course import Seen
from ...comparison.sample import pieces_of
from ...comparison.tally import count_moves, tally
from ...errors import Died
from ...guard.turns import quietly
from ...guard.watch import Cut, as_cut
from ...simulators.looks import Disagreement
from ...simulators.randomness import Purpose, stream
from ...simulators.support import Breakdown
from ...values.many import Many
from ...values.variable import matrix
from ...values.walking import fingerprint
from .chains import Chains
from .hybrids import Donor, hybrid
from .job import Job
from .progress import Scored
from .schedule import Batch


@dataclass(frozen=True)
class Outcome:
    scored: Scored | None
    whole: bool
    stopped: str | None = None
    stuck: str = ""  # A sentence on a call that did not return.
    breakdown: Breakdown | None = None
    unscored_calls: int = 0

    @classmethod
    def of(cls, cut: Cut) -> "Outcome":
        return cls(None, False, cut.stopped, cut.stuck)


def run_batch(job: Job, batch: Batch, deadline: float) -> Outcome:
    chains, outcome = Chains(job, batch), Outcome(None, batch.whole)
    with stream(job.seed, Purpose.BATCH, batch.index) as rng:
        try:
            try:
                chains.run(rng, deadline)
                chains.require_agreement()
            except KeyboardInterrupt as error:
                outcome = Outcome.of(as_cut(error))
            scored = _score(job, batch, chains, rng) if chains else None
            if scored and batch.twice and not outcome.stopped:
                scored = _repeated(scored, chains, chains := Chains(job, batch))
        except (Disagreement, Died):
            raise
        except Exception as error:
            chains.require_agreement()
            steps = len(job.transition.steps)
            if not (breakdown := job.support.cause(error, chains.trails, steps, chains.size)):
                raise
            return Outcome(None, False, "breakdown", "", breakdown, chains.calls)
    if scored and not outcome.whole:
        scored = replace(scored, ends=None)  # A replay would run the whole batch.
    return replace(outcome, scored=scored)


def _repeated(scored: Scored, first: Chains, again: Chains) -> Scored:
    """With whether the seed fixes what the kernel does; not known if it twice stood still."""
    with stream(first.job.seed, Purpose.BATCH, first.batch.index) as rng:
        again.run(rng, math.inf)
    form = first.job.layout.forms[0]
    start, end, other = (
        fingerprint(form.read(chains.states()[k][0]))
        for chains, k in ((first, 0), (first, -1), (again, -1))
    )
    return replace(
        scored, calls=2 * scored.calls, seeded=None if start == end == other else end == other
    )


def _score(job: Job, batch: Batch, chains: Chains, rng: np.random.Generator) -> Scored:
    form, fresh, states = job.layout.forms[0], chains.fresh(), chains.states()
    ends, states = states[-1][0], [fresh, *states] if fresh else states
    start = 1 if fresh else 0
    # Where a kernel returns float32, 1 − 1e-9 is 1. The prior's draws must be rounded alike.
    single = form.precisions(states[start][0], ends, batch.doubles)
    if narrow := [part for part in single if single[part]]:
        states = [(form.rounded(params, narrow), data) for params, data in states]
    tests = [chains.joint.tests(*state) for state in states]
    arrays = (job.layout.arrays(*state, g) for state, g in zip(states, tests, strict=True))
    values = matrix(job.layout.variables, *arrays)
    if job.omit is not None:
        values[job.omit] = 0
    values = values.reshape(len(values), -1, len(chains))
    if job.omit is None or not job.omit.any():
        _try_unusual(job, chains, ends, values[:, -1], rng)

    scorer, wanted = job.scorer, batch.wanted
    sums, sketch, learnt, traces = tally(
        scorer, values, batch.fresh, batch.tilt, batch.bets, wanted.traced
    )
    first, hybrids = values[:, batch.fresh], {}
    for control in batch.controls:
        donor = Donor(values[:, -1], states[-1][0])
        if control.kind == SWAPPED:
            # The first partner's data; or, with no partners, those of the chain before.
            others = np.roll(np.arange(len(chains)), 0 if fresh else 1)
            donor = Donor(values[:, 0, others], states[0][1].take(others))
        hybrids[control] = hybrid(job, control, first, (*states[start], tests[start]), donor)
    return Scored(
        batch.length,
        batch.length * len(chains),
        sums,
        sketch,
        learnt if batch.learns else None,
        control_sums(job.scorer, first, hybrids) if hybrids else {},
        count_moves(values[:, batch.fresh :]) if batch.counts_moves else None,
        values[:, -1].copy() if batch.keeps_ends else None,
        tuple(part.name for part in single if not single[part]),
        Seen(*pieces_of(values, batch.fresh, scorer.wide, batch.index, wanted.below), traces),
    )


def _try_unusual(
    job: Job, chains: Chains, ends: Many, values: np.ndarray, rng: np.random.Generator
) -> None:
    """Simulate from params beyond the pilot's range: outside the prior's support, that raises."""
    beyond = [
        (values[at].min(0) < low) | (values[at].max(0) > high) for at, low, high in job.ranges
    ]
    unusual = np.flatnonzero(np.any(beyond, axis=0))
    if len(unusual):
        with quietly():
            chains.joint.simulate(rng, ends.take(unusual))
