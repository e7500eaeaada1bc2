"""The pictures of the Dirichlet-Laplace model."""
