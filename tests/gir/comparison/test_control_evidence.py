"""A control is caught only by a test function that could also catch a sampler."""

import numpy as np

from gir.comparison.controls import LOG_EVIDENCE, evidence_of
from gir.comparison.evidence import difference_sums
from gir.simulators.pilot import run_pilot
from gir.test_functions.scorer import Scorer
from tests.models import model


def test_a_difference_in_the_data_alone_is_no_evidence():
    pilot = run_pilot(model, 1)
    scorer = Scorer(pilot.layout.variables, pilot.values())
    assert scorer.of_params.any() and not scorer.of_params.all()

    def evidence(differing):
        return evidence_of(scorer, difference_sums(np.outer(differing, np.full(1000, 0.5))))

    assert evidence(~scorer.of_params) <= 0
    assert evidence(scorer.of_params) > LOG_EVIDENCE
