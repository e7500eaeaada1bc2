"""The pictures that only a calibration has: ranks, and an error's course along the chains."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..result.calibration import ChainProfile, RankEcdf
from .plots import BAND, GREY, draw_points, label_axes

RANK_SHAPES = (
    " In a plot of ranks, a hump means draws that are too large, and a dip too small; a dip and "
    "then a hump means too wide, and the reverse too narrow. Its band is for independent draws."
)


def draw_ranks(ecdf: RankEcdf, axes: Axes) -> None:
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


def draw_profile(profile: ChainProfile, axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.errorbar(profile.positions, profile.excess, profile.margin, color=GREY, linewidth=0.8)
    draw_points(axes, profile.positions, profile.excess, abs(profile.excess) > profile.margin, 2)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    label_axes(axes, "place in the chain, as returned", f"excess of {profile.name}, {profile.unit}")
