"""Each command runs in a real process, since that is what is at stake."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

BROKEN = Path(__file__).with_name("broken.py")


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    started = []

    def start(fault, *words, command="check", **options):
        words = command, f"{BROKEN}:faulty", "--set", f"fault={fault}", "--seed", 1, *words
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "gir", *map(str, words)],
                text=True,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


@pytest.mark.parametrize(
    ("fault", "how", "words"),
    [
        ("exit", "exit status 0", []),
        ("segfault", "SIGSEGV", ["--json"]),
        ("_exit", "exit status 0", ["--jobs", 2]),
    ],
)
def test_a_crash_shows_its_input(start, fault, how, words):
    process = start(fault, "--set", "sweep=True", *words)
    out, errors = process.communicate(timeout=60)
    assert (process.returncode, out, errors.count("\n")) == (2, "", 1)
    for part in (how, "step 'second'", "'y': array([") + (Path("input").read_text(),) * (not words):
        assert part in errors


@pytest.mark.parametrize(
    ("command", "words"),
    [("check", ["--jobs", 2]), ("explain", ["--set", "sweep=True"]), ("certify", [])],
)
@pytest.mark.usefixtures("slow")
def test_a_hang_in_compiled_code_ends_at_the_time_limit(start, command, words):
    words = "--set", "beyond=-9", "--max-seconds", 2.5, "--json", *words
    process = start("compiled", *words, command=command)
    result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["verdict"], result["seed"]) == (3, "inconclusive", 1)
    assert "'y': array([" in result["summary"]


@pytest.mark.parametrize(("fault", "jobs"), [("sleeps", 1), ("compiled", 1), ("spins", 2)])
@pytest.mark.usefixtures("slow")
def test_ctrl_c_in_a_stuck_call_is_no_pass(start, fault, jobs):
    process = start(fault, "--iterations", 10**7, "--jobs", jobs)
    until(Path("input").exists)
    time.sleep(1)
    os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
    out, errors = process.communicate(timeout=60)
    assert (process.returncode, errors, "had not returned" in out) == (3, "", True)


def test_ctrl_c_during_start_up_prints_no_traceback(start):
    process = start("prints")
    until(psutil.Process(process.pid).children)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=60), process.returncode) == (
        ("", "gir: interrupted\n"),
        130,
    )


def test_nothing_outlives_a_command_that_is_killed(start):
    process = start("compiled", "--jobs", 2, "--checkpoint", "state")
    until(Path("input").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    until(lambda: all(not x.is_running() or x.status() == psutil.STATUS_ZOMBIE for x in children))
    assert len(children) >= 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_c_prints_does_not_spoil_the_json(start, jobs):
    process = start("prints", "--set", "beyond=0", "--iterations", 300, "--json", "--jobs", jobs)
    out, errors = process.communicate(timeout=60)
    assert (json.loads(out)["verdict"], "accepted" in errors) == ("pass", True)


@pytest.mark.parametrize("words", [[], ["--json"], ["--help"]])
def test_a_closed_pipe_is_no_error(start, words):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("spins", "--set", "beyond=99", "--iterations", 300, *words, stdout=writer)
    os.close(writer)
    assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
