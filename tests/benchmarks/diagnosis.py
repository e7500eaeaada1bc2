"""How often `explain` is right, and what it costs."""

import time
from functools import partial

import numpy as np

import gir
from tests.benchmarks import common
from tests.models import case, eight_steps, two_faulty_steps

# The faulty steps, and runs of steps that a right order has in it (None for no new order).
EXPECTED = {
    "original": ([], ["phi tau psi"]),
    "original-full": ([], ["phi tau psi"]),
    "corrected": ([], None),
    "alternative-full": ([], None),
    "def-conditional-first": ([], ["e d"]),
    "def-marginal-first": ([], None),
    "geweke-order": ([], ["s omega"]),
    "geweke-degrees": (["omega"], None),
    "geweke-variance": (["mu"], None),
    "blocks-twice": (["p"], None),
    "factor-variance": (["scores"], None),
    "gamma-poisson-jacobian": (["a"], None),
    "hmm-transposed": (["z"], None),
    "jump-boundary": (["jump"], None),
    "matching-inverted": (["beta"], None),
    "mixture-normalizer": (["z"], None),
    "spike-slab-trials": (["rate"], None),
    "state-space-end": (["x"], None),
    "two faulty steps": (["b", "d"], None),
    "eight steps": ([], ["b a", "f g c"]),
}
OWN = {"two faulty steps": two_faulty_steps, "eight steps": eight_steps}


def trial(name, seed):
    began = time.perf_counter()
    found = gir.explain(*OWN.get(name, partial(case, name))(), seed=seed, iterations=250_000)
    faulty, runs = EXPECTED[name]
    order = found.suggested_order and " ".join(found.suggested_order)
    right = all(run in order for run in runs) if runs and order else order is runs is None
    right &= found.faulty_steps == faulty and found.verdict == (
        "fail" if faulty or runs else "pass"
    )
    return right, found.kernel_calls, time.perf_counter() - began


def main(seeds):
    common.heading("sweep", "right", "median calls", "median seconds")
    for name in EXPECTED:
        right, calls, seconds = np.array(common.over(seeds, trial, name)).T
        label = name if name in OWN else f"`{name}`"
        common.row(
            label,
            f"{right.sum():.0f}/{len(seeds)}",
            f"{np.median(calls):,.0f}",
            f"{np.median(seconds):.1f}",
        )


if __name__ == "__main__":
    main(common.seeds(2))
