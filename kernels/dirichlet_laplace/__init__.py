"""The normal-means model under the Dirichlet-Laplace prior, and its Gibbs samplers.

They follow the corrigendum by Gruber et al. (doi:10.1080/01621459.2025.2540256) to Bhattacharya et
al. (2015). Numbers of equations, sections and tables in this package are the corrigendum's, and κ
stands for the scales (ψ, φ, τ). docs/dirichlet-laplace.md states the model.
"""

from .models import model
from .posterior import Fit, fit

__all__ = ["Fit", "fit", "model"]
