"""What `certify` answers for every registered kernel, and how soon, beside `check`."""

import time
from collections import Counter
from itertools import islice

import numpy as np
from joblib import Parallel, delayed

import gir
from tests.benchmarks import common
from tests.models import REGISTERED, WRONG, case


def timed(function, name, seed):
    began = time.perf_counter()
    return function(*case(name), seed=seed).verdict, time.perf_counter() - began


def main(seeds):
    common.heading("kernel", "pass", "fail", "inconclusive", "seconds", "`check`", "seconds")
    medians, longest, decided = [], 0, Counter()
    jobs = [(gir.check, 0), *((gir.certify, seed) for seed in seeds)]
    answers = Parallel(-1, return_as="generator", batch_size=1)(
        delayed(timed)(function, name, seed) for name in REGISTERED for function, seed in jobs
    )
    for name in REGISTERED:
        (verdict, taken), *certified = islice(answers, len(jobs))
        verdicts, seconds = zip(*certified, strict=True)
        counts = Counter(verdicts)
        label = f"`{name}`" + " (wrong)" * (name in WRONG)
        tally = (counts[each] or "" for each in ("pass", "fail", "inconclusive"))
        common.row(label, *tally, f"{np.median(seconds):.1f}", verdict, f"{taken:.1f}")
        medians.append(np.median(seconds))
        longest = max(longest, *seconds)
        decided += Counter((name in WRONG, each) for each in verdicts)
    for wrong, title in ((True, "\nKnown errors"), (False, "Correct kernels")):
        counts = {verdict: n for (kind, verdict), n in sorted(decided.items()) if kind == wrong}
        print(f"{title}: {counts}")
    print(f"Seconds: a median of {np.median(medians):.1f}, and at most {longest:.1f}.")


if __name__ == "__main__":
    main(common.seeds(20))
