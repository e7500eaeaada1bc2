"""What a process can do for itself."""

import itertools
import os
import random
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
import threadpoolctl

import gir
from tests.gir.guard.broken import faulty, model, right, spins

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_a_thread(function, *arguments, **options):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments, **options).result()


def directly(function, *arguments, **options):
    return function(*arguments, **options)


def assert_shows_the_hang(run):
    for seconds in (0.5, 2, 8, 32):  # On a busy machine, the time may end before the hang.
        result = run(seed=1, max_seconds=seconds)
        if Path("input").exists():
            break
    assert (result.verdict, "had not returned" in result.summary) == ("inconclusive", True)
    assert Path("input").read_text() in result.summary


@pytest.mark.parametrize(
    ("how", "fault"),
    [(directly, "sleeps"), (directly, "swallows"), (in_a_thread, "spins"), (in_a_thread, "waits")],
)
def test_a_hang_ends_at_the_time_limit_and_the_next_check_runs(how, fault, few_points):
    assert_shows_the_hang(partial(how, gir.check, *faulty(fault, 4)))
    assert gir.check(model, right, iterations=300).passed
    assert gir.certify(model, right, seed=1).passed  # It traces its code.


@pytest.mark.usefixtures("slow")
def test_a_hang_ends_without_the_signals_that_windows_lacks(monkeypatch):
    for name in ("SIGALRM", "SIGVTALRM", "setitimer", "alarm", "pthread_kill", "pthread_sigmask"):
        monkeypatch.delattr(signal, name)
    assert_shows_the_hang(partial(gir.explain, *faulty("spins", 4, sweep=True)))


def test_a_hang_in_the_simulator_shows_its_params():
    stuck = gir.Model(model.prior, lambda rng, params: spins())
    result = gir.check(stuck, right, max_seconds=0.1)
    assert (result.verdict, "given params = {'mu': " in result.summary) == ("inconclusive", True)


@pytest.mark.usefixtures("slow")
def test_a_probe_that_hangs_on_an_impossible_state_does_not_end_explain():
    def prior(rng):
        return {"x": (x := rng.normal()), "twice": 2 * x}

    def step(rng, params, data):
        while params["twice"] != 2 * params["x"]:
            pass
        return {"x": (x := rng.normal(3)), "twice": 2 * x}

    sweep = gir.Sweep(step=step)
    found = in_a_thread(gir.explain, gir.Model(prior, lambda rng, p: {}), sweep, iterations=500)
    assert found.faulty_steps == ["step"]


@pytest.mark.parametrize(("seconds", "verdict"), [(0, "pass"), (0.4, "inconclusive")])
def test_ctrl_c_is_no_pass_in_a_call_that_was_stuck(seconds, verdict):
    calls = itertools.count()

    def step(rng, params, data):
        if next(calls) == 500:
            time.sleep(seconds)
            raise KeyboardInterrupt
        return right(rng, params, data)

    result = gir.check(model, step, seed=1)
    assert (result.stopped, result.verdict) == ("interrupt", verdict)


def test_a_call_that_is_slow_as_usual_is_not_called_stuck():
    calls = []

    def step(rng, params, data):
        calls.append(time.sleep(0.3))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return right(rng, params, data)

    assert "had not returned" not in gir.check(model, step).summary


def test_sys_exit_in_a_kernel_is_an_error():
    with pytest.raises(RuntimeError, match=r"sys\.exit"):
        gir.check(model, lambda rng, params, data: sys.exit(0))


def python(code, **environment):
    code = f"import gir; from tests.gir.guard.broken import *; {code}"
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, env=environment, timeout=60
    )


def test_an_exit_in_c_is_no_success():
    done = python("gir.check(model, right, iterations=9); gir.check(*faulty('exit'), seed=1)")
    assert (done.returncode, Path("input").read_bytes() in done.stderr) == (2, True)


def test_a_script_with_workers_ends():
    assert python("assert gir.check(model, right, iterations=300, jobs=2)").returncode == 0


def test_a_result_prints_in_any_encoding():
    code = "m = gir.Model(lambda rng: {'μ均': rng.normal()}, "
    code += "lambda rng, p: {'y': rng.normal(p['μ均'])}); "
    code += (
        "r = gir.check(m, lambda rng, p, d: m.prior(rng)); print(r, *r.findings, r.full_report())"
    )
    done = python(code, PYTHONIOENCODING="cp1252")
    assert (done.returncode, b"FAIL" in done.stdout, b"\\u03bc" in done.stdout) == (0, True, True)


@pytest.mark.usefixtures("slow")
def test_checks_in_threads_leave_the_process_as_it_was():
    def state():
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        generators = repr(np.random.get_state()), random.getstate()
        hooks = signal.getsignal(signal.SIGINT), threading.excepthook, list(warnings.filters)
        return pools, generators, hooks, np.geterr(), np.getbufsize(), threading.active_count()

    def check(seed):
        return gir.check(
            model,
            lambda rng, *state: right(np.random, *state),
            seed=seed,
            iterations=600,
            max_seconds=600,
        )

    with threadpoolctl.threadpool_limits(2):
        alone = [check(seed) for seed in range(4)]
        before = state()
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(check, range(4)))
        assert (together, check(0), state()) == (alone, alone[0], before)


def test_the_seed_fixes_numba_and_leaves_it_as_it_was():
    normal, seed = numba.njit(lambda: np.random.normal()), numba.njit(lambda k: np.random.seed(k))

    def step(rng, params, data):
        return {"mu": data["y"].sum() / 5.25 + normal() / 5.25**0.5}

    seed(1)
    first, second = (gir.check(model, step, seed=1, iterations=300) for _ in range(2))
    after = normal()
    seed(1)
    assert (first, first.notes, after) == (second, [], normal())


def test_a_generator_that_the_seed_does_not_fix_gets_a_note_and_every_call_is_counted():
    own, calls = np.random.default_rng(), []

    def step(rng, params, data):
        calls.append(None)
        return right(own, params, data) if len(calls) > 3 else params

    result = gir.check(model, step, seed=1, iterations=400)
    assert (len(calls), result.kernel_calls) == (400, 400)
    assert "seed does not fix" in result.notes[0]
