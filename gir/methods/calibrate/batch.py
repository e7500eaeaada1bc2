"""Scoring the fits of one data set for `calibrate`: both bets, the controls and the ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...comparison.control_states import Donor, control_state
from ...comparison.controls import MIRRORED, Control, control_scores
from ...comparison.ecdf_sums import batch_sums
from ...comparison.history import HistoryRequest, HistoryUpdate
from ...comparison.long_run_variance import geyer_variance
from ...comparison.sample import pieces_of
from ...comparison.tally import BetPlan, scored_tally
from ...engine.design import Batch
from ...errors import UsageError
from ...test_functions.scorer import arithmetic
from ...values.batch import ValueBatch
from . import joint_bet, rank_bet
from .accuracy import SignSums, rank_bins
from .burn_in import Profile
from .draws import FitDraws
from .fitting import DataSet, Fitted, Fitter
from .progress import Failures, FitSums, Payoffs, RankSums
from .setup import FitSetup, repeated
from .states import States, states_of

CONTROL_DRAWS = 32
SIZED_COORDINATES = 40  # Effective draws are estimated for this many.
# Under a `log_prior_ratio`, a data set is untested if less than the first share of its draws is
# accepted (or far less, of a few draws); and a draw is, if its chance is below the second.
LEAST_ACCEPTANCE, HOPELESS = 0.01, 1e-6


@dataclass(frozen=True)
class FitBatch(Batch):
    """One data set."""

    fits: int  # 1 or 2.
    patience: float  # Seconds, for each fit.
    controls: Sequence[Control]  # Those that the bet against the joint has not caught.
    pairing: np.ndarray  # See BetPlan.
    wanted: HistoryRequest
    sized: bool  # Whether its effective draws are wanted.
    lost: str = ""  # How the process that first ran it ended, if it did.

    @property
    def calls(self) -> int:
        return self.fits


def score(
    setup: FitSetup,
    fitter: Fitter,
    batch: FitBatch,
    data_set: DataSet,
    fitted: Sequence[Fitted],
    rng: np.random.Generator,
) -> FitSums:
    fits, scorer, ranks = [fit.draws for fit in fitted if fit.draws], setup.scorer, setup.ranks
    for fit in fits:
        if set(fit.parts) != (names := {part.name for part in setup.parts}):
            raise UsageError(
                f"the fit returned {sorted(names)} for one data set and {sorted(fit.parts)} for "
                "another; it must return the same params every time"
            )
    states = states_of(setup, data_set, fits, rng)
    fresh = setup.joint.draw(rng, count := setup.references)
    references = setup.values(*fresh, setup.joint.tests(*fresh))
    # As for a chain of `check`: the reference draws, the truth as its start, and its states.
    values = np.hstack([references, states.truth, states.values])[..., None]
    with arithmetic():
        normal = scorer.normal(values[..., 0])
        scores = scorer.uncut(normal)
        joint = joint_bet.log_payoffs(scores[:, :count], scores[:, count + 1 :])
        controls = batch.controls if fits else ()
        joint_controls = _joint_controls(
            setup, controls, data_set, states, fresh[1], references, scores
        )
        bets = BetPlan(batch.pairing, np.zeros(0, int), None)
        tally = scored_tally(scorer, values, normal, scores, count, False, bets)[0]
        traces = {k: batch_sums(scorer, k, normal, count, 1) for k in batch.wanted.traced}
        signs = ranks.signs(states.truth, states.values, states.proposed)
        excess = scores[:, count + 1 :] - scores[:, :count].mean(axis=1, keepdims=True)
        profile = Profile.of(np.vstack([excess, signs]), states.positions) if fits else None
    differences = signs.mean(axis=1, dtype=float)
    hints = rank_bet.log_payoffs(differences)
    exact = hints if len(fits) == 2 else hints * ~ranks.needs_centre
    return FitSums(
        len(fitted),
        [fit.seconds for fit in fitted if fit.draws],
        _failures(fitter, data_set, fitted),
        Payoffs(joint, exact, hints),
        tally,
        _rank_sums(setup, states, signs, fits, batch.sized, rng) if fits else None,
        profile,
        joint_controls,
        _rank_controls(setup, states) if len(fits) == 2 else {},
        HistoryUpdate(
            *pieces_of(values, count, setup.sample_size, batch.index, batch.wanted.below), traces
        ),
    )


def _joint_controls(
    setup: FitSetup,
    controls: Sequence[Control],
    data_set: DataSet,
    states: States,
    other_data: ValueBatch,
    references: np.ndarray,
    scores: np.ndarray,
) -> dict[str, np.ndarray]:
    """The log payoffs of fits that are wrong by construction, made from some of these states.

    One has the data of the reference draws. In another, a parameter is twice as far from the truth.
    """
    if not controls:
        return {}
    some = np.linspace(0, len(states.accepted) - 1, CONTROL_DRAWS).astype(int)
    own, objects = states.proposed[:, some], [x.take(some) for x in states.objects]
    others = np.arange(CONTROL_DRAWS) % other_data.size
    truth = np.broadcast_to(states.truth, own.shape)
    donors = (
        Donor(references[:, others], other_data.take(others)),
        Donor(truth, repeated(data_set.truth, len(some))),
    )
    wrong = {
        control: control_state(
            setup.joint, setup.layout, control, own, objects, donors[control.kind == MIRRORED]
        )
        for control in controls
    }
    each = np.concatenate(list(control_scores(setup.scorer, own, wrong)), axis=2)
    count = references.shape[1]
    each = np.where(states.accepted[some], each, scores[:, count, None, None])
    return {
        c.key: joint_bet.log_payoffs(scores[:, :count], each[:, k]) for k, c in enumerate(wrong, 1)
    }


def _rank_controls(setup: FitSetup, states: States) -> dict[str, np.ndarray]:
    """The same for the bet within the fit. Each has only its own parameter's statistics."""
    mirrored = [control for control in setup.controls if control.kind == MIRRORED]
    with np.errstate(all="ignore"):
        signs = setup.ranks.signs(states.truth, 2 * states.values - states.truth, states.proposed)
    differences = signs.mean(axis=1, dtype=float)
    return {c.key: rank_bet.log_payoffs(differences * setup.ranks.about(c.parts)) for c in mirrored}


