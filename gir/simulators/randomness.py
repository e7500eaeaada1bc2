"""Seeds, and the random streams that come from them."""

import random
import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import IntEnum

import numpy as np

from ..errors import whole_number
from ..guard.global_state import with_global_lock

HOW_TO_SEED = (
    "Look for a fixed seed, in your code or as a package's default (such as seed = 12345), and "
    "pass a fresh one at each call: seed=rng.integers(2**31)."
)


class Purpose(IntEnum):
    """What a stream is for. Streams of one seed and different purposes are independent."""

    PILOT = 0
    FORMAT_1_BATCH = 1  # Spent already in a run that goes on from such a checkpoint.
    MCS = 2
    SCS = 3
    PROBE = 4
    EXPLAIN = 5
    BATCH = 6
    EXACT = 7
    SUPPORT = 8
    DATA_SET = 9
    FIT = 10
    SCORING = 11
    REPEATING = 12


def resolve_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, least=0)


@contextmanager
def stream(seed: int, purpose: Purpose, index: int = 0) -> Iterator[np.random.Generator]:
    """A generator. Meanwhile the global ones are seeded too, for code that uses them."""
    own, *others = np.random.SeedSequence(seed, spawn_key=(purpose, index)).spawn(3)
    with with_global_lock(_seeded(*others)):
        try:
            yield np.random.default_rng(own)
        except Exception as error:
            if purpose != Purpose.PROBE:
                error.add_note(f"gir: this happened with seed={seed}")
            raise


@contextmanager
def _seeded(legacy: np.random.SeedSequence, builtin: np.random.SeedSequence) -> Iterator[None]:
    with ExitStack() as undo:
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        undo.callback(random.setstate, random.getstate())
        np.random.seed(legacy.generate_state(4))
        random.seed(builtin.generate_state(4).tobytes())
        # Code that numba compiles has twins of both, which it offers no public way to restore.
        numba = sys.modules.get("numba._helperlib")
        for name, sequence in (("np", legacy), ("py", builtin)):
            if find := getattr(numba, f"rnd_get_{name}_state_ptr", None):
                assert numba
                undo.callback(
                    lambda find, was: numba.rnd_set_state(find(), was),
                    find,
                    numba.rnd_get_state(find()),
                )
                numba.rnd_seed(find(), sequence.generate_state(8)[4:].tobytes())
        yield
