"""Models and kernels for gir: the Dirichlet-Laplace samplers, and a suite of known errors."""
