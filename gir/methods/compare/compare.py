"""`gir.compare`."""

import math
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from ...comparison import evidence
from ...comparison.long_run import effective_draws
from ...comparison.statistics import Statistics, ks_distance
from ...comparison.tally import table_rows
from ...errors import UsageError, listed, positive_number
from ...files.long_tables import require_wide
from ...files.saved_draws import SavedDraws, described, first_few
from ...result.obstacles import FEWEST_MOVES, unmoved, unread
from ...result.records import Finding, Result
from ...result.verdict import ALPHA, Run, conclude
from ...simulators.pilot import pilot_size
from ...test_functions.quantity import finite
from ...test_functions.scorer import Scorer
from ...values.variable import coordinates_of, require_size
from . import dependence, exact, validity
from .asymptotic import ScoreMoments, differences
from .dependence import is_independent
from .in_memory import read_in_memory
from .matching import CompareOptions, match_sides
from .pairing import PairedDraws, Remarks, paired
from .precision import round_alike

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


def compare(
    mcs: Mapping[str, Any],
    scs: Mapping[str, Any],
    *,
    alpha: float = ALPHA,
    ignore: Sequence[str] = (),
    pair: Mapping[str, str] | None = None,
) -> Result:
    """The verdict from marginal-conditional and successive-conditional draws made anywhere.

    Each side maps names to arrays of the shape (chain, draw, ...) or (draw, ...), or is an ArviZ
    object. Many independent chains get an exact test, and a few long ones an asymptotic test.
    A pass needs all that varies in mcs to be tested, but for the names in `ignore`. `pair` maps
    a name in mcs to the name of the same variable in scs.
    """
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if not isinstance(ignore, Collection) or not all(isinstance(name, str) for name in ignore):
        raise UsageError(f"ignore must be a list of names, not {ignore!r}")
    pair = {} if pair is None else pair
    if not isinstance(pair, Mapping) or not all(
        isinstance(n, str) for n in [*pair, *pair.values()]
    ):
        raise UsageError(f"pair must be a dict from names in mcs to names in scs, not {pair!r}")
    options = CompareOptions(list(ignore), pair)
    return compare_samples(*match_sides(*read_in_memory(mcs, scs), options), options, alpha)


def compare_samples(
    first: SavedDraws, second: SavedDraws, options: CompareOptions, alpha: float
) -> Result:
    alpha = positive_number("alpha", alpha, below=1)
    sides = {"mcs": first, "scs": second}
    read = [f"Read {name} from {described(s)}." for name, s in sides.items() if s.format]
    require_wide(first, options.to_ignore)
    alike = len(second.lengths) == 1 and (second.chain_hint or all(second.shapes().values()))
    hint = first.chain_hint * bool(alike)
    mcs, scs, remarks = paired(first, second, options)
    require_size(len(mcs.series()))
    dependence.require_unstacked(mcs, first.source)
    round_alike(mcs, scs, remarks)
    remarks.obstacles += unread(list(dict.fromkeys([*first.unread, *second.unread])))
    result, related = _verdict(mcs, scs, remarks, alpha)
    if hint and result.verdict == "inconclusive":
        result = replace(result, summary=f"{result.summary} {hint}")
    elif hint:
        result.notes.insert(0, hint)
    if result.passed:
        unseen = _unseen(mcs, related, options, [*first.settings, *second.settings])
        result = replace(result, summary=f"{result.summary} {unseen}")
    else:  # The summary of a failure does not say what went untested.
        result.notes.extend(text for text in remarks.obstacles if text not in result.summary)
    return replace(result, notes=read + result.notes)