def _rank_sums(
    setup: FitSetup,
    states: States,
    signs: np.ndarray,
    fits: Sequence[FitDraws],
    sized: bool,
    rng: np.random.Generator,
) -> RankSums:
    """Ranks are among the first fit's own draws, weighted by the ratio of the priors."""
    differences = signs.mean(axis=1, dtype=float)
    sums = SignSums(1, float(states.accepted.mean()), np.array([differences, differences**2]))
    single, double = (sums, SignSums()) if len(fits) == 1 else (SignSums(), sums)
    count = len(states.accepted) // len(fits)
    once = slice(0, count, max(count // len(fits[0]), 1) if fits[0].log_weights is None else 1)
    if setup.ratio:
        signs = setup.ranks.signs(states.truth, states.proposed, states.proposed)
    counts = rank_bins(signs[:, once], states.log_ratios[once], rng.random())
    sizes = _effective_draws(setup, fits[0]) if sized else np.full(len(setup.ranks.rows), np.nan)
    draws = int(sized), sized * float(np.log(len(fits[0])))
    chances = np.exp(np.minimum(states.log_ratios, 0))
    return RankSums(
        counts,
        single,
        double,
        *draws,
        1 * np.isfinite(sizes),
        np.nan_to_num(np.log(sizes)),
        int(chances.mean() < LEAST_ACCEPTANCE ** (1 + 2 / len(fits[0]))),
        float((chances < HOPELESS).mean()),
    )


def _effective_draws(setup: FitSetup, fit: FitDraws) -> np.ndarray:
    """For each coordinate; or NaN, where it is not a plain parameter or does not move."""
    sizes, share = np.full(len(setup.ranks.rows), np.nan), 1.0
    if fit.log_weights is not None:  # Kish's effective sample size
        weights = np.exp(fit.log_weights - fit.log_weights.max())
        share = weights.sum() ** 2 / (weights**2).sum() / len(fit)
    for k in setup.ranks.foremost(SIZED_COORDINATES):
        variable, j = setup.ranks.coordinates[k]
        if (values := fit.parts.get(variable.key)) is not None and values.dtype != object:
            series = values.reshape(len(fit), -1)[:, j].astype(float)
            if np.ptp(series) or not setup.scorer.whole[setup.ranks.rows[k]]:
                sizes[k] = max(share * _effective_size(series), 1)
    return sizes


def _effective_size(series: np.ndarray) -> float:
    """Of its ranks. Chains are laid end to end, so that their disagreement counts against them."""
    ordered = np.sort(series)
    ranks = np.searchsorted(ordered, series) + np.searchsorted(ordered, series, "right")
    if len(series) < 4 or not np.ptp(ranks):
        return 1.0
    return float(ranks.var() / max(geyer_variance(ranks[None])[0][0], ranks.var() / len(series)))


def _failures(fitter: Fitter, data_set: DataSet, fitted: Sequence[Fitted]) -> Failures:
    if not (reasons := [fit.failure for fit in fitted if fit.failure]):
        return Failures()
    shown = str(fitter.form.notation.show(data_set.data.rows[0]))
    return Failures(len(reasons), reasons[0], shown, fitter.arrays_of(data_set))
