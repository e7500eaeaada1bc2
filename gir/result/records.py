"""What a check, a comparison or a diagnosis found."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

from ..comparison.statistics import Statistics
from ..output.report import Picture, Report
from ..output.safe_text import for_terminal
from .reports import report_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    """One way in which the successive-conditional draws differ from the joint distribution."""

    message: str
    variables: list[str]
    test_function: str | None = None
    effect: float | None = None  # In standard deviations of the test function.
    log10_evidence: float | None = None
    _index: int | None = field(default=None, repr=False)
    _hinted: bool = field(default=False, repr=False)  # Whether it names an option as the remedy.
    _pictures: tuple[Picture, ...] = field(default=(), repr=False, compare=False)  # Its own.

    def __str__(self) -> str:
        return for_terminal(self.message)


@dataclass(frozen=True)
class Row:
    """A line of the table. Only the evidence bears on the verdict."""

    g: str
    mcs_mean: float | None
    scs_mean: float | None
    z: float | None
    ks: float
    log10_evidence: float


@dataclass(frozen=True)
class ControlReport:
    """A kernel that is wrong by construction, and whether the test functions caught it."""

    name: str  # "swapped data" or "mirrored move"
    variable: str
    caught: bool


class Printable:
    """Shows as its report in a terminal and in a notebook."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __str__(self) -> str:
        from ..output.terminal import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from ..output.html import fragment

        return fragment(self)


@dataclass(frozen=True, repr=False)
class Result(Printable):
    """The verdict, with its grounds. docs/api.md describes each attribute."""

    verdict: str
    passed: bool
    summary: str
    p_value: float
    alpha: float
    kernel_calls: int
    seed: int | None
    stopped: str
    method: str
    largest_hidden_effect: float | None
    findings: list[Finding]
    notes: list[str]
    table: list[Row]
    hidden_bias: float | None = None
    controls: list[ControlReport] = field(default_factory=list)
    _statistics: Statistics | None = field(default=None, compare=False)
    _stuck: str = ""  # A sentence on a call that did not return.

    def __bool__(self) -> bool:
        return self.passed

    def _report(self) -> Report:
        return report_of(self)

    def full_report(self) -> str:
        """As it prints, with every row of the table."""
        from ..output.terminal import as_text

        return as_text(self, all_rows=True)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Pictures of the strongest findings, and of the evidence. Saved to `path`, if given."""
        from ..output.figure import report_figure
        from ..output.plots import save

        figure = report_figure(self._report())
        if path is not None:
            save(figure, path)
        return figure


@dataclass(frozen=True)
class StepProof:
    """What the density of one step shows."""

    name: str
    status: str  # "exact", "wrong" or "unknown"
    gap: float | None  # The log ratio of detailed balance; None if it is unknown or infinite.
    message: str
    integrates_out: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Proof(Printable):
    """The result of `certify`. docs/api.md describes each attribute."""

    verdict: str
    passed: bool
    summary: str
    faulty_steps: list[str]
    suggested_order: list[str] | None
    steps: list[StepProof]
    seed: int
    notes: list[str]
    largest_hidden_share: float | None = None

    def __bool__(self) -> bool:
        return self.passed

    def _report(self) -> Report:
        steps = [step.message for step in self.steps]
        return Report(self.verdict, self.summary, self.seed, self.notes, steps=steps)


@dataclass(frozen=True)
class StepReport:
    """What one step of a sweep does when it is run alone, from exact joint draws."""

    name: str
    status: str  # "invariant", "integrates out", "wrong" or "unclear"
    integrates_out: list[str]
    message: str


@dataclass(frozen=True, repr=False)
class Diagnosis(Printable):
    """Where a sweep's error is. docs/api.md describes each attribute."""

    verdict: str
    summary: str
    faulty_steps: list[str]
    suggested_order: list[str] | None
    steps: list[StepReport]
    alpha: float
    kernel_calls: int
    seed: int
    notes: list[str]
    check: Result

    def _report(self) -> Report:
        return Report(
            self.verdict,
            self.summary,
            self.seed,
            self.notes,
            steps=[step.message for step in self.steps],
            facts={"alpha": self.alpha, "kernel calls": f"{self.kernel_calls:,}"},
            whole=self.check._report(),
        )
