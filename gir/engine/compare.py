"""`gir.compare`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..comparison import evidence, many_runs, soundness
from ..comparison.long_run import effective_draws
from ..comparison.one_run import Averages, differences
from ..comparison.pairing import Side, paired
from ..comparison.sample import Sample, readings
from ..comparison.statistics import Statistics, ks_distance
from ..comparison.tally import table_rows
from ..errors import positive_number
from ..result import Finding, Result
from ..simulators.pilot import DRAWS, VALUES, require_size
from ..test_functions.ranks import finite
from ..test_functions.scorer import Scorer
from ..verdict import FEWEST_MOVES, Run, conclude, unmoved
from .check import ALPHA

FEWEST_DRAWS, PICTURE_VALUES = 8, 2_000_000
# From this many chains the exact test has power; past this length it wastes much of each.
MANY_CHAINS, SHORT_CHAIN = 100, 32
# Effective draws. Below the first, the estimate itself is too rough to support a failure.
ENOUGH_TO_FAIL, ENOUGH_TO_PASS = 30, 100
_NOTES = {
    "exact": "The test is exact if the chains are independent and each began from the prior.",
    "asymptotic": (
        f"With fewer than {MANY_CHAINS} independent chains, or mcs draws that are not independent, "
        "the level is only asymptotic: it rests on long-run variances."
    ),
    "mixed": (
        "Half of alpha went to the exact test for independent chains, and half to an asymptotic "
        "one that makes more of their length."
    ),
}


def compare(mcs: Mapping[str, Any], scs: Mapping[str, Any], *, alpha: float = ALPHA) -> Result:
    """The verdict from marginal-conditional and successive-conditional draws made anywhere.

    Each side maps names to arrays of the shape (chain, draw, ...) or (draw, ...). Many
    independent chains get an exact test, and a few long ones an asymptotic test.
    """
    return compare_samples(readings(mcs, "mcs"), readings(scs, "scs"), alpha)


def compare_samples(first: Sequence[Sample], second: Sequence[Sample], alpha: float) -> Result:
    alpha = positive_number("alpha", alpha, below=1)
    mcs, scs, notes = paired(first, second)
    coordinates, chains = len(mcs.series()), len(scs.lengths)
    require_size(coordinates)
    extent = f"{len(scs):,} draws in {chains:,} chain{'s' * (chains > 1)} against {len(mcs):,}"
    run = Run(alpha, len(scs), None, "iterations", extent, "asymptotic")
    found = list(soundness.strays(mcs, scs))
    breakdown = next(
        (Finding(text, [name]) for name, text, chance in found if chance < alpha), None
    )
    if separate := soundness.apart(mcs, scs):
        (mcs, scs), chains = separate, len(separate[1].lengths)
        notes.append("The chains seem to begin at the mcs draws, so half of each was left out.")
    if min(len(mcs), len(scs)) < FEWEST_DRAWS:
        return conclude(run, None, 0, ["Give each side thousands of draws."], notes, breakdown)

    used = min(len(mcs) // 4, DRAWS, max(400, VALUES // coordinates))
    scorer = Scorer(mcs.variables, mcs[:used])
    varies = np.flatnonzero(~scorer.quantities.ranks.constant)
    sizes = {
        name: effective_draws([series[j] for j in varies])
        for name, series in (("mcs", mcs.series()), ("scs", scs.series()))
    }
    series, ranks = scs.series(), scorer.quantities.ranks
    frontiers = [soundness.frontier_draws(series[j], ranks, int(j)) for j in varies]
    sizes["scs"] = np.minimum(sizes["scs"], frontiers)
    # Independent draws have an estimate near their number, and far above a fifth of it.
    independent = sizes["mcs"].min(initial=len(mcs)) > len(mcs) / 5
    if chains >= MANY_CHAINS and independent:
        run = replace(run, method="exact" if max(scs.lengths) <= SHORT_CHAIN else "mixed")
        sizes["scs"] = np.maximum(sizes["scs"], chains)
    effective = min(
        min(sizes[k].min(initial=len(s)), len(s)) for k, s in (("mcs", mcs), ("scs", scs))
    )

    scores, values, log_p = differences(
        Averages(scorer, mcs, used), Averages(scorer, scs), effective
    )
    each = scorer.log_weights - log_p
    total = each.max() if effective >= ENOUGH_TO_FAIL else 0
    if run.method != "asymptotic":
        wealth = many_runs.log_wealth(scorer, mcs, scs, used)
        exact = wealth.max(axis=0) + scorer.log_weights - math.log(2)
        exact_total = evidence.log_total(wealth, scorer.log_weights)
        if run.method == "mixed":
            exact, exact_total = np.maximum(each, exact), max(total, exact_total)
        half = math.log(2) * (run.method == "mixed")
        each, total = exact - half, exact_total - half

    pairs = zip(mcs.series(), series, strict=True)
    shown = set(table_rows(scorer)) & set(varies)
    ks = {j: ks_distance(finite(a), finite(b)) for j, (a, b) in enumerate(pairs) if j in shown}
    stride = [1 + len(side) * coordinates // PICTURE_VALUES for side in (mcs, scs)]
    statistics = Statistics(
        scorer,
        each,
        scores.scs > scores.mcs,
        scores,
        values,
        np.array([ks.get(j, 0) for j in table_rows(scorer)]),
        mcs[used :: stride[0]],
        scs[:: stride[1]],
        independent=max(scs.lengths) == 1,
    )
    labels = [v.label(j) for v in mcs.variables for j in range(v.size)]
    obstacles = _still(scorer, scs) if len(scs) >= 10 * FEWEST_MOVES else []
    for name, side in (("scs", scs), ("mcs", mcs)):
        obstacles = obstacles or _too_few(name, len(side), sizes[name], [labels[j] for j in varies])
    obstacles = obstacles or _still(scorer, scs)
    obstacles += [
        f"{text}; more mcs draws would show whether by chance." for _, text, _ in found[:1]
    ]
    if not len(varies):
        obstacles.append("Nothing varies among the mcs draws.")
    if max(scs.lengths) == 1:
        notes.append("Chains of one draw cannot show that the kernel moves.")
    return conclude(run, statistics, total, obstacles, [*notes, _NOTES[run.method]], breakdown)


def _still(scorer: Scorer, scs: Side) -> list[str]:
    if max(scs.lengths) == 1:
        return []
    within = np.ones(len(scs) - 1, bool)
    within[scs.lengths.cumsum()[:-1] - 1] = False
    return unmoved(scorer, np.array([((x[1:] != x[:-1]) & within).sum() for x in scs.series()]))


def _too_few(name: str, count: int, sizes: np.ndarray, labels: Sequence[str]) -> list[str]:
    if not len(sizes) or sizes.min() >= ENOUGH_TO_PASS:
        return []
    # Twice the bare need, since a short chain flatters its own mixing.
    needed = float(f"{2 * count * ENOUGH_TO_PASS / sizes.min():.1g}")
    return [
        f"{labels[int(sizes.argmin())]} has about {sizes.min():.0f} effective draws in {name}, "
        f"and a pass needs {ENOUGH_TO_PASS}: run about {needed:,.0f} draws or more"
        + (
            f", or {MANY_CHAINS} or more chains that each start from the prior."
            if name == "scs"
            else "."
        )
    ]