def _unseen(
    mcs: PairedDraws, related: bool, options: CompareOptions, settings: Sequence[str]
) -> str:
    """What a pass could not have seen."""
    text = "Only the saved variables were tested"
    text += f", without {listed(options.ignore, 12)}." if options.ignore else "."
    if names := [k for k in dict.fromkeys(settings) if not (k in mcs.arrays or options.ignores(k))]:
        text += (
            f" Taken for settings, with no value for each draw, and not tested: {first_few(names)}."
        )
    if related and len(mcs.variables) == 1:
        text += (
            f" There is only {mcs.variables[0].key}: unless the data are among its coordinates, "
            "they were not saved, and a kernel that ignores the data would pass."
        )
    return text + (
        " No two of them depend on each other under mcs, so the data were probably not saved, and "
        "a kernel that ignores the data would pass. Save them beside the parameters."
    ) * (not related)


def _verdict(
    mcs: PairedDraws, scs: PairedDraws, remarks: Remarks, alpha: float
) -> tuple[Result, bool]:
    """Also whether the variables depend on each other."""
    chains, notes = len(scs.lengths), remarks.notes
    extent = f"{len(scs):,} draws in {chains:,} chain{'s' * (chains > 1)} against {len(mcs):,}"
    run = Run(alpha, len(scs), None, "iterations", extent, "asymptotic")
    strays = list(validity.strays(mcs, scs))
    breakdown = next((Finding(text, [name]) for name, text, p in strays if p < alpha), None)
    if min(len(mcs), len(scs)) < FEWEST_DRAWS:
        obstacles = [*remarks.obstacles, "Give each side thousands of draws."]
        return conclude(run, None, 0, obstacles, notes, breakdown), False
    if len((scs := validity.without_copies(mcs, scs)).lengths) < chains:
        copies = f"{chains - len(scs.lengths):,} chain(s) of scs are copies of others"
        notes.append(f"{copies}, and were left out. Give each chain a seed of its own.")
        if len(scs) < FEWEST_DRAWS:
            return conclude(run, None, 0, [*remarks.obstacles, notes[-1]], notes, breakdown), False
    identical = validity.are_identical(mcs, scs)
    if not identical and (separate := validity.apart(mcs, scs)):
        mcs, scs = separate
        notes.append("The chains seem to begin at the mcs draws, so half of each was left out.")
    if identical or validity.overlap(mcs, scs):
        remarks.obstacles.append(
            "The two sides hold the same draws, wholly or in large part, so their agreement shows "
            "nothing. Save each simulator's own, and give each a seed of its own."
        )

    pilot = pilot_size(len(mcs.series()), len(mcs) // 4)
    values = mcs[:pilot]
    scorer = Scorer(mcs.variables, values)
    slowest = {"scs": _slowest(scorer, scs, values), "mcs": _slowest(scorer, mcs)}
    if len(scs.lengths) >= MANY_CHAINS:
        # Independent draws have an estimate near their number, and far above a fifth of it.
        if slowest["mcs"][0] < len(mcs) / 5 or not is_independent(mcs, np.arange(len(mcs))):
            notes.append("The mcs draws are autocorrelated; draw each afresh for an exact test.")
        elif not is_independent(scs, scs.lengths.cumsum() - scs.lengths, lags=1):
            notes.append("Each chain starts near the one before, so they are not independent.")
        else:
            run = replace(run, method="exact" if max(scs.lengths) <= SHORT_CHAIN else "mixed")
            slowest["scs"] = max(slowest["scs"], (len(scs.lengths), ""))
    statistics, total = _test(scorer, mcs, scs, pilot, run.method, min(slowest.values())[0])

    few = _too_few("scs", len(scs), *slowest["scs"]) or _too_few("mcs", len(mcs), *slowest["mcs"])
    still = _still(scorer, scs, values)
    # In a short run every coordinate has few moves, and its length is what matters.
    obstacles = (still or few) if len(scs) >= 10 * FEWEST_MOVES else (few or still)
    obstacles += [f"{text}; more mcs draws would show if by chance." for _, text, _ in strays[:1]]
    if scorer.constant.all():
        obstacles.append("Nothing varies among the mcs draws.")
    if max(scs.lengths) == 1:
        notes.append("Chains of one draw cannot show that the kernel moves.")
    notes, obstacles = [*notes, _NOTES[run.method]], remarks.obstacles + obstacles
    result = conclude(run, statistics, total, obstacles, notes, breakdown)
    return result, result.passed and dependence.has_dependence(mcs, slowest["mcs"][0])


def _slowest(
    scorer: Scorer, side: PairedDraws, pilot: np.ndarray | None = None
) -> tuple[float, str]:
    """The fewest effective draws of any coordinate that varies, and its name.

    With the `pilot`, the side is a chain, which may crawl in the pilot's tails.
    """
    found = [(float(len(side)), side.variables[0].label(0))]
    labels = (variable.label(j) for variable, j in coordinates_of(side.variables))
    for row, (series, label) in enumerate(zip(side.series(), labels, strict=True)):
        if not scorer.constant[row]:
            frontier = math.inf if pilot is None else validity.frontier_draws(series, pilot[row])
            found.append((min(effective_draws(series), frontier), label))
    return min(found)


def _test(
    scorer: Scorer, mcs: PairedDraws, scs: PairedDraws, pilot: int, method: str, effective: float
) -> tuple[Statistics, float]:
    """The statistics, and the log evidence."""
    with ThreadPoolExecutor(1) as pool:  # Scoring is the slowest part, and frees the GIL.
        other = pool.submit(ScoreMoments, scorer, mcs, pilot)
        own = ScoreMoments(scorer, scs)
    scores, values, log_p = differences(other.result(), own, effective)
    each = scorer.log_weights - log_p
    total = each.max() if effective >= ENOUGH_TO_FAIL else 0
    if method != "asymptotic":
        wealth = exact.log_wealth(scorer, mcs, scs, pilot)
        exact_each = evidence.log_shares(wealth, scorer.log_weights)
        exact_total = evidence.log_total(wealth, scorer.log_weights)
        if method == "mixed":
            each, total = (
                np.maximum(each, exact_each) - math.log(2),
                max(total, exact_total) - math.log(2),
            )
        else:
            each, total = exact_each, exact_total
    first, second, constant = mcs.series(), scs.series(), scorer.constant
    ks = [
        0 if constant[row] else ks_distance(finite(first[row]), finite(second[row]))
        for row in table_rows(scorer)
    ]
    strides = [1 + len(side) * len(first) // PICTURE_VALUES for side in (mcs, scs)]
    shown = mcs[pilot :: strides[0]], scs[:: strides[1]]
    higher, independent = scores.scs > scores.mcs, max(scs.lengths) == 1
    return Statistics(
        scorer, each, higher, scores, values, np.array(ks), *shown, len(scs), independent
    ), total


def _still(scorer: Scorer, scs: PairedDraws, pilot: np.ndarray) -> list[str]:
    if max(scs.lengths) == 1:
        return []
    within = np.ones(len(scs) - 1, bool)
    within[scs.lengths.cumsum()[:-1] - 1] = False
    changes = ((x[1:] != x[:-1]) & ~(np.isnan(x[1:]) & np.isnan(x[:-1])) for x in scs.series())
    return unmoved(scorer, np.array([(change & within).sum() for change in changes]), pilot)


def _too_few(side: str, count: int, effective: float, label: str) -> list[str]:
    if effective >= ENOUGH_TO_PASS:
        return []
    # Twice the bare need, since a short chain flatters its own mixing.
    needed = float(f"{2 * count * ENOUGH_TO_PASS / effective:.1g}")
    otherwise = f", or {MANY_CHAINS} or more chains that each start from the prior"
    return [
        f"{label} has about {effective:.0f} effective draws in {side}, and a pass needs "
        f"{ENOUGH_TO_PASS}: run about {needed:,.0f} draws or more{otherwise * (side == 'scs')}."
    ]
