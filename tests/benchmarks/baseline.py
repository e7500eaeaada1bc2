"""Gandy and Scott's sequential two-sample test, written from the method.

Each stage compares n draws after one kernel call with n direct draws, by a KS test for every
coordinate of the parameters and, if given, for the log-likelihood.
"""

import numpy as np
from scipy import stats

from gir.simulators.pilot import run_pilot
from gir.simulators.transition import Transition
from gir.values.batch import ValueBatch

ALPHA, STAGES, FIRST, GROWTH = 1e-5, 7, 1000, 4


def two_sample(model, kernel, seed):
    """Whether the test rejects, and the kernel calls that it made."""
    rng, pilot = np.random.default_rng(seed), run_pilot(model, seed, most=200)
    joint, layout = pilot.joint, pilot.layout
    transition = Transition(kernel, layout.forms[0])
    names = [variable.key for variable in layout.variables if variable.role != "data"]

    def sample(n, move):
        params, data = joint.draw(rng, n)
        if move and transition.batched:
            params = ValueBatch(None, transition(rng, params.stacked, data.stacked, n), n)
        elif move:
            states = zip(params.rows, data.rows, strict=True)
            params = ValueBatch([transition(rng, *state, None) for state in states])
        arrays = layout.arrays(params, data, joint.tests(params, data))
        return np.nan_to_num(np.hstack([arrays[name].reshape(n, -1) for name in names]) * 1.0)

    beta, n, calls = ALPHA / STAGES, FIRST, 0
    gamma = beta ** (1 / STAGES)
    for _ in range(STAGES):
        p = stats.ks_2samp(sample(n, True), sample(n, False), method="asymp").pvalue
        q, calls = len(p) * p.min(), calls + n
        if q <= beta or q > gamma + beta:
            return bool(q <= beta), calls
        beta, n = beta / gamma, GROWTH * FIRST
    return False, calls
