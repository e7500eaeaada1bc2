"""What the printers show: a verdict's sentences, its tables, and the numbers of its pictures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..comparison.qq_differences import QQDifferences
from ..test_functions.catalogue import FunctionBlock


@dataclass(frozen=True)
class ReportTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    main: Sequence[int]  # The rows that matter. The others are shown on request.
    legend: str


@dataclass(frozen=True)
class QQPicture:
    """One test function's statistic in two samples: a QQ-plot, and closer looks at it."""

    function: FunctionBlock
    data: QQDifferences
    sides: tuple[str, str]  # What the two samples are called.
    unit: str  # What the second sample is counted in, such as "chains".


@dataclass(frozen=True)
class RankEcdf:
    """The distribution function of the truth's ranks, less the uniform one."""

    name: str
    levels: np.ndarray
    difference: np.ndarray
    band: np.ndarray  # Its low and high edge.


@dataclass(frozen=True)
class ChainProfile:
    """A test function's mean excess along the chains, with simultaneous 95% margins."""

    name: str
    unit: str
    positions: np.ndarray
    excess: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True)
class EvidencePicture:
    """The log e-value as the run went on. Each curve is a sequence of (calls, log e-value)."""

    subject: str  # "kernel" or "fit"
    unit: str
    curve: Sequence[Sequence[float]]
    controls: Mapping[str, Sequence[Sequence[float]]]
    alpha: float
    failed: bool


Picture = QQPicture | RankEcdf | ChainProfile | EvidencePicture


@dataclass(frozen=True)
class PictureRow:
    heading: str
    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Report:
    verdict: str
    summary: str
    seed: int | None
    notes: Sequence[str]
    findings: Sequence[str] = ()
    steps: Sequence[str] = ()  # A sentence on each step of a sweep.
    tables: Sequence[ReportTable] = ()  # The first is the main one.
    pictures: Callable[[], Sequence[PictureRow]] = list  # They are computed only if shown.
    caption: str = ""
    # For the page alone.
    facts: Mapping[str, object] = field(default_factory=dict)
    footer: str = ""
    whole: "Report | None" = None  # That of the whole sweep, beside a diagnosis of its steps.


class Reportable(Protocol):
    def _report(self) -> Report: ...
