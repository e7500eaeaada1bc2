"""Gandy and Scott's sequential two-sample test, written from the method.

Each stage compares n draws after one kernel call with n direct draws, by a KS test for every
coordinate of the parameters and, if given, for the log-likelihood.
"""

import numpy as np
from scipy import stats

from gir.simulators.joint import Joint
from gir.simulators.pilot import run_pilot
from gir.simulators.transition import Transition

ALPHA, STAGES, FIRST, GROWTH = 1e-5, 7, 1000, 4


def two_sample(model, kernel, seed):
    """Whether the test rejects, and the kernel calls that it made."""
    rng, pilot = np.random.default_rng(seed), run_pilot(model, seed, most=10)
    transition = Transition(model, kernel, pilot)
    names = [name for name, role in pilot.roles.items() if role != "data"]

    def sample(n, move):
        joint, records = Joint(model, n if transition.many else None), []
        for _ in range(1 if transition.many else n):
            params, data = joint.draw(rng)
            params = transition(rng, params, data, joint.size) if move else params
            records.append(joint.record(params, data))
        arrays = joint.gather(records)
        return np.hstack([arrays[name].reshape(n, -1) for name in names]).astype(float)

    beta, n, calls = ALPHA / STAGES, FIRST, 0
    gamma = beta ** (1 / STAGES)
    for _ in range(STAGES):
        p = stats.ks_2samp(sample(n, True), sample(n, False), method="asymp").pvalue
        q, calls = len(p) * p.min(), calls + n
        if q <= beta or q > gamma + beta:
            return bool(q <= beta), calls
        beta, n = beta / gamma, GROWTH * FIRST
    return False, calls
