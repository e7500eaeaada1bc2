"""Which steps of a sweep are wrong, or out of order.

Tracing settles the steps that are exact, and Gibbs draws that are not the model's conditional.
Each other step is checked alone. What the steps read, write and integrate out then shows whether
their order is valid, and another order is suggested only once it has passed a check.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...engine.settings import ITERATIONS, Settings
from ...errors import listed
from ...model import Model, Sweep
from ...result.records import Result, StepReport
from ..certify.order import Dataflow, can_be_mended, first_fault, misuse, valid_orders
from ..certify.reasons import Reason
from .probes import Coordinates, StepProbes
from .trials import Trial, Trials

if TYPE_CHECKING:
    from ..certify.analysis import Analysis

# A step gets this many calls, and the whole budget only if that leaves a failure unexplained.
STEP_CALLS = 20_000
STEP_SECONDS = 20.0  # For each check of a step, if the user sets no limit.
CONFIRM_CALLS, MOST_ORDERS = 50_000, 3  # For the checks of other orders.
Stale = dict[str, list[Coordinates]]  # For each step, what it integrates out.


class Investigation:
    """Its attributes hold what is known so far, also if `run` is interrupted."""

    def __init__(
        self, model: Model, sweep: Sweep, settings: Settings, analysis: "Analysis", whole: Result
    ) -> None:
        from ..certify.conclusion import order_fault, valid_order

        self.model, self.sweep, self.settings = model, sweep, settings
        self.analysis, self.whole = analysis, whole
        self.failed = whole.verdict == "fail" or analysis.proved_wrong
        # How the given order uses a stale variable.
        self.misuse = self.traced_misuse = order_fault(analysis)
        self.traced_order = valid_order(analysis) if self.misuse else None
        # If a sweep of exact steps in a valid order fails, tracing has missed something.
        missed = self.failed and not analysis.causes and not self.misuse
        self.traced = {} if missed else _traced_reports(analysis, self.failed)
        self.steps = dict(self.traced)
        self.alone: dict[str, Trial] = {}  # For the other steps.
        self.hopeless: set[str] = set()  # Steps that would fail in any order.
        self.order: list[str] | None = None
        self.confirming_calls = 0

    @property
    def reports(self) -> list[StepReport]:
        return [self.steps[name] for name in self.sweep.steps if name in self.steps]

    @property
    def faulty(self) -> list[str]:
        return [step.name for step in self.reports if step.status == "wrong"]

    @property
    def unbalanced(self) -> list[str]:
        """The Metropolis–Hastings steps that lack detailed balance, and leave nothing stale."""
        causes = self.analysis.causes
        steps = (name for name, trial in self.alone.items() if not trial.integrates_out)
        return [k for k in steps if k in causes and causes[k].reason is Reason.ACCEPTANCE]

    @property
    def calls(self) -> int:
        return self.trials.calls if "trials" in vars(self) else 0

    @functools.cached_property
    def probes(self) -> StepProbes:
        assert self.settings.seed is not None
        return StepProbes(self.model, self.sweep, self.settings.seed, self.settings.limits[1])

    @functools.cached_property
    def trials(self) -> Trials:
        """Their checks share an `alpha` of their own, which bounds the chance of a wrong blame."""
        settings = self.settings
        checks = 2 * (len(self.sweep.steps) * (2 * len(self.probes.blocks) + 1) + MOST_ORDERS)
        seconds = settings.max_seconds or (None if settings.iterations else STEP_SECONDS)
        each = replace(settings, alpha=settings.alpha / checks, max_seconds=seconds)
        return Trials(self.model, self.sweep, self.probes, each)

    def run(self) -> None:
        if self.traced_order:
            return self._confirm([self.traced_order])
        unknown = [name for name in self.sweep.steps if name not in self.traced]
        if not unknown and not self.misuse:
            return
        budget = int(self.settings.iterations or ITERATIONS)
        for calls in sorted({min(STEP_CALLS, budget), budget}):
            self.alone = {name: self.trials.alone(name, calls) for name in unknown}
            reports = {name: self._report(name, trial) for name, trial in self.alone.items()}
            self.steps, self.misuse = self.traced | reports, self.traced_misuse
            self._find_the_cause()
            if self.failed and not self.faulty and not self.order:
                self._blame_by_elimination()
            if not self.failed or self.faulty or self.order:
                break

    def notes(self) -> list[str]:
        return [
            f"Step {name} gives other results from the same seed, so what it reads is a guess."
            for name, trial in self.alone.items()
            if trial.integrates_out and not self.probes.repeatable(name)
        ]

    def _find_the_cause(self) -> None:
        writes = self.probes.writes
        # Unless another step draws the same variables, and might do so after it.
        self.hopeless = {
            name
            for name in self.alone
            if not any(writes[name] & writes[other] for other in writes if other != name)
        }
        if self.faulty and not any(trial.finding for trial in self.alone.values()):
            return
        steps = self._dataflow(stale := self._stale())
        if self.faulty:
            return self._judge_stale_reads(steps)
        if fault := first_fault(steps):
            self.misuse = misuse(fault[0], self._names(fault[1]))
            self._blame_what_no_order_mends(steps)
            self._confirm(self._orders(steps, stale))

    def _judge_stale_reads(self, steps: list[Dataflow[Coordinates]]) -> None:
        """Beside a faulty step no order can pass, so none can clear a step that failed alone."""
        for step in steps:
            if step.name in self.alone and (finding := self.alone[step.name].finding):
                if can_be_mended(step, steps):
                    self.steps[step.name] = replace(self.steps[step.name], status="unclear")
                else:
                    self._blame(step.name, f"is not invariant: {finding}")

    def _blame_what_no_order_mends(self, steps: list[Dataflow[Coordinates]]) -> None:
        for step in (step for step in steps if not can_be_mended(step, steps)):
            if step.name in self.alone and (finding := self.alone[step.name].finding):
                self._blame(step.name, f"is not invariant: {finding}")
            else:
                self._blame(
                    step.name,
                    f"ignores {self._names(step.integrates_out)}, which no order of the other "
                    "steps redraws: condition on them, or draw them right after it",
                )

    def _blame_by_elimination(self) -> None:
        """The sweep fails, and no order was found that mends it."""
        self.hopeless.clear()
        for name, trial in self.alone.items():
            if trial.finding:
                self._blame(name, f"is not invariant: {trial.finding}")
        if len(self.alone) == 1 and not self.faulty and not self.misuse:
            for name in (name for name in self.alone if self.probes.writes[name]):
                others = "all the others are exact and their order is valid"
                why = f"is to blame, since {others if self.traced else 'it is the only one'}"
                self._blame(name, why + self._sign_of_error(name, ", and"))

    def _blame(self, name: str, why: str) -> None:
        self.steps[name] = replace(self.steps[name], status="wrong", message=f"Step {name} {why}.")

    def _orders(self, steps: list[Dataflow[Coordinates]], stale: Stale) -> list[list[str]]:
        """A short check may not show all that a step integrates out, so the order that is valid
        even if it integrates out all that it does not read comes first."""
        probes = self.probes
        most = {
            name: [
                b
                for b in probes.blocks
                if b not in probes.writes[name] and not probes.reads(name, b)
            ]
            for name, trial in self.alone.items()
            if trial.integrates_out and not trial.finding and probes.repeatable(name)
        }
        safest = itertools.islice(valid_orders(self._dataflow(stale | most)), bool(most))
        orders = [*safest, *itertools.islice(valid_orders(steps), MOST_ORDERS)]
        return list({tuple(order): order for order in orders}.values())[:MOST_ORDERS]

    def _confirm(self, orders: list[list[str]]) -> None:
        """Keep the first order that passes a check longer than the one that the sweep failed."""
        calls = max(CONFIRM_CALLS, 4 * self.whole.kernel_calls * self.failed)
        calls = min(int(self.settings.iterations or ITERATIONS), calls)
        for order in orders:
            sweep = Sweep(**{name: self.sweep.steps[name] for name in order})
            if (result := self.trials.check(sweep, iterations=calls)).passed:
                self.order, self.confirming_calls = order, result.kernel_calls
                return

    def _stale(self) -> Stale:
        stale: Stale = {name: [] for name in self.sweep.steps}
        stale |= {name: list(trial.integrates_out) for name, trial in self.alone.items()}
        for name in (name for name in self.analysis.exact if name in self.traced):
            masks = self.analysis.stale_variables(name)
            stale[name] = [
                b for b in self.probes.blocks if np.any(masks.get(b.part.name, False) & b.mask)
            ]
        return stale

    def _dataflow(self, stale: Mapping[str, list[Coordinates]]) -> list[Dataflow[Coordinates]]:
        """Only reads of what some step leaves stale can matter, so only they are probed."""
        probes, steps = self.probes, []
        collapsed = [b for b in probes.blocks if any(b in blocks for blocks in stale.values())]
        for name, own in stale.items():
            writes, reads_own = probes.writes[name], name in self.alone and self.alone[name].finding
            others = [b for b in collapsed if reads_own or b not in own]
            if others and probes.repeatable(name):
                reads = {block for block in others if probes.reads(name, block)}
            else:
                reads = set(others) - writes
            steps.append(Dataflow(name, frozenset(reads), frozenset(writes), frozenset(own)))
        return steps

    def _names(self, blocks: Iterable[Coordinates]) -> str:
        return listed([block.name for block in self.probes.blocks if block in blocks], most=12)

    def _sign_of_error(self, name: str, link: str) -> str:
        """What tracing saw in the step, if that may be an error."""
        if name not in self.analysis.suspects:
            return ""
        return f"{link} {self.analysis.causes[name].sentences.removesuffix('.')}"

    def _report(self, name: str, trial: Trial) -> StepReport:
        calls = f"{trial.result.kernel_calls:,} calls"
        if trial.status == "wrong":
            finding = trial.result.findings[0].message.removesuffix(".")
            message = f"is not invariant, whatever is integrated out: {finding}"
        elif trial.status == "unclear":
            message = f"had only {calls}, too few to tell"
        elif trial.integrates_out:
            stale = self._names(trial.integrates_out)
            does = f"leaves {stale} stale" if trial.finding else f"integrates out {stale}"
            message = f"{does}, and shows no other error in {calls}"
        elif not self.probes.writes[name]:
            message = "changes nothing"
        else:
            message = f"shows no error alone in {calls}"
        if trial.status != "wrong" and not trial.integrates_out:
            message += self._sign_of_error(name, ", but")
        names = [block.name for block in trial.integrates_out]
        return StepReport(name, trial.status, names, f"Step {name} {message}.")


def _traced_reports(analysis: "Analysis", failed: bool) -> dict[str, StepReport]:
    from ..certify.conclusion import step_proof

    reports = {}
    for name in analysis.exact:
        step = step_proof(analysis, name, is_wrong=False)
        status = "integrates out" if step.integrates_out else "invariant"
        reports[name] = StepReport(name, status, step.integrates_out, step.message)
    for name in analysis.wrong_conditionals:
        reports[name] = StepReport(name, "wrong", [], step_proof(analysis, name, failed).message)
    return reports
