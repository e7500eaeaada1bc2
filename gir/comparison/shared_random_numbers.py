"""Detecting a batched kernel that draws one random number for all its chains.

Each such chain can be right, but they are not independent, as the e-values need. A shared number
moves one whole batch one way and the next another, whereas a wrong kernel moves all batches alike.
So before a failure stands, the batches' sums are tested for overdispersion.
"""

import numpy as np

# The scatter may exceed that of independent chains by this many of its standard errors.
TOLERANCE = 3.5


def batch_sums(chains: int, differences: np.ndarray) -> np.ndarray:
    """For a batch of m chains with the sum S: S², mS and m², for each test function."""
    total = differences[0]
    return np.array([total**2, chains * total, np.full_like(total, chains**2)])


def is_scattered(chains: int, differences: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """For each test function, from ΣD and ΣD² over all `chains`, and the batches' sums."""
    mean = differences[0] / chains
    variance = differences[1] / chains - mean**2
    scatter = batches[0] - 2 * mean * batches[1] + mean**2 * batches[2]
    freedom = chains**2 / batches[2]
    return scatter > (1 + TOLERANCE * np.sqrt(2 / freedom)) * chains * variance + 1e-9
