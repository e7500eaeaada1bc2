"""False alarms and inconclusive verdicts of `check` at alpha = 0.05, on hard, correct kernels."""

from collections import Counter

import gir
from tests.benchmarks import common
from tests.hard_cases import HARD, barely_mixing, shared_uniform
from tests.models import case


def dirichlet_laplace_at_a_thousandth():
    return case("corrected", a=0.001)


def trial(hard, seed):
    return gir.check(*hard(), seed=seed, iterations=3000, alpha=0.05).verdict


def main(seeds):
    common.heading("correct kernel", "fail", "inconclusive", "pass")
    for hard in [*HARD, dirichlet_laplace_at_a_thousandth, shared_uniform, barely_mixing]:
        counts = Counter(common.over(seeds, trial, hard))
        common.row(
            hard.__name__.replace("_", " "), *(counts[v] for v in ("fail", "inconclusive", "pass"))
        )


if __name__ == "__main__":
    main(common.seeds(60))
