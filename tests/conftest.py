import pytest
from hypothesis import settings

from gir.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter.stats.get("skipped"):
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command in a scratch folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def slow(request):
    """For a test that compiles, waits for a time limit or needs many draws. CI runs these too."""
    if not request.config.getoption("--no-skips"):
        pytest.skip("it is slow; run pytest with --no-skips")


@pytest.fixture
def few_draws(monkeypatch):
    """For tests that need no power: a small pilot, and a short search of the prior for NaN."""
    monkeypatch.setattr("gir.simulators.pilot.DRAWS", 100)
    monkeypatch.setattr("gir.simulators.support.SEARCH_DRAWS", 200)


@pytest.fixture
def few_points(monkeypatch):
    """`certify` tries only the points that it needs, and has time for them on any machine."""
    monkeypatch.setattr("gir.methods.certify.analysis.RUNS", 0)
    monkeypatch.setattr("gir.methods.certify.analysis.SECONDS", 400.0)
    monkeypatch.setattr("gir.methods.certify.certify.SECONDS", 400.0)
