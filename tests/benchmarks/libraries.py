"""PyMC's and NumPyro's own samplers, and custom ones with and without a slip."""

import argparse
import time
import warnings
from functools import partial

import jax.numpy as jnp
import numpy as np
import pymc as pm
from numpyro import infer

import gir
from tests import numpyro_cases as npc
from tests import pymc_cases as pmc
from tests.benchmarks.common import heading, row


def pymc(build, step=None):
    def adapt():
        model = build()
        return gir.from_pymc(model, step and (lambda data: step(model, data)))

    return adapt


def numpyro(*arguments):
    return partial(gir.from_numpyro, *arguments)


def multivariate_gap():
    with pm.Model() as model:
        y = np.array([[0.1, np.nan], [0.4, 1.0]])
        pm.MvNormal("y", pm.Normal("mu", shape=2), np.array([[1, 0.8], [0.8, 1]]), observed=y)
    return model


def custom_and_censored():
    with pm.Model() as model:
        mu = pm.CustomDist("mu", 0.0, dist=lambda m, size: pm.Normal.dist(m, 1, size=size))
        walk = pm.AR("walk", [0.5], init_dist=pm.Normal.dist(mu), steps=2)
        pm.Censored("y", pm.Normal.dist(walk), lower=-1, upper=1, observed=[0.2, 1.0, -1.0])
    return model


def hmc_gibbs(spread):
    return lambda model, data: infer.HMCGibbs(
        infer.NUTS(model), partial(npc.draw_mu, data["y"], spread=spread), ["mu"]
    )


def scan_of(model, _):
    return pmc.RandomScan([pm.Metropolis([model["mu"]]), pm.Slice([model["sigma"]])])


def on(kind, name="mu", **options):
    return lambda model, _: kind([model[name]], **options)


def conjugate(spread):
    return lambda model, data: pmc.Conjugate(model["mu"], data["y"], spread)


RIGHT = {
    "PyMC's choice; positive, simplex, discrete": pymc(pmc.mixed),
    "PyMC Metropolis; the same": pymc(pmc.mixed, lambda *_: pm.Metropolis()),
    "PyMC Slice, BinaryMetropolis; the same": pymc(
        pmc.mixed, lambda m, _: [pm.Slice([m["sigma"], m["w"]]), pm.BinaryMetropolis([m["b"]])]
    ),
    "PyMC HamiltonianMC": pymc(pmc.positive, lambda *_: pm.HamiltonianMC()),
    "PyMC DEMetropolisZ": pymc(pmc.positive, lambda *_: pm.DEMetropolisZ()),
    "PyMC NUTS; moving bounds, gaps, covariates": pymc(pmc.tangled),
    "PyMC Slice; the same": pymc(pmc.tangled, lambda *_: pm.Slice()),
    "PyMC NUTS; a gap in an MvNormal": pymc(multivariate_gap),
    "PyMC NUTS; CustomDist, AR, Censored": pymc(custom_and_censored),
    "PyMC custom: random scan": pymc(pmc.positive, scan_of),
    "PyMC custom: cached density": pymc(pmc.normal, on(pmc.Cached)),
    "PyMC custom: cached at construction": pymc(pmc.normal, on(pmc.CachedEarly)),
    "PyMC custom: momentum": pymc(pmc.positive, on(pmc.Guided)),
    "PyMC custom: own generators": pymc(pmc.normal, on(pmc.OwnGenerators)),
    "PyMC custom: conjugate draw": pymc(pmc.normal, conjugate(1.0)),
    "NumPyro NUTS; Poisson": numpyro(npc.poisson, infer.NUTS, npc.COUNTS),
    "NumPyro NUTS; moving bounds, gaps, masks": numpyro(npc.tangled, infer.NUTS, *npc.TANGLED),
    "NumPyro NUTS; scan": numpyro(npc.series, infer.NUTS, jnp.array([0.1, 0.5, -1.0, 0.3])),
    "NumPyro HMC; dense mass, guessed step": numpyro(
        npc.positive, partial(infer.HMC, dense_mass=True, find_heuristic_step_size=True), npc.Y
    ),
    "NumPyro BarkerMH": numpyro(npc.positive, infer.BarkerMH, npc.Y),
    "NumPyro DiscreteHMCGibbs": numpyro(
        npc.mixed, lambda m: infer.DiscreteHMCGibbs(infer.NUTS(m)), npc.Y
    ),
    "NumPyro MixedHMC": numpyro(
        npc.mixed, lambda m: infer.MixedHMC(infer.HMC(m, trajectory_length=1.2)), npc.Y
    ),
    "NumPyro HMCGibbs": numpyro(npc.positive, hmc_gibbs(1.0), npc.Y),
    "NumPyro custom: cached energy": numpyro(npc.positive, npc.Walk, npc.Y),
    "NumPyro custom: on a potential": numpyro(npc.positive, npc.OnAPotential, npc.Y),
    "NumPyro custom: data from its arguments": numpyro(npc.normal, npc.FromArguments, npc.Y),
}
WRONG = {
    "PyMC: no Jacobian": pymc(pmc.positive, on(pmc.Walk, "sigma", jacobian=False)),
    "PyMC: caches a rejected density": pymc(pmc.normal, on(pmc.CachesRejected)),
    "PyMC: cache outdated by another step": pymc(pmc.positive, on(pmc.Cached)),
    "PyMC: every seventh proposal drifts": pymc(pmc.normal, on(pmc.SometimesDrifts)),
    "PyMC: conjugate sd 1.1 times too large": pymc(pmc.normal, conjugate(1.1)),
    "NumPyro: caches a rejected energy": numpyro(
        npc.positive, partial(npc.Walk, slip="caches rejected"), npc.Y
    ),
    "NumPyro: ratio to the power 0.8": numpyro(
        npc.positive, partial(npc.OnAPotential, power=0.8), npc.Y
    ),
    "NumPyro: Gibbs sd 1.1 times too large": numpyro(npc.positive, hmc_gibbs(1.1), npc.Y),
}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--iterations", type=int, default=20_000)
    parser.add_argument("--only", default="", help="the rows whose names contain this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pm.exceptions.ImputationWarning)
    for title, cases in (("right", RIGHT), ("wrong", WRONG)):
        heading(title, "verdicts", "median calls", "seconds to adapt", "µs a call")
        for name in (name for name in cases if options.only in name):
            began = time.process_time()
            model, kernel = cases[name]()
            adapted = time.process_time()
            results = [
                gir.check(model, kernel, seed=seed, iterations=options.iterations)
                for seed in range(options.seeds)
            ]
            calls = [result.kernel_calls for result in results]
            cost = (time.process_time() - adapted) / sum(calls)
            verdicts = ", ".join(sorted({result.verdict for result in results}))
            row(
                name,
                verdicts,
                f"{np.median(calls):,.0f}",
                f"{adapted - began:.0f}",
                f"{cost * 1e6:,.0f}",
            )


if __name__ == "__main__":
    main()
