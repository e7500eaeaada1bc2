"""PyMC's and NumPyro's own samplers, and custom ones with and without a slip."""

import argparse
import time
import warnings
from functools import partial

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


def correlated():
    with pm.Model() as model:
        chol, _, _ = pm.LKJCholeskyCov("chol", n=2, eta=2, sd_dist=pm.Gamma.dist(4, 4, shape=2))
        pm.MvNormal("y", np.zeros(2), chol=chol, observed=[[0.1, -0.3], [0.4, 1.0]])
    return model


def ordered_mixture():
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 2, shape=2, transform=pm.distributions.transforms.ordered)
        pm.NormalMixture("y", pm.Dirichlet("w", [2, 2]), mu, 1, observed=npc.Y)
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
    "PyMC Slice; moving bounds, gaps, covariates": pymc(pmc.tangled, lambda *_: pm.Slice()),
    "PyMC Metropolis; ordered mixture": pymc(ordered_mixture, lambda *_: pm.Metropolis()),
    "PyMC DEMetropolisZ; LKJ": pymc(correlated, lambda *_: pm.DEMetropolisZ()),
    "PyMC HamiltonianMC": pymc(pmc.positive, lambda *_: pm.HamiltonianMC()),
    "PyMC custom: random scan": pymc(pmc.positive, scan_of),
    "PyMC custom: momentum": pymc(pmc.positive, on(pmc.Guided)),
    "NumPyro NUTS; Poisson": numpyro(npc.poisson, infer.NUTS, npc.COUNTS),
    "NumPyro HMC; dense mass, guessed step": numpyro(
        npc.positive, partial(infer.HMC, dense_mass=True, find_heuristic_step_size=True), npc.Y
    ),
    "NumPyro MixedHMC": numpyro(
        npc.mixed, lambda m: infer.MixedHMC(infer.HMC(m, trajectory_length=1.2)), npc.Y
    ),
    "NumPyro HMCGibbs": numpyro(npc.positive, hmc_gibbs(1.0), npc.Y),
}
WRONG = {
    "PyMC: no Jacobian": pymc(pmc.positive, on(pmc.Walk, "sigma", jacobian=False)),
    "PyMC: every seventh proposal drifts": pymc(pmc.normal, on(pmc.SometimesDrifts)),
    "PyMC: conjugate sd 1.1 times too large": pymc(pmc.normal, conjugate(1.1)),
    "NumPyro: ratio to the power 0.8": numpyro(
        npc.positive, partial(npc.OnAPotential, power=0.8), npc.Y
    ),
    "NumPyro: Gibbs sd 1.1 times too large": numpyro(npc.positive, hmc_gibbs(1.1), npc.Y),
}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="the rows whose names contain this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pm.exceptions.ImputationWarning)
    for title, cases, budget in (("right", RIGHT, 3000), ("wrong", WRONG, 50_000)):
        heading(title, "verdict", "calls", "seconds to adapt", "seconds to check")
        for name in (name for name in cases if options.only in name):
            began = time.process_time()
            pair = cases[name]()
            adapted = time.process_time()
            result = gir.check(*pair, seed=options.seed, iterations=budget)
            seconds = f"{adapted - began:.0f}", f"{time.process_time() - adapted:.0f}"
            row(name, result.verdict, f"{result.kernel_calls:,}", *seconds)


if __name__ == "__main__":
    main()
