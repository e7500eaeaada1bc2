"""What `certify` answers for every registered kernel, and how soon, beside `check`."""

import time
from collections import Counter

import numpy as np

import gir
from tests.benchmarks import common
from tests.models import REGISTERED, WRONG, case


def timed(function, name, seed):
    began = time.perf_counter()
    return function(*case(name), seed=seed).verdict, time.perf_counter() - began


def main(seeds):
    common.heading("kernel", "pass", "fail", "inconclusive", "seconds", "`check`", "seconds")
    medians, longest, decided = [], 0, Counter()
    for name in REGISTERED:
        verdicts, seconds = zip(*common.over(seeds, timed, gir.certify, name), strict=True)
        counts, (verdict, taken) = Counter(verdicts), timed(gir.check, name, 0)
        label = f"`{name}`" + " (wrong)" * (name in WRONG)
        tally = (counts[each] or "" for each in ("pass", "fail", "inconclusive"))
        common.row(label, *tally, f"{np.median(seconds):.1f}", verdict, f"{taken:.1f}")
        medians.append(np.median(seconds))
        longest = max(longest, *seconds)
        decided += Counter((name in WRONG, each) for each in verdicts)
    wrong, right = (len(seeds) * n for n in (len(WRONG), len(REGISTERED) - len(WRONG)))
    print(
        f"\nKnown errors: {decided[True, 'fail']} of {wrong} runs fail, {decided[True, 'pass']} pass."
    )
    print(
        f"Correct kernels: {decided[False, 'pass']} of {right} pass, {decided[False, 'fail']} fail."
    )
    print(f"Seconds: a median of {np.median(medians):.1f}, and at most {longest:.1f}.")


if __name__ == "__main__":
    main(common.seeds(20))
