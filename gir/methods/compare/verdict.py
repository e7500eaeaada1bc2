"""The verdict on two sides whose variables are paired.

The first mcs draws are the pilot, on which the test functions are fitted. Many independent chains
then get the test of `exact`, other draws that of `asymptotic`, and many long chains both. A run
that finds nothing passes only if its chains moved, and gave enough effective draws.
"""

import math
from dataclasses import replace

import numpy as np

from ...comparison import evidence
from ...comparison.statistics import Statistics, ks_distance
from ...comparison.tally import table_rows
from ...result.obstacles import FEWEST_MOVES, unmoved
from ...result.records import Finding, Result
from ...result.verdict import Run, conclude
from ...simulators.pilot import pilot_size
from ...test_functions.quantity import finite
from ...test_functions.scorer import Scorer
from . import asymptotic, exact, validity
from .dependence import has_dependence, is_independent
from .effective_size import EffectiveSize, smallest_effective_size
from .pairing import PairedDraws, Remarks

FEWEST_TO_TEST = 8  # Draws a side.
PICTURE_VALUES = 2_000_000  # The most that are kept of each side, for plots.
MANY_CHAINS = 100  # From this many chains on, the exact test has power.
SHORT_CHAIN = 32  # The exact test wastes much of a chain that is longer.
ENOUGH_TO_FAIL = 30  # Effective draws. With fewer, their own estimate is too rough.
ENOUGH_TO_PASS = 100  # Effective draws.
_METHOD_NOTES = {
    "exact": "The test is exact if the chains are independent and each began from the prior.",
    "asymptotic": (
        f"With fewer than {MANY_CHAINS} independent chains, weights, or mcs draws that are not "
        "independent, the level is only asymptotic: it rests on long-run variances."
    ),
    "mixed": (
        "Half of alpha went to the exact test for independent chains, and half to an asymptotic "
        "one that makes more of their length."
    ),
}


