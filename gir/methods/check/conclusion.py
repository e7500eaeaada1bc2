"""The verdict of `check`, from what its run accumulated: what bars a pass, and the notes."""

import math
from dataclasses import replace

from ...comparison.statistics import Statistics, from_tally, hidden_bias
from ...engine.run import Finished
from ...guard.guarded_call import Interruption
from ...result import obstacles
from ...result.findings import findings_of
from ...result.records import Finding, Result
from ...result.verdict import Run, conclude, extent
from ...simulators.dependency_probe import unread
from ...simulators.pilot import Pilot
from .design import ChainDesign
from .progress import CheckProgress
from .repeating import repeated_numbers
from .schedule import KEEP_DATA, all_controls
from .setup import Setup

_SHARING = (
    "The chains of a batch seem to share a random number, or to be mixed up by a sum with no axis. "
    "The test needs them independent, so after {:,} calls it began anew with one chain at a time, "
    "which cannot vouch for a batch. Draw a number for each chain, as with rng.random(size), or "
    "leave gir.batched off."
)


def cut_short(cut: Interruption, alpha: float, seed: int, calls: int = 0) -> Result:
    """For a run that ended before it began, or whose sums were lost with its process."""
    why = "The check was interrupted" if cut.stopped == "interrupt" else "The time ran out"
    why += " in a call that could not be ended." if calls else " before it began."
    run = Run(
        alpha, calls, seed, cut.stopped, extent(calls, "kernel call", cut.stopped), stuck=cut.stuck
    )
    return conclude(run, None, 0, [] if cut.stuck else [why], [])


def concluded(finished: Finished[ChainDesign], pilot: Pilot) -> Result:
    setup, alpha = finished.design.setup, finished.design.alpha
    progress: CheckProgress = finished.progress
    scorer, ending, evidence = setup.scorer, finished.ending, progress.evidence
    calls, stopped = progress.calls + ending.unscored_calls, ending.stopped
    assert stopped
    controls = obstacles.control_reports(all_controls(setup, progress), progress.controls.caught)
    run = Run(alpha, calls, setup.seed, stopped, extent(calls, "kernel call", stopped))
    run = replace(run, controls=controls, stuck=ending.stuck)
    notes, barred, breakdown = _notes(setup, pilot, progress, alpha), [], None
    if ending.breakdown and ending.breakdown.caveat:
        barred = [f"{ending.breakdown.caveat}: {ending.breakdown.message}."]
    elif ending.breakdown:
        name = setup.joint.model.log_scale.get(ending.breakdown.variable, ending.breakdown.variable)
        breakdown = Finding(ending.breakdown.message, [name])
    barred = barred or _unfit(setup, progress, stopped, alpha)
    barred += obstacles.unread(unread(setup.joint, setup.layout, *pilot.draws[:2]))
    if not evidence.tallies:
        return conclude(run, None, progress.peak, barred, notes, breakdown)

    assert progress.kernel.moves is not None
    values = setup.scored(pilot.values())
    statistics = from_tally(
        scorer, evidence.total(), evidence.log_e_values(), values, progress.history
    )
    unmoved = obstacles.unmoved(scorer, progress.kernel.moves, values)
    # Each of these explains the next.
    barred = barred or unmoved or obstacles.blind(controls)
    if scorer.constant.all():
        barred.append("Nothing varies under the prior; draw its values with rng.")
    if suspect := progress.support.open_suspect(setup.support_statistics):
        sentence = progress.support.sentence(setup.support_statistics, suspect)
        barred.append(f"It seems that {sentence}. Allow more iterations or time to settle this.")
    findings = None
    if progress.rejects(alpha):
        findings = _findings(setup, progress, statistics)
    elif (
        (progress.alone or (unmoved and barred == unmoved))
        and stopped == "iterations"
        and (cause := repeated_numbers(setup))
    ):
        barred = [*barred, f"It seems that {cause.message}"]
    bias = hidden_bias(scorer, evidence.tallies[1], evidence.tallies.get(KEEP_DATA), KEEP_DATA)
    run = replace(run, hidden_bias=bias)
    return conclude(run, statistics, progress.peak, barred, notes, breakdown, findings)


def _findings(setup: Setup, progress: CheckProgress, statistics: Statistics) -> list[Finding]:
    if suspect := progress.support.confirmed:
        variable = setup.support_statistics.described[suspect.index][0].variable
        sentence = progress.support.sentence(setup.support_statistics, suspect)
        # A common error reaches beyond the prior too, and the test functions describe it better.
        common = statistics.log_evidence.max() > 0
        return [
            *(findings_of(statistics, True) if common else []),
            Finding(sentence, [variable.name], _hinted=True),
        ]
    return [*filter(None, [repeated_numbers(setup)]), *findings_of(statistics, True)]


def _unfit(setup: Setup, progress: CheckProgress, stopped: str, alpha: float) -> list[str]:
    """Why this run could not have supported a pass, whatever it saw."""
    if progress.alone:
        return [_SHARING.format(progress.spent)]
    # Even a gross error may gain only a quarter of a unit of log evidence a call.
    fewest = max(obstacles.FEWEST_MOVES, math.ceil(4 * math.log(len(setup.scorer) / alpha)))
    if progress.calls >= (fewest := progress.spent + fewest):
        return []
    why = "The run was ended too soon" if stopped == "interrupt" else "The budget was too small"
    return [f"{why}: allow at least {fewest:,} calls, and better thousands."]


def _notes(setup: Setup, pilot: Pilot, progress: CheckProgress, alpha: float) -> list[str]:
    notes = []
    if pilot.hurried:
        notes.append(
            "The model is slow, and the time limit made the check draw less from it. So the seed "
            "may not repeat this run; with iterations alone, it does."
        )
    if progress.kernel.seeded is False:
        notes.append(
            "The seed does not fix this run: the same call gave two results. The model or the "
            "kernel has random numbers or a memory of its own; to repeat a run, draw from rng."
        )
    if progress.spent and not progress.alone:
        what = "count only by their evidence. The table and the controls rest on the later ones."
        if progress.rejects(alpha) and not progress.evidence.tallies:
            what = "hold this failure. For its findings, run the check with no checkpoint."
        which = "that no replay can vouch for" if progress.kernel.seeded is False else "of format 1"
        notes.append(
            f"The first {progress.spent:,} calls are from a checkpoint {which}, and {what}"
        )
    for renumbering in setup.layout.renumberings:
        if renumbering.tables:
            tables = ", ".join(key for key, _ in renumbering.tables)
            notes.append(
                f"These were renumbered along with the labels {renumbering.key}: {tables}."
            )
    return notes
