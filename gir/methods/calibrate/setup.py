"""All that a calibration fixes from its pilot sample and its first fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...comparison.controls import controls_for
from ...comparison.sample import SampleSize
from ...errors import UsageError, listed
from ...guard.global_state import quietly
from ...guard.guarded_call import this_thread
from ...model import Function, Model, batched, is_batched
from ...simulators.joint import LOG_LIKELIHOOD
from ...simulators.pilot import Pilot, run_pilot
from ...test_functions.scorer import Scorer
from ...values.batch import ValueBatch, stack
from ...values.copying import copy, is_plain
from ...values.form import Fixed, Part, put, with_part
from ...values.variable import matrix, rows_of
from .draws import FitDraws
from .fitting import DataSet
from .rank_bet import RankStatistics

# A data set is scored with at most this many of its fits' draws, and this many fresh draws from the
# joint distribution; fewer, where those are costly or there are many test functions.
MOST_DRAWS, MOST_REFERENCES, COSTLY_REFERENCES = 400, 127, 63
FEWEST_DRAWS, MOST_SCORES = 40, 1_000_000
SAMPLE_DRAWS, SAMPLE_VALUES = 32, 150_000  # For the pictures: of each fit, and in all.


class FitSetup:
    """The test functions and controls, for the params that the fit returns."""

    def __init__(self, pilot: Pilot, first: FitDraws, ratio: Function | None, seed: int) -> None:
        self.joint, self.layout, self.ratio = pilot.joint, pilot.layout, ratio
        self.parts = [part for part in self.layout.forms[0].parts if part.name in first.parts]
        # Where a fit returns float32, 1 − 1e-9 is 1. All other draws must be rounded alike.
        single = {name for name, values in first.parts.items() if values.dtype == np.float32}
        self._single = [at for v, at in rows_of(self.layout.variables).items() if v.key in single]
        pilot.require_params()
        values = pilot.values()
        self.scorer = Scorer(self.layout.variables, values)
        self.ranks = RankStatistics(self.scorer)
        self.controls = controls_for(pilot, self.scorer, seed)
        room = max(MOST_SCORES // len(self.scorer), FEWEST_DRAWS)
        self.draws = min(MOST_DRAWS, room)
        self.references = min(
            COSTLY_REFERENCES if pilot.has_costly_draws else MOST_REFERENCES, room
        )
        fits = max(SAMPLE_VALUES // (2 * SAMPLE_DRAWS * len(values)), 4)
        self.sample_size = SampleSize(fits, SAMPLE_DRAWS, SAMPLE_DRAWS)

    def states(
        self, data_set: DataSet, parts: Mapping[str, np.ndarray]
    ) -> tuple[ValueBatch, ValueBatch]:
        """Some draws as params of the prior's type, each with the data."""
        count = len(next(iter(parts.values())))
        fixed = all(isinstance(part, Fixed) for part in self.parts)
        params = repeated(data_set.truth, count, stacked=fixed)
        for part in self.parts:
            values = parts[part.name]
            if isinstance(part, Fixed):
                params = with_part(params, part, _typed(values, part.dtype))
            else:
                params = ValueBatch(
                    [put(row, part.path, x) for row, x in zip(params.rows, values, strict=True)]
                )
        return params, repeated(data_set.data, count)

    def values(self, params: ValueBatch, data: ValueBatch, tests: ValueBatch) -> np.ndarray:
        """What the test functions read, with the shape (coordinate, draw)."""
        values = matrix(self.layout.variables, self.layout.arrays(params, data, tests))
        for rows in self._single:
            with np.errstate(over="ignore"):
                values[rows] = values[rows].astype(np.float32)
        return values

    def log_ratios(self, params: ValueBatch, data: ValueBatch) -> np.ndarray:
        """The user's `log_prior_ratio` at each state."""
        assert self.ratio
        states = (
            [(params.stacked, data.stacked)]
            if is_batched(self.ratio)
            else zip(params.rows, data.rows, strict=True)
        )
        with quietly():
            answers = [
                this_thread.guard.call(
                    "log_prior_ratio",
                    state,
                    self.ratio,
                    *(copy(x, self.joint.shared) for x in state),
                )
                for state in states
            ]
        try:
            return np.array(answers, float).reshape(params.size)
        except (TypeError, ValueError):
            came = self.layout.forms[0].notation.show(answers[0])
            raise UsageError(
                f"log_prior_ratio must return one number, not {came}; sum over the coordinates"
            ) from None


def repeated(one: ValueBatch, count: int, stacked: bool = True) -> ValueBatch:
    """Copies of one draw: as arrays with a leading axis, if `stacked` and that loses nothing."""
    if not stacked:
        return ValueBatch([one.rows[0]] * count)
    if not one.batched and is_plain(one.rows[0]):
        one = ValueBatch(None, stack(one.rows), 1)
    return one.take(np.zeros(count, int))


def _typed(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """In the prior's type, unless that would cut off a fraction."""
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
    return cast if dtype.kind == "f" or (cast == values).all() else values


def marginal(
    pilot: Pilot, returned: Collection[str], ratio: Function | None, seed: int, hurry: float
) -> tuple[Pilot, Function | None, list[str]]:
    """The pilot and the prior ratio for the `returned` params alone, and the names left out.

    The user's functions get None for the other params, and a test function that needs one of those
    is left out too.
    """
    model = pilot.joint.model
    absent = [part for part in pilot.layout.forms[0].parts if part.name not in returned]
    if not absent:
        return pilot, ratio, []
    names, state = [part.name for part in absent], [x.take(np.arange(2)) for x in pilot.draws[:2]]
    blanked = {name: _blanked(g, absent) for name, g in pilot.joint.functions.items()}
    kept = {k: g for k, g in blanked.items() if _agree(g, pilot.joint.functions[k], *state)}
    if ratio and not _agree(ratio, ratio := _blanked(ratio, absent), *state):
        raise UsageError(
            f"log_prior_ratio fails without {listed(names)}, which the fit does not return; "
            "return every parameter that it reads"
        )
    dropped = [name for name in blanked if name not in kept]
    smaller: Model = replace(
        model,
        log_likelihood=kept.pop(LOG_LIKELIHOOD, None),
        test_functions=kept,
        ignore=[*model.ignore, *names],
        labels=[name for name in model.labels if name not in names],
    )
    return run_pilot(smaller, seed, deadline=hurry), ratio, names + dropped


def _blanked(function: Function, absent: Sequence[Part]) -> Function:
    wrapped = partial(_call_without, function, [part.path for part in absent])
    return batched(wrapped) if is_batched(function) else wrapped


def _call_without(function: Function, paths: Sequence[Any], params: Any, data: Any) -> Any:
    for path in paths:
        params = put(params, path, None)
    return function(params, data)


def _agree(function: Function, other: Function, params: ValueBatch, data: ValueBatch) -> bool:
    """R and Octave raise no error on an absent value: a sum over it is just 0."""
    state = (
        (params.stacked, data.stacked) if is_batched(function) else (params.rows[0], data.rows[0])
    )
    try:
        with quietly():
            a, b = (np.asarray(g(*map(copy, state)), float) for g in (function, other))
        return bool(a.size) and np.array_equal(a, b, equal_nan=True)
    except Exception:
        return False
