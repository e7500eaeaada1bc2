"""A report's pictures as panels, each of which is drawn on one pair of axes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, PercentFormatter

from ..comparison.controls import SWAPPED
from .plots import BAND, BLUE, GREEN, GREY, RED, draw_points, label_axes, plain
from .qq_panels import draw_dependence, draw_difference, draw_quantiles
from .report import ChainProfile, EvidencePicture, Picture, PictureRow, RankEcdf


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[[Axes], None]

    def __call__(self, axes: Axes) -> None:
        self.draw(axes)
        axes.set_title(plain(self.title, 48), fontsize=9, loc="left", color=GREY)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)


def panels_of(row: PictureRow) -> list[Panel]:
    return [panel for picture in row.pictures for panel in _panels(picture)]


def _panels(picture: Picture) -> Iterator[Panel]:
    if isinstance(picture, RankEcdf):
        yield Panel(f"Ranks: {picture.name}", partial(_ranks, picture))
    elif isinstance(picture, ChainProfile):
        yield Panel("Along the chains", partial(_profile, picture))
    elif isinstance(picture, EvidencePicture):
        yield Panel(f"Against the {picture.subject}, and its controls", partial(_evidence, picture))
    else:
        share = "all" if picture.data.share > 0.995 else f"{picture.data.share:.0%} of"
        yield Panel("QQ-plot", partial(draw_quantiles, picture))
        yield Panel(
            f"Difference from the diagonal ({share} {picture.unit})",
            partial(draw_difference, picture),
        )
        for side, words in enumerate(("As it should be", "As it is")):
            if len(picture.function.factors) == 2:
                yield Panel(
                    f"{words}: {picture.sides[side]}", partial(draw_dependence, picture, side)
                )


def _ranks(ecdf: RankEcdf, axes: Axes) -> None:
    """The ECDF-difference plot of Säilynoja, Bürkner and Vehtari (2022)."""
    low, high = ecdf.band
    axes.fill_between(ecdf.levels, low, high, color=BAND, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(ecdf.levels, ecdf.difference, color=GREY, linewidth=0.6)
    outside = (ecdf.difference < low - 1e-9) | (ecdf.difference > high + 1e-9)
    draw_points(axes, ecdf.levels, ecdf.difference, outside, 1.4)
    reach = 1.1 * max(abs(ecdf.difference).max(), abs(ecdf.band).max())
    axes.set_ylim(-reach, reach)
    label_axes(axes, "fractional rank of the truth among the draws", "ECDF less the uniform CDF")


def _profile(profile: ChainProfile, axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.errorbar(profile.positions, profile.excess, profile.margin, color=GREY, linewidth=0.8)
    draw_points(axes, profile.positions, profile.excess, abs(profile.excess) > profile.margin, 2)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    label_axes(axes, "place in the chain, as returned", f"excess of {profile.name}, {profile.unit}")


def _evidence(picture: EvidencePicture, axes: Axes) -> None:
    def draw(curve: object, line: str, colour: str, width: float, label: str | None) -> None:
        calls, evidence = np.array(curve).T
        y = evidence / math.log(10)
        axes.plot(calls, y, line, c=colour, lw=width, label=label, marker="o", ms=3, markevery=[-1])

    threshold, named = -math.log10(picture.alpha), set()
    draw(picture.curve, "-", RED if picture.failed else BLUE, 2, f"the {picture.subject}")
    for key, curve in picture.controls.items():
        kind = key.split(" of ")[0]
        line, colour = ("-", GREEN) if kind == SWAPPED else ("-.", GREY)
        draw(curve, line, colour, 0.9, None if kind in named else f"control: {kind}")
        named.add(kind)
    axes.axhline(
        threshold, color="black", linestyle="--", linewidth=0.8, label="threshold, 1/alpha"
    )
    axes.set_xscale("log")
    axes.set_ylim(max(axes.get_ylim()[0], -threshold), 1.4 * threshold)
    if picture.curve[-1][0] < 500:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda calls, _: f"{calls:,.0f}"))
    axes.xaxis.set_minor_formatter(FuncFormatter(lambda calls, _: ""))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
    label_axes(axes, picture.unit, "evidence")
    # Below the axes, where it covers no curve.
    axes.legend(
        fontsize=7.5, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False
    )
