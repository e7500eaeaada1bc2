"""The baseline has to be a fair one."""

from dataclasses import replace

from tests.benchmarks.baseline import two_sample
from tests.benchmarks.power import dirichlet_laplace
from tests.models import case


def test_the_baseline_finds_the_papers_error_with_the_likelihood_and_passes_the_correction():
    for name, rejects in (("original", True), ("corrected", False)):
        model, kernel = case(name)
        assert two_sample(replace(model, log_likelihood=dirichlet_laplace), kernel, 1)[0] == rejects
