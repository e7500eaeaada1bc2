"""Seeds, and the random streams that come from them."""

import random
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np

from ..errors import whole_number

# The global generators belong to the process, so its threads take turns.
_GLOBAL_GENERATORS = threading.RLock()


class Purpose(IntEnum):
    """What a stream is for. Streams of one seed and different purposes are independent."""

    PILOT = 0
    FORMAT_1_BATCH = 1  # Spent already in a run that goes on from such a checkpoint.
    MCS = 2
    SCS = 3
    PROBE = 4
    EXPLAIN = 5
    BATCH = 6


def resolve_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, least=0)


@contextmanager
def stream(seed: int, purpose: Purpose, index: int = 0) -> Iterator[np.random.Generator]:
    """A generator. Meanwhile `np.random` and `random` are seeded too, for code that uses them."""
    own, legacy, builtin = np.random.SeedSequence(seed, spawn_key=(purpose, index)).spawn(3)
    with _GLOBAL_GENERATORS:
        before = np.random.get_state(), random.getstate()
        np.random.seed(legacy.generate_state(4))
        random.seed(builtin.generate_state(4).tobytes())
        try:
            yield np.random.default_rng(own)
        except Exception as error:
            if purpose != Purpose.PROBE:
                error.add_note(f"gir: this happened with seed={seed}")
            raise
        finally:
            np.random.set_state(before[0])
            random.setstate(before[1])
