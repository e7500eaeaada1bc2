"""What a failed calibration found, in words: from each of the two bets, and on the burn-in."""

import math
from dataclasses import replace

import numpy as np

from ...comparison.evidence import log_shares, tilt_log_e
from ...comparison.statistics import Statistics
from ...output.report import ChainProfile
from ...result.calibration import Estimate
from ...result.findings import FINDING_EVIDENCE, findings_of
from ...result.records import Finding
from .burn_in import BURN_IN, DRIFTING, TENTHS
from .design import FitDesign
from .progress import FitProgress
from .rank_bet import DEPENDENCE, LOCATION, SPREAD, RankStatistic
from .rank_diagnostics import RankDiagnostics

MOST_FROM_RANKS, MOST_FOR_CAUSE = 3, 4
_WORDS = {
    LOCATION: ("the draws of {} are too {}", "large", "small"),
    SPREAD: ("the draws of {} are too {}", "spread out", "concentrated"),
    DEPENDENCE: (
        "{} are more {} related in the draws than in the posterior",
        "positively",
        "negatively",
    ),
}
_CAUSES = {
    BURN_IN: (
        "the burn-in is too short: the error is in the first tenth of the draws, and the last half "
        "shows none clearly. Drop more of the early draws. Over all the draws, {}"
    ),
    DRIFTING: (
        "the chains have not converged: the error is largest in the first tenth of the draws, and "
        "is still there in the last half, so the target can be judged only after a longer burn-in. "
        "Over all the draws, {}"
    ),
}
SIMULTANEOUS = 2.8  # Standard errors, for 95% over the ten tenths of a chain.


def findings_and_cause(
    design: FitDesign,
    progress: FitProgress,
    statistics: Statistics,
    diagnostics: RankDiagnostics | None,
) -> tuple[list[Finding], str | None]:
    """The findings of the stronger bet, and of the other if it has notable evidence."""
    assert progress.payoffs
    joint, within = design.log_shares(progress.payoffs)
    least = min(math.log(FINDING_EVIDENCE), max(joint, within))
    # Each with the index of its test function in the chains' profile, and the sign of its excess.
    found: list[tuple[Finding, int, int]] = []
    if joint >= least:
        for finding in findings_of(statistics, with_options=True):
            assert finding._index is not None
            found.append(
                (finding, finding._index, 1 if statistics.too_high[finding._index] else -1)
            )
    if within >= least and diagnostics:
        more = _from_ranks(design, progress, diagnostics)
        found = found + more if joint >= within else more + found
    findings = [finding for finding, _, _ in found]
    if not progress.profile:
        return findings, None
    causes = [progress.profile.cause(index, sign) for _, index, sign in found[:MOST_FOR_CAUSE]]
    for cause in (DRIFTING, BURN_IN):
        if cause in causes:  # It explains the other findings.
            finding, index, _ = found[causes.index(cause)]
            return [_about_burn_in(design, progress, cause, finding, index)], cause
    return findings, next(filter(None, causes), None)


def _from_ranks(
    design: FitDesign, progress: FitProgress, diagnostics: RankDiagnostics
) -> list[tuple[Finding, int, int]]:
    assert progress.payoffs
    ranks, log_e = design.setup.ranks, tilt_log_e(progress.payoffs.ranks)
    shares = log_shares(log_e, ranks.log_weights)
    found, topics = list[tuple[Finding, int, int]](), set()
    for k in np.argsort(-shares, kind="stable")[:50].tolist():
        statistic, too_high = ranks.all[k], log_e[0, k] > log_e[1, k]
        variables = list(dict.fromkeys(ranks.coordinates[j][0].name for j in statistic.coordinates))
        if (topic := tuple(variables)) in topics or (
            found and shares[k] < math.log(FINDING_EVIDENCE)
        ):
            continue
        topics.add(topic)
        sentence, *words = _WORDS[statistic.kind]
        message = sentence.format(ranks.subject(k), words[not too_high]) + _size(
            diagnostics, statistic
        )
        name, evidence = ranks.name(k), float(shares[k] / math.log(10))
        places = statistic.coordinates
        pictures = (
            [] if statistic.kind == DEPENDENCE else [diagnostics.ecdf(ranks.subject(k), places)]
        )
        if statistic.kind != LOCATION:
            own = [k] if statistic.kind == DEPENDENCE else [ranks.index(SPREAD, j) for j in places]
            pictures.append(diagnostics.ecdf(name, own))
        finding = Finding(message, variables, name, None, evidence, _pictures=tuple(pictures))
        found.append((finding, len(design.setup.scorer) + k, 1 if too_high else -1))
    return found[:MOST_FROM_RANKS]


def _size(diagnostics: RankDiagnostics, statistic: RankStatistic) -> str:
    if len(statistic.coordinates) > 1:
        return ""
    bias, ratio = diagnostics.sizes(statistic.coordinates[0])
    if statistic.kind == LOCATION:
        return f": their bias, in posterior sds, is {_with_limits(bias)}"
    return f": their sd over the posterior's is {_with_limits(ratio)}" if ratio else ""


def _with_limits(estimate: Estimate) -> str:
    value, low, high = estimate.value, estimate.low, estimate.high
    if value is not None and low is not None and high is not None:
        return f"about {value:.2g} (95%: {low:.2g} to {high:.2g})"
    return (
        f"above {low:.2g}"
        if low is not None
        else "unknown"
        if high is None
        else f"below {high:.2g}"
    )


def _about_burn_in(
    design: FitDesign, progress: FitProgress, cause: str, finding: Finding, index: int
) -> Finding:
    assert progress.profile and finding.test_function
    scorer, name = design.setup.scorer, finding.test_function
    sd, unit = 1.0, "mean sign against the truth"
    if index < len(scorer):
        sd, unit = float(np.nan_to_num(scorer.sd[index], nan=1)), "in sds"
    mean, error = (x[:TENTHS] / sd for x in progress.profile.means(index))
    picture = ChainProfile(
        name, unit, (np.arange(TENTHS) + 0.5) / TENTHS, mean, SIMULTANEOUS * error
    )
    message = _CAUSES[cause].format(finding.message)
    return replace(finding, message=message, _index=None, _pictures=(picture,))
