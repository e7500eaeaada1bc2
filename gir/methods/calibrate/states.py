"""The states that stand for a data set's fits: a bounded number, all of equal weight.

A fit's draws are thinned, or resampled by their weights, so that each state is still a draw from
the posterior if the fit is right. Under another prior, each is a Metropolis-Hastings independence
proposal from the truth, and the truth takes the place of one that is rejected.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import UsageError
from ...guard.guarded_call import given
from ...values.batch import ValueBatch
from .draws import FitDraws
from .fitting import DataSet
from .setup import FEWEST_DRAWS, FitSetup, repeated

ROUNDING = 1e-12  # A draw within this relative distance of the truth is a tie.


@dataclass(frozen=True)
class States:
    """Arrays end in an axis of states. With two fits, each has one half of it."""

    truth: np.ndarray  # (coordinate, 1)
    proposed: np.ndarray  # (coordinate, state): the fits' own draws.
    accepted: np.ndarray
    log_ratios: np.ndarray  # Of the priors, less that at the truth.
    positions: np.ndarray  # How far along its chain each is, from 0 to 1.
    # The proposed params, the data, and the user's test functions.
    objects: tuple[ValueBatch, ValueBatch, ValueBatch]

    @property
    def values(self) -> np.ndarray:
        return np.where(self.accepted, self.proposed, self.truth)


def states_of(
    setup: FitSetup, data_set: DataSet, fits: Sequence[FitDraws], rng: np.random.Generator
) -> States:
    """With no `fits`, because they failed, the truth stands in for their draws."""
    joint, own = setup.joint, (data_set.truth, data_set.data)
    tests = joint.tests(*own)
    truth = setup.values(*own, tests)
    if not fits:
        objects = (*(repeated(x, FEWEST_DRAWS) for x in own), repeated(tests, FEWEST_DRAWS))
        none = np.zeros(FEWEST_DRAWS)
        return States(truth, truth + none, none > 0, none, none, objects)  # type: ignore[arg-type]
    count = _count(fits, setup.draws // len(fits))
    chosen = [resampled(fit, count, rng) for fit in fits]
    parts = {
        part.name: np.concatenate(
            [f.parts[part.name][at] for f, (at, _) in zip(fits, chosen, strict=True)]
        )
        for part in setup.parts
    }
    params, data = setup.states(data_set, parts)
    # A wrong fit may return a state on which a test function raises.
    tests = joint.tests(params, data, otherwise=repeated(tests, params.size))
    proposed = setup.values(params, data, tests)
    with np.errstate(invalid="ignore"):
        proposed = np.where(abs(proposed - truth) <= ROUNDING * abs(truth), truth, proposed)
    log_ratios = (
        _log_ratios(setup, data_set, params, data) if setup.ratio else np.zeros(params.size)
    )
    # Each is accepted with its own probability, and their number hardly varies.
    passed = np.floor(rng.random() + np.cumsum(np.exp(np.minimum(log_ratios, 0))))
    positions = np.concatenate([position for _, position in chosen])
    return States(
        truth,
        proposed,
        np.diff(passed, prepend=0) > 0,
        log_ratios,
        positions,
        (params, data, tests),
    )


def _count(fits: Sequence[FitDraws], most: int) -> int:
    """How many states each fit gets. A few draws are repeated, each equally often."""
    if any(fit.log_weights is not None for fit in fits):
        return most
    return min(most, len(fits[0]) * math.ceil(FEWEST_DRAWS / len(fits[0])))


def resampled(fit: FitDraws, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Systematic resampling: which draws are taken, and how far along its chain each is."""
    weights = np.ones(len(fit))
    if fit.log_weights is not None:
        weights = np.exp(fit.log_weights - fit.log_weights.max())
    edges = np.r_[0, np.cumsum(weights)]
    points = (np.arange(count) + rng.random()) * (edges[-1] / count)
    ends = edges[np.r_[0, np.cumsum(fit.lengths)]]
    chain = (np.searchsorted(ends, points, "right") - 1).clip(0, len(ends) - 2)
    positions = (points - ends[chain]) / np.diff(ends)[chain]
    return (np.searchsorted(edges, points, "right") - 1).clip(0, len(fit) - 1), positions


def _log_ratios(
    setup: FitSetup, data_set: DataSet, params: ValueBatch, data: ValueBatch
) -> np.ndarray:
    """Minus infinity at a draw means that the model's prior excludes it, and it is rejected."""
    at_truth, at_draws = (
        setup.log_ratios(data_set.truth, data_set.data),
        setup.log_ratios(params, data),
    )
    for ratios, states, bad in (
        (at_truth, data_set.truth, ~np.isfinite(at_truth)),
        (at_draws, params, ~(at_draws < np.inf)),
    ):
        for k in np.flatnonzero(bad).tolist():
            shown = [setup.layout.forms[0].notation.show(x) for x in (states.rows[k], data.rows[0])]
            raise UsageError(
                f"log_prior_ratio returned {ratios[k]}{given(shown)}; it must be a finite number, "
                "the log of the model's prior over the fit's"
            )
    return at_draws - at_truth
