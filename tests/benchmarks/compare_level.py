"""False alarms of `compare` at alpha = 0.05, on one long chain, beside a plain KS test."""

from collections import Counter

import numpy as np
from scipy import stats

import gir
from gir.comparison.qq import qq
from tests.benchmarks import common
from tests.hard_cases import cauchy_mean
from tests.models import autoregression, case

GROUP = 20


def verdicts(mcs, scs):
    a, b = (np.hstack([v.reshape(len(v), -1) for v in side.values()]) for side in (mcs, scs))
    p = stats.ks_2samp(a, b, method="asymp").pvalue
    leaves = qq(a[:, :1].T, b[:, :1].T, False, tail=25).outside.any()
    return gir.compare(mcs, scs, alpha=0.05).verdict, p.min() * len(p) < 0.05, leaves


def autoregressive(rho, draws, seed):
    rng = np.random.default_rng(seed)
    return verdicts({"x": autoregression(rng, 0, 25_000)}, {"x": autoregression(rng, rho, draws)})


def simulated(name, first):
    """The chains are simulated side by side, and compared one at a time."""
    model, kernel = case(name) if name else cauchy_mean()
    scs = gir.successive_conditional(
        model, kernel, iterations=25_000 * GROUP, chains=GROUP, seed=first
    )
    keys, results = ("log_phi", "log_psi", "log_tau") if name else ("x", "y"), []
    for k in range(GROUP):
        mcs = gir.marginal_conditional(model, iterations=25_000, seed=first + k)
        results.append(verdicts({n: mcs[n][0] for n in keys}, {n: scs[n][k] for n in keys}))
    return results


def weighted(proposal, target, seed):
    """Importance sampling of N(0, target²) from N(0, proposal²), against N(0, 1)."""
    mcs, x = np.random.default_rng(seed).normal(0, [[1], [proposal]], (2, 25_000))
    scs = {"x": x, "log_weight": x**2 / 2 * (proposal**-2 - target**-2)}
    try:
        return gir.compare({"x": mcs}, scs, weights="log_weight", alpha=0.05).verdict
    except gir.UsageError:
        return "refused"


def show(label, draws, results):
    verdict, ks, leaves = zip(*results, strict=True)
    counts = [Counter(verdict)[v] for v in ("fail", "inconclusive", "pass")]
    common.row(label, f"{draws:,}", *counts, sum(ks), sum(leaves))


def main(seeds):
    common.heading("chain", "draws", "fail", "inconclusive", "pass", "KS rejects", "leaves QQ band")
    settings = [(rho, 25_000) for rho in (0, 0.5, 0.9, 0.99, 0.997, 0.999)] + [(0.999, 250_000)]
    for rho, draws in settings:
        show(f"lag-one correlation {rho}", draws, common.over(seeds, autoregressive, rho, draws))
    for name in (None, "corrected", "original"):
        groups = common.over(seeds[::GROUP], simulated, name)
        show(
            f"`{name}`" if name else "Cauchy prior",
            25_000,
            [each for group in groups for each in group][: len(seeds)],
        )
    outcomes = "fail", "inconclusive", "pass", "refused"
    common.heading("sd of the proposal", "sd of the target", *outcomes)
    for sds in ((3, 1), (0.8, 1), (0.7, 1), (0.5, 1), (3, 1.1)):
        counts = Counter(common.over(seeds, weighted, *sds))
        common.row(*sds, *(counts[outcome] for outcome in outcomes))


if __name__ == "__main__":
    main(common.seeds(60))
