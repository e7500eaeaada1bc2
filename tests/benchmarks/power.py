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

CASES = [(name, {}) for name in WRONG]
CASES += [(name, {"scan": "random"}) for name in WRONG if name.startswith("gandy")]


@gir.batched
def dirichlet_laplace(params, data):
    if "y" in data:
        return -((data["y"] - params["theta"]) ** 2).sum(axis=1) / 2
    log_v = log_variance(params)
    return -(log_v + np.exp(2 * data["log_abs_theta"] - log_v)).sum(axis=1) / 2


def trial(name, settings, seed):
    model, kernel = case(name, **settings)
    result = gir.check(model, kernel, seed=seed, iterations=250_000)
    likelihood = getattr(import_module(REGISTERED[name].module), "log_likelihood", None)
    helped = replace(model, log_likelihood=dirichlet_laplace if "original" in name else likelihood)
    ours = result.verdict == "fail", result.kernel_calls
    return ours, two_sample(helped, kernel, seed), two_sample(model, kernel, seed)


def main(seeds):
    common.heading("error", "gir", "calls", "baseline with likelihood", "calls", "without", "calls")
    spent, rates = [], []
    for name, settings in sorted(CASES, key=lambda each: each[0]):
        found, calls = np.array(common.over(seeds, trial, name, settings)).T
        cells = []
        for hits, used in zip(found.astype(bool), calls, strict=True):
            cells += [
                f"{hits.sum()}/{len(seeds)}",
                f"{np.median(used[hits]):,.0f}" if hits.any() else "–",
            ]
        common.row(f"`{name}`" + ", random scan" * bool(settings), *cells)
        spent.append(np.median(calls, axis=1))
        rates.append(found[1].mean())
    ratios, usually = np.array(spent)[:, 0] / np.array(spent)[:, 1], np.array(rates) >= 0.5
    print("\nCalls of gir over calls of the baseline with the likelihood, geometric mean:")
    print(f"{stats.gmean(ratios):.3f} over all {len(ratios)}, counting a miss as if it were a find")
    print(f"{stats.gmean(ratios[usually]):.3f} over the {usually.sum()} that it mostly finds")


if __name__ == "__main__":
    main(common.seeds(20))
