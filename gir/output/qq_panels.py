"""The panels that set one test function's statistic in two samples against each other."""

from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from ..comparison.ecdf_sums import is_folded
from ..comparison.qq_differences import in_own_units
from ..test_functions.catalogue import FunctionBlock
from ..test_functions.normal_scores import LIMIT
from .plots import BAND, GREY, RED, draw_points, draw_qq, label_axes
from .report import QQPicture

MOST_POINTS, MOST_BINS = 1500, 9
WIDE_RANGE = 1e4  # Positive quantiles that span this factor are shown in logarithms.
PERCENTS = (0.1, 2, 16, 50, 84, 98, 99.9)
_probit = np.vectorize(NormalDist().inv_cdf)


def _axis(function: FunctionBlock) -> str:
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


def draw_quantiles(picture: QQPicture, axes: Axes) -> None:
    data, what, sides = picture.data, _axis(picture.function), picture.sides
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


def draw_difference(picture: QQPicture, axes: Axes) -> None:
    data, sides = picture.data, picture.sides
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


def draw_dependence(picture: QQPicture, side: int, axes: Axes) -> None:
    """What the finding is about goes up. A factor that enters by its size is folded."""
    data, function, sides = picture.data, picture.function, picture.sides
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
