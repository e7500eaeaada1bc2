"""The pictures of a result, each drawn on one pair of axes, in groups under a heading."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from ..comparison import controls
from ..comparison.course import KERNEL, shown
from ..comparison.departure import Departure, departure, in_own_units
from ..comparison.statistics import Statistics
from ..comparison.traces import is_folded
from ..result.calibration import Calibration, ChainProfile, RankEcdf
from ..result.records import Finding, Result
from ..test_functions.catalogue import Block
from ..test_functions.ranks import LIMIT
from .calibration_panels import RANK_SHAPES, draw_profile, draw_ranks
from .plots import BAND, BLUE, GREEN, GREY, RED, draw_points, draw_qq, label_axes, plain
from .words import sides_legend

MOST_FINDINGS, MOST_POINTS, MOST_BINS = 3, 1500, 9
WIDE_RANGE = 1e4  # Positive quantiles that span this factor are shown in logarithms.
PERCENTS = (0.1, 2, 16, 50, 84, 98, 99.9)
Sides = tuple[str, str]  # What the two samples are called.
_probit = np.vectorize(NormalDist().inv_cdf)


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[[Axes], None]

    def __call__(self, axes: Axes) -> None:
        self.draw(axes)
        axes.set_title(plain(self.title, 48), fontsize=9, loc="left", color=GREY)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)


@dataclass(frozen=True)
class Group:
    heading: str
    panels: list[Panel]


def groups(result: Result) -> list[Group]:
    """The findings, strongest first, or with none the first variables; and then the evidence."""
    statistics = result._statistics
    if statistics is None:
        return []
    scorer = statistics.scorer
    every = [
        Group(f"{k}. {finding.message}", panels)
        for k, finding in enumerate(result.findings[:MOST_FINDINGS], 1)
        if (panels := _of_finding(statistics, finding))
    ]
    if isinstance(result, Calibration) and result._ecdfs:
        every.append(
            Group("The ranks of the true values, worst first", list(map(_own, result._ecdfs)))
        )
    every = every or [Group(scorer.function(k).name, _of(statistics, k)) for k in shown(scorer)]
    if statistics.course:
        subject = "fit" if isinstance(result, Calibration) else "kernel"
        panel = Panel(
            f"Against the {subject}, and its controls", partial(_evidence, result, subject)
        )
        every.append(Group("The evidence", [panel]))
    return every


def caption(result: Result) -> str:
    if result._statistics is None:
        return "There are no draws to show."
    return (
        f"{sides_legend(result)} Bands are simultaneous at 95% within a panel, and do not allow "
        "for its choice as the strongest." + RANK_SHAPES * isinstance(result, Calibration)
    )


def _of_finding(statistics: Statistics, finding: Finding) -> list[Panel]:
    if finding._index is None:
        return list(map(_own, finding._pictures))
    return _of(statistics, finding._index)


def _own(picture: object) -> Panel:
    if isinstance(picture, ChainProfile):
        return Panel("Along the chains", partial(draw_profile, picture))
    assert isinstance(picture, RankEcdf)
    return Panel(f"Ranks: {picture.name}", partial(draw_ranks, picture))


def _of(statistics: Statistics, index: int) -> list[Panel]:
    function, data = statistics.scorer.function(index), departure(statistics, index)
    sides = statistics.sides
    what = "fits" if sides[1] == "fit" else "chains" if statistics.course else "draws"
    basis = "all" if data.share > 0.995 else f"{data.share:.0%} of"
    panels = [
        Panel("QQ-plot", partial(_qq, data, _axis(function), sides)),
        Panel(f"Difference from the diagonal ({basis} {what})", partial(_difference, data, sides)),
    ]
    if len(function.factors) == 2:
        panels += [
            Panel(f"As it should be: {sides[0]}", partial(_dependence, data, function, sides, 0)),
            Panel(f"As it is: {sides[1]}", partial(_dependence, data, function, sides, 1)),
        ]
    return panels


def _axis(function: Block) -> str:
    first = function.factors[0]
    if len(function.factors) == 2:
        return f"{function.name}, in normal scores"
    if is_folded(function):
        return f"the distance of {first.label()} from its centre, in normal scores"
    if not in_own_units(function):
        return f"{first.label()}, in normal scores"
    return (
        first.quantity.source.label(first.first)
        if first.quantity.kind == "variable"
        else first.label()
    )


def _qq(data: Departure, what: str, sides: Sides, axes: Axes) -> None:
    points = np.array([data.mcs, data.scs, *data.band], float)
    if points[:2].min() > 0 and points[:2].max() > WIDE_RANGE * points[:2].min():
        points, what = np.log10(np.maximum(points, 1e-320)), f"log10 of {what}"
    # A gross error ends a run after so few calls that the band has no ends.
    endless = np.isinf(data.band).all(axis=0)
    outside = (data.scs < data.band[0]) | (data.scs > data.band[1]) | (endless & data.outside)
    draw_qq(axes, points[0], points[1], np.where(endless, np.nan, points[2:]), outside)
    is_cut = "normal scores" in what and abs(data.scs).max() >= LIMIT
    label_axes(
        axes,
        f"{sides[0]} quantiles of {what}",
        f"{sides[1]} quantiles" + f", cut off at ±{LIMIT}" * bool(is_cut),
    )


def _difference(data: Departure, sides: Sides, axes: Axes) -> None:
    x = _probit(data.level.clip(5e-4, 1 - 5e-4))
    excess, margin = 100 * data.excess, 100 * data.margin
    if np.ptp(x):
        axes.fill_between(x, -margin, margin, color=BAND, linewidth=0)
    else:
        axes.bar(x[:1], 2 * margin.max(), 0.5, -margin.max(), color=BAND)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(x, excess, color=GREY, linewidth=0.6)
    draw_points(axes, x, excess, data.outside, 1.7)
    axes.set_xticks(_probit(np.array(PERCENTS) / 100), [f"{p:g}%" for p in PERCENTS])
    reach = 1.1 * max(abs(excess).max(), min(margin.max(), 100))
    axes.set(xlim=(x.min() - 0.4, x.max() + 0.4), ylim=(-reach, reach))
    label_axes(
        axes,
        f"{sides[0]} quantile",
        f"share of {sides[1]} above it, less that of {sides[0]} (percentage points)",
    )


def _dependence(data: Departure, function: Block, sides: Sides, side: int, axes: Axes) -> None:
    """What the finding is about goes up. A factor that enters by its size is folded."""
    order, jitter = function.subject_first, np.random.default_rng(0)
    for k in dict.fromkeys((0, side)):
        pair = np.broadcast_arrays(*data.readings[k].factors)
        y, x = (abs(pair[j]) if function.shapes[j] == "size" else pair[j] for j in order)
        x, y, colour = x.T.ravel(), y.T.ravel(), (GREY, RED)[k]
        if k == side:
            some = jitter.permutation(len(x))[:MOST_POINTS]
            spread = [jitter.normal(0, 0.08 * _is_discrete(v), len(some)) for v in (x, y)]
            size, alpha = (3, 0.35) if len(some) > 300 else (6, 0.55)
            axes.plot(
                *np.add([x[some], y[some]], spread), ".", c=colour, ms=size, alpha=alpha, mew=0
            )
        cuts = np.quantile(x, np.linspace(0, 1, int(np.clip(len(x) // 40, 2, MOST_BINS)) + 1))
        bins = np.unique(np.searchsorted(cuts[1:-1], x), return_inverse=True)[1]
        trend = [np.bincount(bins, v) / np.bincount(bins) for v in (x, y)]
        style = ("s--", "o-")[k]
        axes.plot(*trend, style, color=("black", RED)[k], ms=3.5, label=f"{sides[k]} mean")
    up, across = (function.factors[j] for j in order)
    limits = [(-0.1 if f.shape == "size" else -3.7, 3.7) for f in (across, up)]
    axes.set(xlim=limits[0], ylim=limits[1])
    names = [f"{'size of ' * (f.shape == 'size')}{f.label()}" for f in (across, up)]
    label_axes(axes, f"{names[0]}, in normal scores", names[1])
    axes.legend(fontsize=8, loc="upper left")


def _is_discrete(values: np.ndarray) -> bool:
    return len(np.unique(values)) < min(20, len(values) / 3)


def _evidence(result: Result, subject: str, axes: Axes) -> None:
    assert result._statistics and result._statistics.course
    curves, threshold = result._statistics.course.curves, -math.log10(result.alpha)
    named = set()
    for key, curve in curves.items():
        calls, evidence = np.array(curve).T
        kind = key if key == KERNEL else key.split(" of ")[0]
        colour = {KERNEL: RED if result.verdict == "fail" else BLUE, controls.SWAPPED: GREEN}.get(
            kind, GREY
        )
        label = None if kind in named else f"the {subject}" if key == KERNEL else f"control: {kind}"
        named.add(kind)
        width, line = (
            (2, "-") if key == KERNEL else (0.9, "-" if kind == controls.SWAPPED else "-.")
        )
        y = evidence / math.log(10)
        axes.plot(calls, y, line, c=colour, lw=width, label=label, marker="o", ms=3, markevery=[-1])
    axes.axhline(
        threshold, color="black", linestyle="--", linewidth=0.8, label="threshold, 1/alpha"
    )
    axes.set_xscale("log")
    axes.set_ylim(max(axes.get_ylim()[0], -threshold), 1.4 * threshold)
    if curves[KERNEL][-1][0] < 500:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda calls, _: f"{calls:,.0f}"))
    axes.xaxis.set_minor_formatter(FuncFormatter(lambda calls, _: ""))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
    label_axes(axes, "fits" if subject == "fit" else "kernel calls", "evidence")
    # Below the axes, where it covers no curve.
    axes.legend(
        fontsize=7.5, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False
    )
