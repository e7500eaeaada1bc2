"""What the benchmarks compare with has to run, and to be fair."""

import subprocess
import sys
from dataclasses import replace

from tests.benchmarks.baseline import two_sample
from tests.benchmarks.power import dirichlet_laplace
from tests.benchmarks.protection import BARE
from tests.models import case


def test_the_baseline_finds_the_papers_error_with_the_likelihood_and_passes_the_correction():
    for name, rejects in (("original", True), ("corrected", False)):
        model, kernel = case(name)
        assert two_sample(replace(model, log_likelihood=dirichlet_laplace), kernel, 1)[0] == rejects


def test_a_check_with_no_protection_gives_its_verdict():
    command = sys.executable, "-c", BARE, "check", "original", "--seed", "1"
    assert "FAIL:" in subprocess.run(command, capture_output=True, text=True).stdout
