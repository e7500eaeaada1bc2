"""How often `explain` gives the right verdict and the right cause, and what it costs."""

import time
from functools import partial

import numpy as np

import gir
from tests.benchmarks import common
from tests.benchmarks.certify import SETS, options, tabulate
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
RIGHT_CALLS = 5000  # A right kernel would spend the whole of any budget.
OWN = {"two faulty steps": two_faulty_steps, "eight steps": eight_steps}


def cause(name, seed):
    began = time.process_time()
    found = gir.explain(*OWN.get(name, partial(case, name))(), seed=seed, iterations=250_000)
    faulty, runs = EXPECTED[name]
    order = found.suggested_order and " ".join(found.suggested_order)
    right = all(run in order for run in runs) if runs and order else order is runs is None
    right &= found.faulty_steps == faulty and found.verdict == (
        "fail" if faulty or runs else "pass"
    )
    return right, found.kernel_calls, time.process_time() - began


def causes(seeds):
    common.heading("sweep", "right", "median calls", "median seconds")
    for name in EXPECTED:
        right, calls, seconds = np.array(common.over(seeds, cause, name)).T
        label = name if name in OWN else f"`{name}`"
        common.row(
            label,
            f"{right.sum():.0f}/{len(seeds)}",
            f"{np.median(calls):,.0f}",
            f"{np.median(seconds):.1f}",
        )


def main(sets, seeds, max_seconds):
    def verdict(build, wrong, seed):
        model, kernel = build()
        sweep = kernel if isinstance(kernel, gir.Sweep) else gir.Sweep(kernel=kernel)
        limits = {"iterations": 250_000 if wrong else RIGHT_CALLS, "max_seconds": max_seconds}
        return gir.explain(model, sweep, seed=seed, **limits).verdict

    for name in sets:
        if name == "causes":
            causes(seeds)
        else:
            tabulate(SETS[name], seeds, verdict)


if __name__ == "__main__":
    main(*options(["built-in", "pairs", "causes"]))
