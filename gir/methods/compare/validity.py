"""Checks that two sets of saved draws are fit to be compared, whatever their distribution.

They find chains that are copies from one seed, chains that began at the mcs draws, the same draws
on both sides, and NaN or infinite values that only the chains have.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...test_functions.quantity import finite
from ...values.variable import coordinates_of
from .pairing import PairedDraws, Remarks

DRAWS_LOOKED_AT = 2000
KEY_COORDINATES = 16  # That are enough to tell two draws apart.
UNTIED_SHARE = 0.95  # Of continuous values, rounding alone leaves at least this share distinct.


def without_shared_randomness(
    mcs: PairedDraws, scs: PairedDraws, remarks: Remarks
) -> tuple[PairedDraws, PairedDraws]:
    """What is left of both sides to be tested as independent. The rest is added to `remarks`."""
    chains, scs = len(scs.lengths), _without_copied_chains(mcs, scs)
    if copies := chains - len(scs.lengths):
        remarks.notes.append(
            f"{copies:,} chain(s) of scs are copies of others, and were left out. Give each chain "
            "a seed of its own."
        )
    identical = _are_identical(mcs, scs)
    if not identical and (separate := _without_shared_starts(mcs, scs)):
        mcs, scs = separate
        remarks.notes.append(
            "The chains seem to begin at the mcs draws, so half of each was left out."
        )
    if identical or _overlap(mcs, scs):
        remarks.obstacles.append(
            "The two sides hold the same draws, wholly or in large part, so their agreement shows "
            "nothing. Save each simulator's own, and give each a seed of its own."
        )
    return mcs, scs


def _without_shared_starts(
    mcs: PairedDraws, scs: PairedDraws
) -> tuple[PairedDraws, PairedDraws] | None:
    """If chain i began at mcs draw i: the later chains, and the draws that began none of them."""
    count = min(len(mcs), len(scs.lengths))
    if count < 30:
        return None
    firsts, looked = scs.lengths.cumsum() - scs.lengths, min(count, DRAWS_LOOKED_AT)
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


def _without_copied_chains(mcs: PairedDraws, scs: PairedDraws) -> PairedDraws:
    """Chains from one seed are copies. Only continuous values tell that from chance."""
    looked = mcs[:DRAWS_LOOKED_AT]
    if (
        len(scs.lengths) == 1
        or not (np.diff(np.sort(looked)) > 0).mean(axis=1).max() > UNTIED_SHARE
    ):
        return scs
    ends = scs.lengths.cumsum()
    first, last = finite(scs[ends - scs.lengths]), finite(scs[ends - 1])
    kept = (first == last).all(axis=0)  # Chains that never moved may agree for that reason.
    kept[np.unique(np.r_[first, last], axis=1, return_index=True)[1]] = True
    if kept.mean() > UNTIED_SHARE:
        return scs
    rows = kept.repeat(scs.lengths)
    return PairedDraws(
        scs.variables, {k: x[rows] for k, x in scs.arrays.items()}, scs.lengths[kept]
    )


def _are_identical(mcs: PairedDraws, scs: PairedDraws) -> bool:
    pairs = zip(mcs.series(), scs.series(), strict=True)
    return len(mcs) == len(scs) and all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)


def _overlap(mcs: PairedDraws, scs: PairedDraws) -> bool:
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


def nonfinite_in_scs_only(mcs: PairedDraws, scs: PairedDraws) -> Iterator[tuple[str, str, float]]:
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
