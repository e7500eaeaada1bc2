"""Rounding both sides to the precision of the one that was saved with fewer digits.

To six digits, 1 − 1e-9 is 1. If only one side had such ties, a test on ranks would fail a correct
kernel.
"""

from collections.abc import Sequence

import numpy as np

from ...files.column_types import is_whole
from ...files.saved_draws import first_few
from ...values.precision import is_single
from .pairing import PairedDraws, Remarks

# Beside float32, a test function is rounded to this share of its spread: far more than rounding
# its arguments does to it.
SINGLE_GRID = 1e-4
# Values with fewer digits than the first are discrete, and with more than the second not rounded.
FEWEST_DIGITS, MOST_DIGITS = 3, 12
VALUES_LOOKED_AT = 4000  # To find the precision of a variable.
FEWEST_DISTINCT = 10  # Values that rounding must leave of a continuous coordinate.

Precision = tuple[int, str]  # Such as (6, "digits") or (4, "decimals").
FULL = (17, "digits")


def round_alike(mcs: PairedDraws, scs: PairedDraws, remarks: Remarks) -> None:
    """Round both sides in place, and say so in `remarks`."""
    _to_single(mcs, scs)
    found = [{key: _precision(x) for key, x in side.arrays.items()} for side in (mcs, scs)]
    # A variable that shows no precision of its own, being all 0 or 1, has that of the others.
    usual = [max(filter(None, each.values()), default=FULL) for each in found]
    changed: dict[Precision, list[str]] = {}
    for key, before in list(mcs.arrays.items()):
        remarks.notes += _coarseness_note(key, mcs, scs, [each[key] for each in found])
        own = [each[key] or other for each, other in zip(found, usual, strict=True)]
        for precision in [p for p in own if own[0] != own[1] and p != FULL]:
            old = [_looked_at(side.arrays[key]) for side in (mcs, scs)]
            if any(not np.allclose(_rounded(x, precision), x, 1e-14, 0) for x in old):
                changed.setdefault(precision, []).append(key)
                for side in (mcs, scs):
                    side.arrays[key] = _rounded(side.arrays[key], precision)
        if _is_lost(before, mcs.arrays[key]):
            remarks.obstacles.append(
                f"{key} was saved with too few digits to show how it varies; save it with more."
            )
    remarks.notes += [
        f"One side was saved with {count} {unit}, and both were compared so: {first_few(keys)}."
        for (count, unit), keys in changed.items()
    ]


def _coarseness_note(
    key: str, mcs: PairedDraws, scs: PairedDraws, found: Sequence[Precision | None]
) -> list[str]:
    """Rounding the other side as much would hide a kernel that stores its draws as integers."""
    if all(found) or not any(found):
        return []
    name, own, other = ("scs", scs, mcs) if found[0] else ("mcs", mcs, scs)
    x, y = (_looked_at(side.arrays[key]) for side in (own, other))
    if not len(x) or is_whole(y):
        return []
    what = "whole numbers" if is_whole(x) else "numbers of one or two digits"
    return [
        f"{key} has only {what} in {name}, unlike on the other side. If it was rounded for "
        "saving, that alone can cause a failure; save it in full."
    ]


def _looked_at(array: np.ndarray) -> np.ndarray:
    values = (
        array[:: 1 + array.size // VALUES_LOOKED_AT].ravel()[: 10 * VALUES_LOOKED_AT].astype(float)
    )
    return np.unique(values[np.isfinite(values) & (values != 0)])


def _is_lost(before: np.ndarray, after: np.ndarray) -> bool:
    if before is after:
        return False
    old, new = (
        (np.diff(np.sort(x[:1000].reshape(len(x[:1000]), -1), axis=0), axis=0) > 0).sum(axis=0)
        for x in (before, after)
    )
    return bool(((new < FEWEST_DISTINCT) & (old > 10 * FEWEST_DISTINCT)).any())


def _precision(array: np.ndarray) -> Precision | None:
    """The digits or the decimals that the values were written with, if they show any."""
    values = _looked_at(array)
    if not len(values):
        return None
    written = [f"{x:.14e}".split("e") for x in abs(values).tolist()]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in written])
    decimals = digits - 1 - np.array([int(exponent) for _, exponent in written])
    if digits.max() > MOST_DIGITS:
        return FULL
    # Whole numbers were rounded only if they are long and end in zeros, as 1.23457e+06 does.
    if digits.max() < FEWEST_DIGITS or (decimals.max() <= 0 and (digits < 6).all()):
        return None
    if decimals.max() > 0 and (decimals == decimals.max()).sum() > (digits == digits.max()).sum():
        return int(decimals.max()), "decimals"
    return int(digits.max()), "digits"


def _rounded(array: np.ndarray, precision: Precision) -> np.ndarray:
    count, unit = precision
    x = array.astype(float)
    with np.errstate(all="ignore"):
        places = count if unit == "decimals" else count - 1 - np.floor(np.log10(abs(x)))
        scale = 10.0 ** abs(places)
        new = np.where(places >= 0, np.round(x * scale) / scale, np.round(x / scale) * scale)
    return np.where(np.isfinite(new), new, x)


def _to_single(mcs: PairedDraws, scs: PairedDraws) -> None:
    """Where one side is float32, the user's test functions have seen its rounding too."""
    sides: Sequence[PairedDraws] = mcs, scs
    narrow = {key for key in mcs.arrays if any(_was_single(side.arrays[key]) for side in sides)}
    for variable in mcs.variables if narrow else ():
        key, step = variable.key, 0
        if variable.role == "test function" and np.isfinite(x := mcs.arrays[key]).any():
            step = SINGLE_GRID * np.ptp(np.quantile(1.0 * x[np.isfinite(x)], [0.1, 0.9]))
        for side in sides:
            with np.errstate(over="ignore"):
                x = np.round(side.arrays[key] / step) * step if step else side.arrays[key]
                side.arrays[key] = x.astype(np.float32, copy=False) if key in narrow else x


def _was_single(array: np.ndarray) -> bool:
    """Also if it was written as text, in the eight digits or so that tell float32s apart."""
    if is_single(array) or (_precision(array) or FULL) not in [(8, "digits"), (9, "digits")]:
        return is_single(array)
    values = _looked_at(array)
    with np.errstate(over="ignore"):
        same = values.astype(np.float32).astype(str).astype(float) == values
    return bool(len(values) > 10 * FEWEST_DISTINCT and same.all())
