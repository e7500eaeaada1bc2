"""The exact test, for many independent chains that each start from the joint distribution.

If the kernel is right, each state of such a chain has the distribution of an mcs draw, however
slowly it mixes. Each chain is compared with mcs draws of its own, by the e-values that `check`
uses.
"""

import numpy as np

from ...comparison import evidence
from ...test_functions.scorer import Scorer
from .pairing import PairedDraws

REFERENCE_DRAWS = 16  # The most mcs draws that one chain is compared with.
SCORED_STATES = 32  # The most states of one chain that are scored.


def log_e_values(scorer: Scorer, mcs: PairedDraws, scs: PairedDraws, first: int) -> np.ndarray:
    """By direction and test function, from the mcs draws that follow `first`.

    Each chain has reference draws of its own. If the mcs draws are fewer than the chains, chains
    that follow each other are averaged, and share one.
    """
    chains, ends = len(scs.lengths), scs.lengths.cumsum()
    groups = min(chains, len(mcs) - first)
    references, states = (
        min(REFERENCE_DRAWS, (len(mcs) - first) // groups),
        min(SCORED_STATES, max(scs.lengths)),
    )
    members = np.arange(chains // groups * groups).reshape(groups, -1)
    members = members[:, : max(1, SCORED_STATES // states)]
    back = (scs.lengths[members, None] * np.arange(states)[::-1]) // states
    own = (ends[members, None] - 1 - back).reshape(groups, -1)
    other = first + np.arange(groups * references).reshape(groups, -1)
    step = max(1, scorer.chunk // (own.shape[1] + references))
    sums, tilts = np.zeros(1), np.zeros(1)
    for start in range(0, groups, step):
        fresh, chain = (
            scorer(side[at[start : start + step].T.ravel()]).reshape(len(scorer), at.shape[1], -1)
            for side, at in ((mcs, other), (scs, own))
        )
        sums = sums + evidence.difference_sums(chain.mean(axis=1) - fresh.mean(axis=1))
        tilts = tilts + evidence.tilt_sums(np.concatenate([fresh, chain[:, -1:]], axis=1))
    return evidence.log_mean(
        np.array([evidence.difference_log_e(sums), evidence.tilt_log_e(tilts)])
    )
