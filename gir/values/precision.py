"""Whether numbers were computed in single precision. Their type does not tell: `item()` makes a
double of a float32.
"""

import numpy as np


def to_single(values: np.ndarray) -> np.ndarray:
    """Rounded to float32, as doubles."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


def fits_single(values: np.ndarray) -> bool:
    """Whether float32 holds each finite one exactly, as it does small whole numbers too."""
    finite = values[np.isfinite(values)]
    return bool((to_single(finite) == finite).all())


def is_single(draws: np.ndarray) -> bool:
    """Whether these are fractions that were rounded to float32, by about 1,000 of them."""
    some = draws[:: 1 + len(draws) // 1000]
    if some.dtype != np.float64:
        return some.dtype == np.float32
    return bool((some != some.round())[np.isfinite(some)].any()) and fits_single(some)
