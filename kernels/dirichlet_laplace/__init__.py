"""The normal-means model under the Dirichlet-Laplace prior. See docs/dirichlet-laplace.md."""

from .models import model
from .posterior import Fit, fit

__all__ = ["Fit", "fit", "model"]
