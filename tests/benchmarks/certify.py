"""What `certify` answers for right and wrong kernels, and how soon."""

import argparse
import time
from collections import Counter
from functools import partial

import numpy as np

import gir
from tests.benchmarks import common
from tests.gir.methods.certify.samplers import FOUND, SPARED
from tests.models import REGISTERED, WRONG, case
from tests.pairs import PAIRS

VERDICTS = "pass", "fail", "inconclusive"


def twins(samplers):
    return [(k, wrong, partial(f, wrong)) for k, f in samplers.items() for wrong in (False, True)]


# Each kernel's name, whether it is wrong, and a function that gives its model and kernel.
SETS = {
    "built-in": [(name, name in WRONG, partial(case, name)) for name in REGISTERED],
    "pairs": twins(PAIRS),
    "traps": twins(FOUND | SPARED),
}


def options(sets):
    parser = argparse.ArgumentParser()
    parser.add_argument("sets", nargs="*", default=list(sets), help=", ".join(sets))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--max-seconds", type=float, help="for a busy machine")
    chosen = parser.parse_args()
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    return chosen.sets, seeds, chosen.max_seconds


def tabulate(kernels, seeds, trial):
    """`trial(build, wrong, seed)` gives a verdict. The seconds are processor time."""

    def timed(*arguments):
        began = time.process_time()
        return trial(*arguments), time.process_time() - began

    common.heading("kernel", *VERDICTS, "seconds")
    totals, medians = {False: Counter(), True: Counter()}, []
    for name, wrong, build in kernels:
        verdicts, seconds = zip(*common.over(seeds, timed, build, wrong), strict=True)
        totals[wrong].update(verdicts)
        medians.append(np.median(seconds))
        counts = (verdicts.count(each) or "" for each in VERDICTS)
        common.row(f"`{name}`" + " (wrong)" * wrong, *counts, f"{medians[-1]:.1f}")
    for wrong, title in ((False, "all right kernels"), (True, "all wrong kernels")):
        common.row(title, *(totals[wrong][each] for each in VERDICTS), "")
    print(f"\nSeconds: a median of {np.median(medians):.1f}, and at most {max(medians):.1f}.")
    print(f"False passes: {totals[True]['pass']}. False failures: {totals[False]['fail']}.")


def main(sets, seeds, max_seconds):
    def trial(build, wrong, seed):
        return gir.certify(*build(), seed=seed, max_seconds=max_seconds).verdict

    for name in sets:
        tabulate(SETS[name], seeds, trial)


if __name__ == "__main__":
    main(*options(SETS))
