"""Errors, crashes and endless loops end as they do in Python, with the one input at fault."""

import json
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import gir
from gir.guard.guarded_call import Interruption, this_thread
from gir.guard.time_limit import within
from tests.gir.guard.test_from_the_command import until

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("few_draws")
MU = r"params = (?:list\(mu =|struct\('mu',) ([-\d.e]+)"


def faulty(suffix, fault):
    return gir.load(f"{HERE}/faults.{suffix}:gibbs", fault=fault)


def at_fault(text):
    return "step 'nu'" in text.lower() and float(re.search(MU, text)[1]) > 2


def test_an_error_shows_its_message_its_calls_and_its_input(run, suffix):
    status, out, errors = run(
        "check", f"{HERE}/faults.{suffix}:gibbs", "--set=fault=error", "--seed=1"
    )
    assert (status, out, at_fault(errors)) == (2, "", True)
    assert "no way\\x1b[2J" in errors
    assert re.search(rf"\n  (faults>)?deeper.* at faults\.{suffix}:\d+\n", errors)
    assert "seed=1" in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("fault", "words"),
    [("quit", "exit status 0"), ("crash", "SIGKILL"), ("shape", "nu as 2 numbers; it must be one")],
)
def test_an_exit_a_crash_or_a_misfit_shows_its_input(suffix, fault, words):
    with pytest.raises(gir.UsageError, match=words) as caught:
        gir.check(*faulty(suffix, fault), seed=1)
    assert at_fault(str(caught.value))
    assert "params" not in "".join(caught.value.__notes__)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("1.5", "returned 1.5; it must return what it updates in the prior's form: list(mu = new"),
        ("list(mu = 1, mu = 2)", "returned list(mu = 1, mu = 2); it must return"),
        ("list(mu = NULL)", "returned mu as NULL; it must be one number, as the prior"),
    ],
)
def test_a_misfit_is_told_in_r(write, answer, words):
    script = write("a.R", f"source('{HERE}/faults.R'); kernel <- function(params, data) {answer}")
    with pytest.raises(gir.UsageError, match=re.escape(words)):
        gir.check(*gir.load(script), seed=1)


def test_a_missing_value_is_a_breakdown(suffix):
    result = gir.check(*faulty(suffix, "nan"), seed=1)
    assert (result.verdict, result.stopped) == ("fail", "breakdown")
    assert at_fault(result.findings[0].message)
    assert "returned NaN or NA for nu" in result.findings[0].message


@pytest.mark.usefixtures("slow")
def test_an_endless_loop_in_a_thread_is_no_pass_and_the_script_serves_again(suffix, write):
    model, sweep = faulty(suffix, "loop")
    for seconds in (3, 12, 48):  # On a busy machine, the time may end before the loop begins.
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(gir.check, model, sweep, seed=1, max_seconds=seconds).result()
        if "had not returned" in result.summary:
            break
    assert (result.verdict, at_fault(result.summary)) == ("inconclusive", True)
    assert gir.marginal_conditional(model, iterations=5, seed=1)["mu"].shape == (1, 5)


@pytest.mark.parametrize("suffix", ["R"], indirect=True)
def test_a_long_batch_of_slow_calls_is_cut_but_is_not_stuck(suffix):
    model, sweep = faulty(suffix, "slow")
    params = model.prior(rng := np.random.default_rng(1), 5000)
    call = "step", (), sweep.steps["nu"], rng, params, model.simulate(rng, params)
    with pytest.raises(Interruption) as cut:
        within(time.time(), lambda: this_thread.guard.call(*call))
    assert cut.value.stuck == ""


def start(suffix, fault, *words):
    return subprocess.Popen(
        [sys.executable, "-m", "gir", "check", f"{HERE}/faults.{suffix}:gibbs", "--seed=1",
         f"--set=fault={fault}", *words],
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip


def all_end(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(is_gone, processes)))


def family(process, folder):
    """Once it is stuck: its descendants, and the `sleep` that a shell has left to itself."""
    until((folder / "stuck").exists)
    strays = [p for p in psutil.process_iter(["cwd", "name"]) if p.info["cwd"] == str(folder)]
    return [*psutil.Process(process.pid).children(recursive=True)] + [
        p for p in strays if p.info["name"] == "sleep"
    ]


def test_kill_9_leaves_no_process(suffix, write, tmp_path):
    with start(suffix, "loop") as process:
        children = family(process, tmp_path)
        process.kill()
    assert len(children) >= 3
    all_end(children)


@pytest.mark.parametrize("suffix", ["R"], indirect=True)
@pytest.mark.usefixtures("slow")
def test_ctrl_c_in_a_loop_on_a_worker_shows_its_input(suffix, write, tmp_path):
    process = start(suffix, "loop", "--jobs=2", "--json")
    children = family(process, tmp_path)
    time.sleep(1)  # Until the call counts as stuck.
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, at_fault(result["summary"])) == (3, True)
    all_end(children)


def test_what_the_script_prints_or_closes_disturbs_nothing(suffix):
    process = start(suffix, "noise", "--iterations=600", "--json")
    out, errors = process.communicate(timeout=120)
    assert json.loads(out)["verdict"] == "pass"
    assert all(words in errors for words in ("{{{ chatter", "from a shell", "a warning"))
    assert errors.count("gir: R warns: a warning") == (suffix == "R")
