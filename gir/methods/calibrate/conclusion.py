"""The verdict of `calibrate`, from what its run accumulated: what bars a pass, and the notes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...comparison.controls import MIRRORED, SWAPPED
from ...comparison.statistics import Statistics, from_tally
from ...engine.run import Finished
from ...errors import listed
from ...guard.guarded_call import Interruption
from ...result import obstacles
from ...result.calibration import Calibration, FailedFit
from ...result.records import ControlReport, Finding, Result
from ...result.verdict import Run, conclude, extent
from ...simulators.dependency_probe import unread
from ...simulators.pilot import Pilot
from ...simulators.randomness import HOW_TO_SEED
from . import joint_bet
from .burn_in import TARGET
from .design import FitDesign
from .findings import findings_and_cause
from .progress import Failures, FitProgress
from .rank_diagnostics import RankDiagnostics

FEWEST_FITS = 20  # For a pass, and for sizes to be more than rough.
# The shares of data sets, and of draws under a `log_prior_ratio`, that a pass may leave untested.
MOST_UNTESTED, MOST_HOPELESS = 0.05, 0.2
SUSPICIOUS = math.log(100)  # A run cannot pass while its log e-value is above this.
FEW_EFFECTIVE, FEW_ACCEPTED, MOST_ECDFS = 50, 0.2, 4
_AUTOCORRELATED = (
    "The verdict allows for that. But intervals from so few are too short even if the target is "
    "right, and that shows in the coverage and the ranks."
)
_WEIGHTED = (
    "Self-normalised weights on so few are biased even if their formula is right, and that counts "
    "as an error. Use more draws, or a better proposal."
)
_FAILURE = "The fit's draws are not from the model's posterior"


def not_begun(cut: Interruption, alpha: float, seed: int, fits: int = 0) -> Calibration:
    """For a run that ended before it began, or whose sums were lost with its process."""
    why = "The run was interrupted" if cut.stopped == "interrupt" else "The time ran out"
    why += " in a call that could not be ended." if fits else " before the first fits were done."
    run = Run(alpha, 0, seed, cut.stopped, extent(fits, "fit", cut.stopped), stuck=cut.stuck)
    return _extended(conclude(run, None, 0, [why], []), fits=fits)


def repeats_itself(name: str, alpha: float, seed: int, fits: int) -> Calibration:
    why = (
        f"The fit repeats its random numbers: two fits of the same data gave the same draws of "
        f"{name}. All fits then share one Monte Carlo error, and even a right sampler would fail. "
        f"{HOW_TO_SEED}"
    )
    run = Run(alpha, 0, seed, "repeated", extent(fits, "fit", ""))
    return _extended(conclude(run, None, 0, [why], []), fits=fits)


def concluded(finished: Finished[FitDesign], pilot: Pilot, left_out: list[str]) -> Calibration:
    design, ending = finished.design, finished.ending
    progress: FitProgress = finished.progress
    setup, fits, stopped = design.setup, progress.calls, ending.stopped
    assert stopped
    if not (progress.payoffs and progress.tally):
        return not_begun(Interruption(stopped, ending.stuck), design.alpha, design.seed)
    caught = progress.joint_controls.caught + progress.rank_controls.caught
    controls = obstacles.control_reports(setup.controls, caught)
    diagnostics = (
        RankDiagnostics(setup.ranks, progress.ranks) if progress.ranks and setup.ranks.all else None
    )
    statistics = _statistics(design, progress, pilot)
    findings: list[Finding] = []
    cause = None
    if rejected := progress.rejects(design.alpha):
        findings, cause = findings_and_cause(design, progress, statistics, diagnostics)
    barred = obstacles.unread(unread(setup.joint, setup.layout, *pilot.draws[:2]))
    barred += _obstacles(design, progress, controls, diagnostics)
    notes = _notes(design, progress, diagnostics, left_out, cause) + finished.notes
    bias, factor = (
        diagnostics.hidden() if diagnostics and not (barred or rejected) else (None, None)
    )
    run = Run(design.alpha, 0, design.seed, stopped, extent(fits, "fit", stopped))
    run = replace(run, controls=controls, stuck=ending.stuck, failure=_FAILURE, hidden_bias=bias)
    run = replace(run, hiding=_hiding(bias, factor))
    result = conclude(run, statistics, progress.peak, barred, notes, findings=findings)
    more: dict[str, Any] = {"cause": cause, "left_out": left_out} | _failed(progress.failures)
    if diagnostics:
        rows = diagnostics.rows()
        more |= {
            "parameters": [diagnostics.accuracy(k) for k in rows],
            "draws_per_fit": diagnostics.draws and round(diagnostics.draws, 1),
            "effective_draws": diagnostics.fewest_effective,
            "acceptance": diagnostics.acceptance if setup.ratio else None,
            "_ecdfs": [diagnostics.ecdf(setup.ranks.label(k), [k]) for k in rows[:MOST_ECDFS]],
        }
    return _extended(result, fits=fits, **more)


def _extended(result: Result, **more: Any) -> Calibration:
    return Calibration(**vars(result), **more)


def _statistics(design: FitDesign, progress: FitProgress, pilot: Pilot) -> Statistics:
    assert progress.payoffs and progress.tally
    scorer, history = design.setup.scorer, progress.history
    # A finite floor, so that the table can show the test functions of the data alone.
    log_e = np.maximum(joint_bet.log_e_values(scorer, progress.payoffs.joint), -100)
    statistics = from_tally(scorer, progress.tally, log_e, pilot.values(), history)
    draws = history.chains.whole.values[:, 1:]
    return replace(statistics, scs=draws.reshape(len(draws), -1), sides=("joint", "fit"))


def _obstacles(
    design: FitDesign,
    progress: FitProgress,
    controls: list[ControlReport],
    diagnostics: RankDiagnostics | None,
) -> list[str]:
    """What keeps a run that found nothing from a pass. Each explains those after it."""
    assert progress.payoffs
    if untested := _untested(progress):
        return [untested]
    if not design.setup.ranks.all:
        return ["Nothing that the fit returns varies under the prior; draw its values with rng."]
    if not diagnostics or diagnostics.signs.fits < FEWEST_FITS:
        fewest = progress.unvouched + FEWEST_FITS + 1
        return [f"The budget was too small: allow at least {fewest:,} fits, and better hundreds."]
    if missed := [control for control in controls if not control.caught]:
        return _blind(missed, diagnostics.acceptance)
    if (now := design.log_evidence(progress.payoffs)) > SUSPICIOUS:
        return [
            f"The evidence of an error has reached {math.exp(now):,.0f}, which is rare for a "
            "right fit. Allow more fits."
        ]
    if stuck := diagnostics.not_mixing():
        return [
            "The 95% intervals of {} held the truth in only {:.0%} of the data sets. A fit's draws "
            "then cover only part of the posterior: they are all the same, as when a list holds "
            "one object many times, or the chain stays in one mode. Run longer or more "
            "chains.".format(*stuck)
        ]
    if name := diagnostics.out_of_line():
        return [f"The ranks of the truth in {name} look wrong, short of proof. Allow more fits."]
    return []


def _untested(progress: FitProgress) -> str | None:
    """Too many data sets or draws, if the truth had to stand in for them."""
    data_sets, ranks = progress.batches - progress.first_batch, progress.ranks
    fitted = ranks.single.fits + ranks.double.fits if ranks else 0
    if (failed := data_sets - fitted) > MOST_UNTESTED * data_sets:
        return (
            f"The fits failed on {failed:,} of {data_sets:,} data sets, and nothing was tested on "
            f"those; a pass allows {MOST_UNTESTED:.0%}. Mend the fit, or keep such data out of "
            "both prior and simulate."
        )
    if ranks and failed + ranks.rejected_fits > MOST_UNTESTED * data_sets:
        which = f"On {ranks.rejected_fits:,} of {data_sets:,} data sets, nearly all draws"
    elif ranks and ranks.hopeless_draws > MOST_HOPELESS * fitted:
        which = f"{ranks.hopeless_draws / fitted:.0%} of the draws"
    else:
        return None
    return (
        f"{which} lay where the model's prior has next to no mass. log_prior_ratio rejects such "
        "draws, so they were not tested. Either the fit has gone astray there, or the priors are "
        "too far apart: widen the model's prior, or simulate more data."
    )


def _blind(missed: list[ControlReport], acceptance: float) -> list[str]:
    data, moves = ([c.variable for c in missed if c.name == kind] for kind in (SWAPPED, MIRRORED))
    found = []
    if data:
        found.append(
            f"The control with swapped data was not caught ({listed(data, 8)}), so a fit that "
            "ignored them could pass. Simulate more informative data, or give the model its "
            "log_likelihood."
        )
    if moves:
        found.append(
            f"The control with draws of {listed(moves, 8)} twice as far from the truth was not "
            "caught, so a fit with twice the posterior's sd could pass. If the posterior is far "
            "narrower than the prior, narrow the prior or give the model its log_likelihood."
        )
    if acceptance < FEW_ACCEPTED:
        found.append(
            f"Only {acceptance:.1%} of the draws were accepted under log_prior_ratio; bring the "
            "model's prior nearer to the fit's, or simulate more data."
        )
    return [*found, "More fits may also do."]


def _hiding(bias: float | None, factor: float | None) -> str:
    if bias is None:
        return ""
    text = f"A bias of up to {bias:.2g} posterior sds"
    text += f", or an sd that is off by a factor of {factor:.2f}," if factor else ""
    return f"{text} could still hide in a parameter."


def _notes(
    design: FitDesign,
    progress: FitProgress,
    diagnostics: RankDiagnostics | None,
    left_out: list[str],
    cause: str | None,
) -> list[str]:
    notes, failures = [], progress.failures
    if cause == TARGET:
        notes.append(
            "Late draws are as far off as early ones, so a longer burn-in would not help: the "
            "target is wrong, unless the chains never leave their start."
        )
    if left_out:
        notes.append(f"Left out, and not tested: {listed(left_out, 12)}.")
    if extras := design.first.draws.extras:
        notes.append(f"The fit also returns {listed(extras, 6)}, which the prior does not draw.")
    if failures.count:
        notes.append(
            f"{failures.count:,} of {progress.calls:,} fits failed, and the truth stood in for "
            f"their draws. In the first, {failures.reason}, given data = {failures.shown}"
        )
    if diagnostics:
        notes += _diagnostic_notes(design, progress, diagnostics)
    if progress.unvouched:
        notes.append(
            f"The seed does not fix the fit, so no replay could vouch for the checkpoint's first "
            f"{progress.unvouched:,} fits. Their evidence counts; the controls and sizes rest on "
            "later ones. To avoid this, seed the fit from rng."
        )
    return notes


def _diagnostic_notes(
    design: FitDesign, progress: FitProgress, diagnostics: RankDiagnostics
) -> list[str]:
    notes, fewest = [], diagnostics.fewest_effective
    if progress.rejects(design.alpha) and (name := diagnostics.out_of_line()):
        notes.append(f"The ranks of the truth are furthest from uniform in: {name}.")
    if (doubles := diagnostics.sums.double.fits) > 1:
        notes.append(f"{doubles:,} data sets were fitted twice, to test the spread within fits.")
    if design.setup.ratio:
        notes.append(
            f"Under log_prior_ratio, {diagnostics.acceptance:.0%} of the draws were accepted."
        )
    if fewest and diagnostics.draws and fewest < min(FEW_EFFECTIVE, diagnostics.draws / 2):
        few = f"A fit has about {fewest:.2g} effective draws in {diagnostics.draws:,.0f}."
        notes.append(
            f"{few} {_AUTOCORRELATED if design.first.draws.log_weights is None else _WEIGHTED}"
        )
    if progress.rejects(design.alpha) and diagnostics.signs.fits < 5 * FEWEST_FITS:
        notes.append(
            f"Sizes rest on {diagnostics.signs.fits} data sets, and are rough. To measure them, "
            "run some hundreds of fits with stop_early=False."
        )
    return notes


def _failed(failures: Failures) -> dict[str, Any]:
    data = {k: np.where(np.isfinite(x), x, None).tolist() for k, x in failures.data.items()}  # type: ignore[call-overload]
    first = FailedFit(failures.reason, data) if failures.count else None
    return {"failed_fits": failures.count, "first_failed_fit": first}
