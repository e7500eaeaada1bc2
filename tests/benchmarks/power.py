"""How often, and after how many kernel calls, each known error is found at alpha = 1e-5."""

from dataclasses import replace
from importlib import import_module

import numpy as np
from scipy import stats

import gir
from gir_kernels.dirichlet_laplace.steps import log_variance
from tests.benchmarks import common
from tests.benchmarks.baseline import two_sample
from tests.models import REGISTERED, WRONG, case

REALISTIC = ("blocks", "factor", "gamma", "hmm", "jump", "matching", "mixture", "restaurant")
REALISTIC += ("spike", "state")
CASES = [(name, {}) for name in WRONG if not name.startswith(REALISTIC)]
CASES += [(name, {"scan": "random"}) for name in WRONG if name.startswith("gandy")]


@gir.batched
def dirichlet_laplace(params, data):
    if "y" in data:
        return -((data["y"] - params["theta"]) ** 2).sum(axis=1) / 2
    log_v = log_variance(params)
    return -(log_v + np.exp(2 * data["log_abs_theta"] - log_v)).sum(axis=1) / 2


def ours(name, settings, seed):
    result = gir.check(*case(name, **settings), seed=seed, iterations=250_000)
    return result.verdict == "fail", result.kernel_calls


def baseline(name, settings, seed):
    model, kernel = case(name, **settings)
    likelihood = getattr(import_module(REGISTERED[name].module), "log_likelihood", None)
    helped = replace(model, log_likelihood=dirichlet_laplace if "original" in name else likelihood)
    return two_sample(helped, kernel, seed)


def found(seeds, test, name, settings):
    hits, calls = np.array(common.over(seeds, test, name, settings)).T
    median = f"{np.median(calls[hits > 0]):,.0f}" if hits.any() else "–"
    return calls, [f"{hits.sum()}/{len(seeds)}", median]


def main(seeds):
    common.heading("error", "gir", "calls", "baseline", "calls")
    medians = []
    for name, settings in sorted(CASES, key=lambda each: each[0]):
        (own, first), (other, second) = (found(seeds, f, name, settings) for f in (ours, baseline))
        common.row(f"`{name}`" + ", random scan" * bool(settings), *first, *second)
        medians.append([np.median(own), np.median(other)])
    own, other = stats.gmean(medians)
    print(f"\nGeometric mean of the median calls: {own:.0f}; {own / other:.3f} of the baseline's.")
    common.heading("error", "found", "median calls", "most calls")
    for name in sorted(name for name in WRONG if name.startswith(REALISTIC)):
        calls, cells = found(seeds, ours, name, {})
        common.row(f"`{name}`", *cells, f"{calls.max():,}")


if __name__ == "__main__":
    main(common.seeds(20))
