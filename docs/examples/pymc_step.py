"""A step method of one's own for PyMC: right, and with the Jacobian of log sigma left out."""

import numpy as np
import pymc as pm
from pymc.step_methods.arraystep import ArrayStep, metrop_select

import gir

with pm.Model() as scale_model:
    sigma = pm.HalfNormal("sigma")
    pm.Normal("y", 0, sigma, observed=[0.3, -1.2, 0.8])


class Walk(ArrayStep):
    def __init__(self, vars, jacobian=True):
        model = pm.modelcontext(None)
        values = [model.rvs_to_values[variable] for variable in vars]
        super().__init__(values, [model.compile_logp(jacobian=jacobian)])

    def astep(self, current, logp):
        proposal = current._replace(data=current.data + self.rng.normal(size=np.size(current.data)))
        new, _ = metrop_select(logp(proposal) - logp(current), proposal, current, rng=self.rng)
        return new, [{}]


def kernel(jacobian=True):
    return gir.from_pymc(scale_model, step=lambda: Walk([sigma], jacobian))
