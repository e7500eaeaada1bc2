"""From the end of a run to its result."""

import math
from dataclasses import replace

from ..comparison.statistics import from_tally, hidden_bias
from ..result import obstacles
from ..result.records import ControlReport, Finding, Result
from ..result.verdict import Run, conclude
from .job import Grounds, Job
from .progress import KEEP_DATA, Progress
from .running import Ending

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


def concluded(job: Job, grounds: Grounds, ending: Ending) -> Result:
    progress, scorer = ending.progress, job.scorer
    calls = progress.calls + ending.unscored_calls
    extent = f"{calls:,} kernel call{'s' * (calls != 1)}{_ENDINGS[ending.stopped]}"
    controls = [
        ControlReport(control.kind, control.name, control.key in progress.caught)
        for control in progress.all_controls(job)
    ]
    run = Run(job.alpha, calls, job.seed, ending.stopped, extent, controls=controls)
    notes, barred, breakdown = _notes(job, grounds, progress), [], None
    if ending.breakdown and ending.breakdown.excuse:
        barred = [f"{ending.breakdown.excuse}: {ending.breakdown.message}."]
    elif ending.breakdown:
        name = job.joint.model.log_scale.get(ending.breakdown.variable, ending.breakdown.variable)
        breakdown = Finding(ending.breakdown.message, [name])
    barred = (barred or _unfit(job, progress)) + obstacles.unread(grounds.unread)
    if not progress.tallies:
        return conclude(run, None, progress.peak, barred, notes, breakdown)

    assert progress.ends is not None and progress.moves is not None
    statistics = from_tally(
        scorer, progress.total(), progress.log_wealth(), grounds.values, progress.ends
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


def _unfit(job: Job, progress: Progress) -> list[str]:
    """Why this run could not have supported a pass, whatever it saw."""
    if progress.alone:
        return [_SHARING.format(progress.spent)]
    # Even a gross error may gain only a quarter of a unit of log evidence a call.
    fewest = max(obstacles.FEWEST_MOVES, math.ceil(4 * math.log(len(job.scorer) / job.alpha)))
    if progress.calls >= (fewest := progress.spent + fewest):
        return []
    return [f"The budget was too small: allow at least {fewest:,} calls, and better thousands."]


def _notes(job: Job, grounds: Grounds, progress: Progress) -> list[str]:
    notes = []
    if grounds.hurried:
        notes.append(
            "The model is slow, and the time limit made the check draw less from it. So the seed "
            "may not repeat this run; with iterations alone, it does."
        )
    if progress.spent and not progress.alone:
        what = "count only by their evidence. The table and the controls rest on the later ones."
        if progress.failed(job) and not progress.tallies:
            what = "hold this failure. For its findings, run the check with no checkpoint."
        notes.append(
            f"The first {progress.spent:,} calls are from a checkpoint of format 1, and {what}"
        )
    for renumbering in job.layout.renumberings:
        if renumbering.tables:
            tables = ", ".join(key for key, _ in renumbering.tables)
            notes.append(
                f"These were renumbered along with the labels {renumbering.key}: {tables}."
            )
    return notes
