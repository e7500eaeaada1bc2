"""What can be amiss with draws made elsewhere, apart from their distribution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...test_functions.quantity import finite
from ...test_functions.ranks import LIMIT, Ranks
from ...values.variable import coordinates_of
from .pairing import PairedDraws

FRONTIER, MOST_DRAWS, KEY_COORDINATES = 0.01, 2000, 16
UNTIED = 0.95  # Rounding alone ties fewer than the rest.


def frontier_draws(series: np.ndarray, pilot: np.ndarray) -> float:
    """The effective number of draws if the chain moved everywhere as it does at its far ends.

    Under a heavy-tailed prior a chain can mix well in the bulk and crawl in the tails, so that it
    has never seen them. A mean squared step s in normal scores gives an autoregression N s / 4.
    """
    ranks = Ranks(pilot[None], np.zeros(1), np.zeros(1))
    knots, sizes = ranks.knots[0], [float(len(series))]
    low, high = np.quantile(finite(series[:: 1 + len(series) // 20_000]), [FRONTIER, 1 - FRONTIER])
    for beyond, outer in ((knots[1] < low, series <= low), (knots[-2] > high, series >= high)):
        at = np.flatnonzero(outer[:-1])
        at = at[:: 1 + len(at) // MOST_DRAWS]
        before, after = (np.interp(finite(series[i]), knots, ranks.scores[0]) for i in (at, at + 1))
        if beyond and len(at) and abs(before).mean() < 0.95 * LIMIT:
            sizes.append(len(series) * np.mean((after - before) ** 2) / 4)
    return max(1, min(sizes))


def apart(mcs: PairedDraws, scs: PairedDraws) -> tuple[PairedDraws, PairedDraws] | None:
    """If chain i began at mcs draw i: the later chains, and the draws that began none of them."""
    count = min(len(mcs), len(scs.lengths))
    if count < 30:
        return None
    firsts, looked = scs.lengths.cumsum() - scs.lengths, min(count, MOST_DRAWS)
    a, b = (finite(values) for values in (mcs[:looked], scs[firsts[:looked]]))
    signs = [np.sign(x - np.median(x, axis=1, keepdims=True)) for x in (a, b)]
    agreement = np.multiply(*(x - x.mean(axis=1, keepdims=True) for x in signs)).sum(axis=0)
    if agreement.sum() <= 5 * np.sqrt((agreement**2).sum()):
        return None
    kept = np.r_[: count // 2, count : len(mcs)]
    return (
        replace(
            mcs, arrays={k: v[kept] for k, v in mcs.arrays.items()}, lengths=np.array([len(kept)])
        ),
        replace(
            scs,
            arrays={k: v[firsts[count // 2] :] for k, v in scs.arrays.items()},
            lengths=scs.lengths[count // 2 :],
        ),
    )


def without_copies(mcs: PairedDraws, scs: PairedDraws) -> PairedDraws:
    """Chains from one seed are copies. Only continuous values tell that from chance."""
    looked = mcs[:MOST_DRAWS]
    if len(scs.lengths) == 1 or not (np.diff(np.sort(looked)) > 0).mean(axis=1).max() > UNTIED:
        return scs
    ends = scs.lengths.cumsum()
    first, last = finite(scs[ends - scs.lengths]), finite(scs[ends - 1])
    kept = (first == last).all(axis=0)  # Chains that never moved may agree for that reason.
    kept[np.unique(np.r_[first, last], axis=1, return_index=True)[1]] = True
    if kept.mean() > UNTIED:
        return scs
    rows = kept.repeat(scs.lengths)
    return PairedDraws(
        scs.variables, {k: x[rows] for k, x in scs.arrays.items()}, scs.lengths[kept]
    )


def are_identical(mcs: PairedDraws, scs: PairedDraws) -> bool:
    pairs = zip(mcs.series(), scs.series(), strict=True)
    return len(mcs) == len(scs) and all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)


def overlap(mcs: PairedDraws, scs: PairedDraws) -> bool:
    """Whether much of the shorter side is in the other, in any order, and not by chance."""
    (first, counts), (second, _) = (np.unique(_keys(s), return_counts=True) for s in (mcs, scs))
    # A new draw repeats one of mcs about as often as those repeat each other (Good and Turing).
    by_chance = (counts[counts > 1].sum() + 3) / len(mcs) * len(scs)
    common = len(np.intersect1d(first, second, assume_unique=True))
    return bool(common > max(min(len(mcs), len(scs)) / 4, 2 * by_chance))


def _keys(side: PairedDraws) -> np.ndarray:
    """A number for each draw, which equal draws share."""
    series = side.series()
    with np.errstate(all="ignore"):
        return sum(
            np.where(np.isfinite(x), x, 0).astype(float) * np.log(k)
            for k, x in enumerate(series[:: 1 + len(series) // KEY_COORDINATES], 2)
        ) + np.zeros(len(side))


def strays(mcs: PairedDraws, scs: PairedDraws) -> Iterator[tuple[str, str, float]]:
    """Each NaN or infinity that only scs has: its variable, a sentence, and whether by chance.

    An infinity can be the model's own rare overflow. The last value is the probability that all
    its separate occurrences would then fall on this side, corrected for multiplicity.
    """
    names = coordinates_of(mcs.variables)
    for (variable, j), series in zip(names, scs.series(), strict=True):
        for value in np.unique(series[~np.isfinite(series)]):
            if not np.isclose(mcs.arrays[variable.key], value, equal_nan=True).any():
                at = np.flatnonzero(np.isclose(series, value, equal_nan=True))
                separate = 1 + (np.diff(at) > 100).sum()
                chance = 2 * len(names) * (len(scs) / (len(scs) + len(mcs))) ** separate
                message = (
                    f"{variable.label(j)} is {value} in scs draw {at[0] + 1:,}, and never in mcs"
                )
                yield variable.name, message, 0 if np.isnan(value) else chance
