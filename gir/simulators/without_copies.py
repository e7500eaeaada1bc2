"""A fast path of `gir.successive_conditional`, for a few long batched chains: it makes no copies.

Copies would cost as much as a fast kernel does. So the user's functions get the chains' own arrays,
which are compared with their bytes afterwards. If a function has worked in place, or anything else
goes wrong, the caller starts again with copies.
"""

from collections.abc import Iterator

import numpy as np

from ..model import is_batched
from ..values.batch import ValueBatch, joined
from ..values.updating import updated
from .pilot import Pilot
from .transition import Transition

# With more chains than this the copies cost little. Arrays are compared after so many iterations.
MOST_CHAINS, AT_ONCE = 16, 256


class ChangedInPlace(Exception):
    """An array that was passed uncopied has changed, or one has another leading axis."""


def can_skip_copies(pilot: Pilot, transition: Transition, chains: int) -> bool:
    batched = transition.batched and is_batched(pilot.joint.model.simulate)
    return batched and chains <= MOST_CHAINS and all(map(_is_arrays, pilot.draws[:2]))


def _is_arrays(draws: ValueBatch) -> bool:
    arrays = draws.stacked.values() if type(draws.stacked) is dict else [None]
    return all(type(array) is np.ndarray and not array.dtype.hasobject for array in arrays)


def uncopied_states(
    pilot: Pilot, transition: Transition, rng: np.random.Generator, size: int, length: int
) -> Iterator[tuple[ValueBatch, ValueBatch]]:
    """The states that the chains would have with copies, from the same random numbers."""
    simulate, form, params = (
        pilot.joint.model.simulate,
        transition.form,
        pilot.joint.params(rng, size),
    )
    for done in range(0, length, AT_ONCE):
        passed, states = [(array, array.tobytes()) for array in params.values()], []
        for _ in range(min(AT_ONCE, length - done)):
            data = simulate(rng, params.copy()).copy()
            for array in data.values():
                if len(array) != size:
                    raise ChangedInPlace
                passed.append((array, array.tobytes()))
            for _, step in transition.steps:
                returned = step(rng, params.copy(), data.copy())
                params = updated(form, params, returned, size, None)
                for key in returned:
                    passed.append((params[key], params[key].tobytes()))
            states.append((params, data))
        if [array.tobytes() for array, _ in passed] != [was for _, was in passed]:
            raise ChangedInPlace
        yield joined([p for p, _ in states], size), joined([d for _, d in states], size)