def verdict_of(
    mcs: PairedDraws, scs: PairedDraws, remarks: Remarks, alpha: float, weighted: bool
) -> tuple[Result, bool]:
    """The result; and for a pass, whether any two variables depend on each other under mcs."""
    chains, notes = len(scs.lengths), remarks.notes
    extent = f"{len(scs):,} draws in {chains:,} chain{'s' * (chains > 1)} against {len(mcs):,}"
    run = Run(alpha, len(scs), None, "iterations", extent, "asymptotic")
    strays = list(validity.nonfinite_in_scs_only(mcs, scs))
    breakdown = next((Finding(text, [name]) for name, text, p in strays if p < alpha), None)
    if min(len(mcs), len(scs)) < FEWEST_TO_TEST:
        obstacles = [*remarks.obstacles, "Give each side thousands of draws."]
        return conclude(run, None, 0, obstacles, notes, breakdown), False
    mcs, scs = validity.without_shared_randomness(mcs, scs, remarks)
    if len(scs) < FEWEST_TO_TEST:
        return conclude(run, None, 0, [*remarks.obstacles, notes[-1]], notes, breakdown), False

    pilot = mcs[: pilot_size(len(mcs.series()), len(mcs) // 4)]
    scorer = Scorer(mcs.variables, pilot)
    mcs_size = smallest_effective_size(mcs, scorer.constant)
    scs_size = smallest_effective_size(scs, scorer.constant, pilot)
    method = "asymptotic" if weighted else _method(mcs, scs, mcs_size.draws, notes)
    if method != "asymptotic":  # Each independent chain is worth a draw, however slowly it mixes.
        scs_size = max(scs_size, EffectiveSize(len(scs.lengths), ""))
    effective = min(mcs_size.draws, scs_size.draws)
    statistics, log_evidence = _test(scorer, mcs, scs, pilot.shape[1], method, effective)

    few = _too_few("scs", len(scs), scs_size) or _too_few("mcs", len(mcs), mcs_size)
    stuck = _stuck_coordinates(scorer, scs, pilot)
    # In a short run every coordinate has few moves, and its length is what matters.
    obstacles = (stuck or few) if len(scs) >= 10 * FEWEST_MOVES else (few or stuck)
    obstacles += [f"{text}; more mcs draws would show if by chance." for _, text, _ in strays[:1]]
    if scorer.constant.all():
        obstacles.append("Nothing varies among the mcs draws.")
    if max(scs.lengths) == 1:
        notes.append("Chains of one draw cannot show that the kernel moves.")
    notes, obstacles = [*notes, _METHOD_NOTES[method]], remarks.obstacles + obstacles
    run = replace(run, method=method)
    result = conclude(run, statistics, log_evidence, obstacles, notes, breakdown)
    return result, result.passed and has_dependence(mcs, mcs_size.draws)


def _method(mcs: PairedDraws, scs: PairedDraws, effective_mcs: float, notes: list[str]) -> str:
    """The exact test needs many independent chains, and independent mcs draws."""
    if len(scs.lengths) < MANY_CHAINS:
        return "asymptotic"
    # Independent draws have an effective size near their number, and far above a fifth of it.
    if effective_mcs < len(mcs) / 5 or not is_independent(mcs, np.arange(len(mcs))):
        notes.append("The mcs draws are autocorrelated; draw each afresh for an exact test.")
        return "asymptotic"
    if not is_independent(scs, scs.lengths.cumsum() - scs.lengths, lags=1):
        notes.append("Each chain starts near the one before, so they are not independent.")
        return "asymptotic"
    return "exact" if max(scs.lengths) <= SHORT_CHAIN else "mixed"


def _test(
    scorer: Scorer, mcs: PairedDraws, scs: PairedDraws, first: int, method: str, effective: float
) -> tuple[Statistics, float]:
    """The statistics and the log evidence, from the mcs draws that follow `first`."""
    scores, values, log_p = asymptotic.geweke_test(scorer, mcs, scs, first, effective)
    each = scorer.log_weights - log_p  # A weighted Bonferroni correction.
    total = each.max() if effective >= ENOUGH_TO_FAIL else 0
    if method != "asymptotic":
        log_e_values = exact.log_e_values(scorer, mcs, scs, first)
        exact_each = evidence.log_shares(log_e_values, scorer.log_weights)
        exact_total = evidence.log_total(log_e_values, scorer.log_weights)
        if method == "mixed":
            each = np.maximum(each, exact_each) - math.log(2)
            total = max(total, exact_total) - math.log(2)
        else:
            each, total = exact_each, exact_total
    x, y = mcs.series(), scs.series()
    ks = [
        0 if scorer.constant[row] else ks_distance(finite(x[row]), finite(y[row]))
        for row in table_rows(scorer)
    ]
    strides = [1 + len(side) * len(x) // PICTURE_VALUES for side in (mcs, scs)]
    shown = mcs[first :: strides[0]], scs[:: strides[1]]
    higher, independent = scores.scs > scores.mcs, max(scs.lengths) == 1
    return Statistics(
        scorer, each, higher, scores, values, np.array(ks), *shown, len(scs), independent
    ), total


def _stuck_coordinates(scorer: Scorer, scs: PairedDraws, pilot: np.ndarray) -> list[str]:
    """A sentence on the coordinates that hardly changed within the chains, if there are any."""
    if max(scs.lengths) == 1:
        return []
    within = np.ones(len(scs) - 1, bool)
    within[scs.lengths.cumsum()[:-1] - 1] = False
    changes = ((x[1:] != x[:-1]) & ~(np.isnan(x[1:]) & np.isnan(x[:-1])) for x in scs.series())
    return unmoved(scorer, np.array([np.count_nonzero(each & within) for each in changes]), pilot)


def _too_few(side: str, count: int, size: EffectiveSize) -> list[str]:
    if size.draws >= ENOUGH_TO_PASS:
        return []
    # Twice the bare need, since a short chain flatters its own mixing.
    needed = float(f"{2 * count * ENOUGH_TO_PASS / size.draws:.1g}")
    otherwise = f", or {MANY_CHAINS} or more chains that each start from the prior"
    return [
        f"{size.coordinate} has about {size.draws:.0f} effective draws in {side}, and a pass needs "
        f"{ENOUGH_TO_PASS}: run about {needed:,.0f} draws or more{otherwise * (side == 'scs')}."
    ]
