"""The verdicts of `calibrate` on right fits, at alpha = 0.1."""

from collections import Counter

from tests.benchmarks.common import heading, over, row, seeds
from tests.fits import RIGHT, calibrate


def verdict(name, seed):
    fits = 300 if "narrow" in name else 100
    return calibrate(RIGHT[name], seed=seed, fits=fits, alpha=0.1).verdict


if __name__ == "__main__":
    runs = seeds(200)
    heading("right fit", "fail", "inconclusive", "pass")
    for name in RIGHT:
        counts = Counter(over(runs, verdict, name))
        row(name, *(counts[each] for each in ("fail", "inconclusive", "pass")))
