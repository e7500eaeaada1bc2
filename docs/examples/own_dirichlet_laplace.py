"""A Dirichlet-Laplace kernel of your own, on the natural scale, against our model."""

import numpy as np

from gir_kernels import dirichlet_laplace
from gir_kernels.variates import gig, inverse_gaussian

n, a = 5, 0.5
model = dirichlet_laplace.model(n, a)


def kernel(rng, params, data):
    size = np.abs(data["theta"])
    t = gig(rng, a - 1, 1, 2 * size)
    phi = t / t.sum()
    tau = gig(rng, n * a - n, 1, 2 * (size / phi).sum())
    return {"phi": phi, "tau": tau, "psi": 1 / inverse_gaussian(rng, phi * tau / size, 1)}
