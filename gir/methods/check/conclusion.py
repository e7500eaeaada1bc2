"""From the end of a run to its result."""

import math
from dataclasses import replace

from ...comparison.statistics import from_tally, hidden_bias
from ...guard.watch import Cut
from ...result import obstacles
from ...result.records import ControlReport, Finding, Result
from ...result.verdict import Run, conclude
from .batch import Outcome
from .job import Grounds, Job
from .progress import KEEP_DATA, Progress

_ENDINGS = {
    "evidence": "",
    "breakdown": "",
    "iterations": " (the whole budget)",
    "max_seconds": " (the time limit)",
    "interrupt": " (interrupted)",
}
_SHARING = (
    "The chains of a batch seem to share a random number, or to be mixed up by a sum with no axis. "
    "The test needs them independent, so after {:,} calls it began anew with one chain at a time, "
    "which cannot vouch for a batch. Draw a number for each chain, as with rng.random(size), or "
    "leave gir.batched off."
)


def cut_short(cut: Cut, alpha: float, seed: int, calls: int = 0) -> Result:
    """For a run that ended before it began, or whose sums were lost with its process."""
    why = "The check was interrupted" if cut.stopped == "interrupt" else "The time ran out"
    why += " in a call that could not be ended." if calls else " before it began."
    run = Run(alpha, calls, seed, cut.stopped, _extent(calls, cut.stopped), stuck=cut.stuck)
    return conclude(run, None, 0, [] if cut.stuck else [why], [])


def _extent(calls: int, stopped: str) -> str:
    return f"{calls:,} kernel call{'s' * (calls != 1)}{_ENDINGS[stopped]}"


def concluded(job: Job, grounds: Grounds, progress: Progress, ending: Outcome) -> Result:
    scorer, calls, stopped = job.scorer, progress.calls + ending.unscored_calls, ending.stopped
    assert stopped
    controls = [
        ControlReport(control.kind, control.name, control.key in progress.caught)
        for control in progress.all_controls(job)
    ]
    extent = _extent(calls, stopped)
    run = Run(job.alpha, calls, job.seed, stopped, extent, controls=controls, stuck=ending.stuck)
    notes, barred, breakdown = _notes(job, grounds, progress), [], None
    if ending.breakdown and ending.breakdown.excuse:
        barred = [f"{ending.breakdown.excuse}: {ending.breakdown.message}."]
    elif ending.breakdown:
        name = job.joint.model.log_scale.get(ending.breakdown.variable, ending.breakdown.variable)
        breakdown = Finding(ending.breakdown.message, [name])
    barred = (barred or _unfit(job, progress, stopped)) + obstacles.unread(grounds.unread)
    if not progress.tallies:
        return conclude(run, None, progress.peak, barred, notes, breakdown)

    assert progress.moves is not None
    statistics = from_tally(
        scorer, progress.total(), progress.log_wealth(), grounds.values, progress.course
    )
    # Each of these explains the next.
    barred = (
        barred
        or obstacles.unmoved(scorer, progress.moves, grounds.values)
        or obstacles.blind(controls)
    )
    if scorer.constant.all():
        barred.append("Nothing varies under the prior; draw its values with rng.")
    bias = hidden_bias(scorer, progress.tallies[1], progress.tallies.get(KEEP_DATA), KEEP_DATA)
    return conclude(
        replace(run, hidden_bias=bias), statistics, progress.peak, barred, notes, breakdown
    )


def _unfit(job: Job, progress: Progress, stopped: str) -> list[str]:
    """Why this run could not have supported a pass, whatever it saw."""
    if progress.alone:
        return [_SHARING.format(progress.spent)]
    # Even a gross error may gain only a quarter of a unit of log evidence a call.
    fewest = max(obstacles.FEWEST_MOVES, math.ceil(4 * math.log(len(job.scorer) / job.alpha)))
    if progress.calls >= (fewest := progress.spent + fewest):
        return []
    why = "The run was ended too soon" if stopped == "interrupt" else "The budget was too small"
    return [f"{why}: allow at least {fewest:,} calls, and better thousands."]


def _notes(job: Job, grounds: Grounds, progress: Progress) -> list[str]:
    notes = []
    if grounds.hurried:
        notes.append(
            "The model is slow, and the time limit made the check draw less from it. So the seed "
            "may not repeat this run; with iterations alone, it does."
        )
    if progress.seeded is False:
        notes.append(
            "The seed does not fix this run: the same call gave two results. The model or the "
            "kernel has random numbers or a memory of its own; to repeat a run, draw from rng."
        )
    if progress.spent and not progress.alone:
        what = "count only by their evidence. The table and the controls rest on the later ones."
        if progress.failed(job) and not progress.tallies:
            what = "hold this failure. For its findings, run the check with no checkpoint."
        which = "that no replay can vouch for" if progress.seeded is False else "of format 1"
        notes.append(
            f"The first {progress.spent:,} calls are from a checkpoint {which}, and {what}"
        )
    for renumbering in job.layout.renumberings:
        if renumbering.tables:
            tables = ", ".join(key for key, _ in renumbering.tables)
            notes.append(
                f"These were renumbered along with the labels {renumbering.key}: {tables}."
            )
    return notes
