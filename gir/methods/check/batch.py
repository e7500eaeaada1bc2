"""What a worker does for `check`: run one batch of short chains, and score their states."""

import math
from dataclasses import replace

import numpy as np

from ...comparison.control_states import Donor, control_state
from ...comparison.controls import SWAPPED, control_sums
from ...comparison.extremes import Extremes
from ...comparison.history import HistoryUpdate
from ...comparison.sample import pieces_of
from ...comparison.tally import count_moves, tally
from ...engine.design import Outcome
from ...errors import Died
from ...guard.global_state import fewer_collections, quietly
from ...guard.guarded_call import as_interruption
from ...simulators.randomness import Purpose, stream
from ...simulators.returned_forms import Disagreement
from ...values.batch import ValueBatch
from ...values.variable import matrix
from ...values.walking import fingerprint
from .chains import Chains
from .kernel_evidence import BatchEvidence
from .progress import ChainSums, KernelFacts
from .schedule import ChainBatch
from .setup import Setup


def run_batch(setup: Setup, batch: ChainBatch, deadline: float) -> Outcome[ChainSums]:
    with fewer_collections():  # The chains are freed within it, and so never searched for garbage.
        return _outcome(setup, batch, deadline)


def _outcome(setup: Setup, batch: ChainBatch, deadline: float) -> Outcome[ChainSums]:
    chains, outcome = Chains(setup, batch), Outcome[ChainSums](None, batch.whole)
    with stream(setup.seed, Purpose.BATCH, batch.index) as rng:
        try:
            try:
                chains.run(rng, deadline)
                chains.require_agreement()
            except KeyboardInterrupt as error:
                outcome = Outcome.of(as_interruption(error))
            scored = _score(setup, batch, chains, rng) if chains else None
            if scored and batch.twice and not outcome.stopped:
                scored = _repeated(scored, chains, chains := Chains(setup, batch))
        except (Disagreement, Died):
            raise
        except Exception as error:
            chains.require_agreement()
            steps = len(setup.transition.steps)
            if not (breakdown := setup.support.cause(error, chains.trails, steps, chains.size)):
                raise
            return Outcome(None, False, "breakdown", "", breakdown, chains.calls)
    if scored and not outcome.whole:
        scored = replace(scored, kernel=replace(scored.kernel, ends=None))  # A replay is whole.
    return replace(outcome, sums=scored)


def _repeated(scored: ChainSums, first: Chains, again: Chains) -> ChainSums:
    """With whether the seed fixes what the kernel does; not known if it twice stood still."""
    with stream(first.setup.seed, Purpose.BATCH, first.batch.index) as rng:
        again.run(rng, math.inf)
    form = first.setup.layout.forms[0]
    start, end, other = (
        fingerprint(form.read(chains.states()[k][0]))
        for chains, k in ((first, 0), (first, -1), (again, -1))
    )
    seeded = None if start == end == other else end == other
    return replace(scored, calls=2 * scored.calls, kernel=replace(scored.kernel, seeded=seeded))


def _score(setup: Setup, batch: ChainBatch, chains: Chains, rng: np.random.Generator) -> ChainSums:
    form, fresh, states = setup.layout.forms[0], chains.fresh(), chains.states()
    ends, states = states[-1][0], [fresh, *states] if fresh else states
    start = 1 if fresh else 0
    # Where a kernel returns float32, 1 − 1e-9 is 1. The prior's draws must be rounded alike.
    single = form.precisions(states[start][0], ends, batch.doubles)
    if narrow := [part for part in single if single[part]]:
        states = [(form.rounded(params, narrow), data) for params, data in states]
    tests = [chains.joint.tests(*state) for state in states]
    arrays = (setup.layout.arrays(*state, g) for state, g in zip(states, tests, strict=True))
    values = setup.scored(matrix(setup.layout.variables, *arrays))
    values = values.reshape(len(values), -1, len(chains))
    if setup.is_whole_state:
        _try_unusual(setup, chains, ends, values[:, -1], rng)

    scorer, wanted = setup.scorer, batch.wanted
    sums, sketch, learnt, traces = tally(
        scorer, values, batch.fresh, batch.tilt, batch.bets, wanted.traced
    )
    first, wrong = values[:, batch.fresh], {}
    for control in batch.controls:
        donor = Donor(values[:, -1], states[-1][0])
        if control.kind == SWAPPED:
            # The first reference draw's data; or, with none, those of the chain before.
            others = np.roll(np.arange(len(chains)), 0 if fresh else 1)
            donor = Donor(values[:, 0, others], states[0][1].take(others))
        wrong[control] = control_state(
            setup.joint, setup.layout, control, first, (*states[start], tests[start]), donor
        )
    kernel = KernelFacts(
        count_moves(values[:, batch.fresh :]) if batch.counts_moves else None,
        values[:, -1].copy() if batch.keeps_ends else None,
        tuple(part.name for part in single if not single[part]),
    )
    extreme = setup.support_statistics(values)
    return ChainSums(
        batch.length * len(chains),
        BatchEvidence(batch.length, sums, sketch, learnt if batch.learns else None, setup.batched),
        control_sums(scorer, first, wrong) if wrong else {},
        Extremes.of(extreme[:, batch.fresh + 1 :], extreme[:, : batch.fresh + 1]),
        kernel,
        HistoryUpdate(
            *pieces_of(values, batch.fresh, setup.sample_size, batch.index, wanted.below), traces
        ),
    )


def _try_unusual(
    setup: Setup, chains: Chains, ends: ValueBatch, values: np.ndarray, rng: np.random.Generator
) -> None:
    """Simulate from params beyond the pilot's range: outside the prior's support, that raises."""
    beyond = [
        (values[at].min(0) < low) | (values[at].max(0) > high) for at, low, high in setup.ranges
    ]
    unusual = np.flatnonzero(np.any(beyond, axis=0))
    if len(unusual):
        with quietly():
            chains.joint.simulate(rng, ends.take(unusual))
