import pytest


@pytest.fixture
def quick(monkeypatch, few_points, few_draws):
    """Tracing and checks at a small scale, for tests of errors that show at most points."""
    monkeypatch.setattr("gir.methods.certify.analysis.POINTS", 80)
    monkeypatch.setattr("gir.methods.certify.steps.RANDOM_POINTS", 3)
    monkeypatch.setattr("gir.methods.certify.steps.REPLAYS", 5)
    monkeypatch.setattr("gir.methods.explain.probes.PROBES", 30)
    monkeypatch.setattr("gir.methods.explain.probes.PILOT_DRAWS", 100)
    monkeypatch.setattr("gir.methods.certify.certify.PASS_CALLS", (400, 4000))
    monkeypatch.setattr("gir.methods.certify.certify.CONFIRM_CALLS", 2000)
    monkeypatch.setattr("gir.methods.certify.imbalance.CONTRAST_SECONDS", 0)  # It is only words.
