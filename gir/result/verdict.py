"""From an e-value and the reasons against a pass, to fail, inconclusive or pass and its summary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..comparison.statistics import Statistics
from ..errors import listed
from .findings import findings_of
from .records import ControlReport, Finding, Result
from .table import table_of

_ENDINGS = {
    "iterations": " (the whole budget)",
    "max_seconds": " (the time limit)",
    "interrupt": " (interrupted)",
}


@dataclass(frozen=True)
class Run:
    """What was run, for the result and its wording."""

    alpha: float
    kernel_calls: int
    seed: int | None
    stopped: str
    extent: str  # See `extent`.
    method: str = "exact"
    controls: Sequence[ControlReport] | None = None  # None for draws made elsewhere.
    hidden_bias: float | None = None
    stuck: str = ""  # A sentence on a call that did not return. It explains all other obstacles.
    failure: str = "The kernel does not leave the joint distribution invariant"
    hiding: str = ""  # A sentence on what could hide in a pass, if not the usual one.


def extent(calls: int, unit: str, stopped: str) -> str:
    """Such as "250,000 kernel calls (the whole budget)"."""
    return f"{calls:,} {unit}{'s' * (calls != 1)}{_ENDINGS.get(stopped, '')}"


def conclude(
    run: Run,
    statistics: Statistics | None,
    log_evidence: float,
    obstacles: Sequence[str],
    notes: Sequence[str],
    breakdown: Finding | None = None,
    findings: list[Finding] | None = None,
) -> Result:
    """Fail on the evidence or a `breakdown`. Otherwise pass, unless there are `obstacles`.

    A failure's `findings` are by default those of the strongest test functions.
    """
    if math.isnan(log_evidence):
        log_evidence, statistics = 0, None
        obstacles = ["The evidence is not a number, so nothing was tested.", *obstacles]
    rejected = log_evidence >= -math.log(run.alpha)
    p_value = 0.0 if breakdown else math.exp(-max(log_evidence, 0))
    if not rejected or findings is None:
        findings = (
            findings_of(statistics, run.controls is not None) if rejected and statistics else []
        )
    table = table_of(statistics, findings) if statistics else []
    hidden = bias = None
    if run.stuck:
        obstacles, notes = [run.stuck], [run.stuck] * bool(breakdown or rejected) + list(notes)
    if breakdown:
        verdict, findings = "fail", [breakdown, *findings]
        summary = f"The kernel returned a value that the model cannot produce, after {run.extent}."
    elif rejected:
        shown = f"= {p_value:.2g}" if p_value > 1e-300 else "< 1e-300"
        verdict = "fail"
        summary = f"{run.failure}: p {shown} at alpha = {run.alpha:g}, after {run.extent}."
    elif obstacles or statistics is None:
        verdict = "inconclusive"
        summary = " ".join(
            [f"No error was established in {run.extent}, but that is no pass.", *obstacles]
        )
    else:
        verdict, hidden, bias = "pass", statistics.largest_hidden_effect(), run.hidden_bias
        found = f"No error was found in {run.extent}, at alpha = {run.alpha:g}."
        summary = " ".join(
            filter(None, [found, _caught(run.controls), run.hiding or _hidden(hidden, bias)])
        )
    return Result(
        verdict,
        verdict == "pass",
        summary,
        p_value,
        run.alpha,
        run.kernel_calls,
        run.seed,
        run.stopped,
        run.method,
        hidden,
        findings,
        list(dict.fromkeys(notes)),
        table,
        bias,
        list(run.controls or []),
        statistics,
        run.stuck,
    )


def _caught(controls: Sequence[ControlReport] | None) -> str:
    if controls is None:
        return ""
    if not controls:
        return "No control applies, as no data depend on the params and these are discrete."
    kinds: dict[str, list[str]] = {control.name: [] for control in controls}
    for control in controls:
        kinds[control.name] += [control.variable] * (control.variable != "the data")
    each = (name + (f" ({listed(names, 6)})" if names else "") for name, names in kinds.items())
    return f"Controls caught: {'; '.join(each)}."


def _hidden(shift: float | None, bias: float | None) -> str:
    if shift is None:
        return ""
    text = f"A shift of up to {shift:.2g} standard deviations in a test function could still hide"
    if bias is not None:
        text += f", and at stationarity a bias of about {bias:.2g} of them in a parameter"
    return f"{text}."
