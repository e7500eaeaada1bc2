"""Whether the first picture of a failure shows it, and how often that of a pass cries wolf."""

import numpy as np

import gir
from gir.comparison.history import shown
from gir.comparison.qq_differences import qq_differences
from tests.benchmarks.common import heading, over, row, seeds
from tests.models import RIGHT, WRONG, case


def first_picture(name, seed):
    """The furthest point in half-widths of the band, and the share of the chains behind it."""
    result = gir.check(*case(name), seed=seed, iterations=250_000)
    data = qq_differences(result._statistics, result.findings[0]._index)
    return (abs(data.excess) / data.margin).max(), data.share


def panels_outside(name, seed):
    statistics = gir.check(
        *case(name), seed=seed, iterations=[100, 2000, 20_000][seed % 3]
    )._statistics
    return [qq_differences(statistics, index).outside.any() for index in shown(statistics.scorer)]


if __name__ == "__main__":
    each = seeds(3)
    heading("error", "leaves the band", "furthest point, median", "share of the chains, least")
    for name in WRONG:
        reach, share = np.array(over(each, first_picture, name)).T
        row(
            f"`{name}`",
            f"{(reach > 1).sum()}/{len(each)}",
            f"{np.median(reach):.1f}",
            f"{share.min():.2f}",
        )
    outside = [x for name in RIGHT for run in over(range(3), panels_outside, name) for x in run]
    print(f"\nCorrect kernels: {sum(outside)} of {len(outside)} panels leave their band.")
