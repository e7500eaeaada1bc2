"""Going on from a checkpoint of format 1, whose sums belong to test functions that are gone."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...guard.time_limit import within
from ...simulators.randomness import Purpose, stream
from ...simulators.support import Breakdown
from ...values.batch import ValueBatch, joined
from .progress import CheckProgress, KernelFacts
from .setup import Setup

# Such a run began with this many batches of single transitions: so many chains in each, every one
# drawn after so many reference draws.
BATCHES, CHAINS, REFERENCES = 9, 8, 7
# Half of its stake was in tilts, and of that each length of chain left a sixth unstaked.
IN_TILTS, UNSTAKED = 1 / 2, 1 / 6


def progress(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> CheckProgress:
    """Its calls, its peak, and the e-value that it had for certain."""
    lengths, calls = len(header["lengths"]), header["calls"]
    carried = math.log(IN_TILTS * UNSTAKED**lengths) if lengths else 0.0
    stored = CheckProgress(calls=calls, peak=header["peak"])
    return stored.begun_anew(carried, kernel=KernelFacts(ends=arrays.get("ends")))


def first_ends(setup: Setup, stored: int, deadline: float) -> np.ndarray:
    """Its first chains, run again: the numeric params and data in which they end."""
    try:
        return within(deadline, lambda: _first_ends(setup, stored))
    except Breakdown:
        return np.full((1, 1), np.inf)


def _first_ends(setup: Setup, stored: int) -> np.ndarray:
    joint, size = setup.joint, CHAINS if setup.transition.batched else None
    ends = []
    for index in range(min(BATCHES, stored // CHAINS)):
        with stream(setup.seed, Purpose.FORMAT_1_BATCH, index) as rng:
            for _ in range(1 if size else CHAINS):
                for _ in range(REFERENCES + 1):
                    params = joint.params(rng, size)
                    data = joint.data(rng, params, size)
                ends.append((setup.transition(rng, params, data, size), data))
    columns = []
    for form, values in zip(setup.layout.forms, zip(*ends, strict=True), strict=False):
        fields = form.top(joined(values, size) if size else ValueBatch(values)).values()
        columns += [field.column().reshape(field.size, -1) for field in fields]
    # It stored only numbers of one shape, and these rows cannot be placed past anything else.
    numeric = itertools.takewhile(lambda column: column.dtype != object, columns)
    return np.hstack([np.empty((len(ends) * (size or 1), 0)), *numeric]).T
