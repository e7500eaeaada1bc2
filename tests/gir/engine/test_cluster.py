import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import joblib
import pytest

import gir
from tests.fits import normal, normal_fit
from tests.models import SOURCE, kernel, model

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
OPTIONS = {"host": "127.0.0.1", "threads_per_worker": 1, "dashboard_address": None}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=1, silence_logs=50, **OPTIONS) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_cluster_gives_the_same_result(client, run, tmp_path):
    (tmp_path / "remote.py").write_text(SOURCE)
    words = "check", "remote.py:build", "--set", "inflate=1.3", "--seed", 1, "--json"
    status, out, _ = run(*words, "--scheduler", client.scheduler.address)
    assert (status, json.loads(out)) == (1, json.loads(run(*words)[1]))


def test_and_so_it_does_for_whole_fits(client):
    here = []  # A worker has a copy.

    def remote_fit(rng, data):
        here.append(None)
        return normal_fit(rng, data)

    with joblib.parallel_config(backend="dask"):
        result = gir.calibrate(normal, remote_fit, seed=1, fits=60)
    assert len(here) < 10 and result == gir.calibrate(normal, normal_fit, seed=1, fits=60)


def test_the_one_worker_does_all_the_work_and_may_be_lost(client, tmp_path):
    coordinator, calls, mark = os.getpid(), [], tmp_path / "killed"

    def mortal(rng, params, data):
        assert os.getpid() != coordinator
        calls.append(None)
        if len(calls) == 500 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return kernel(rng, params, data)

    with joblib.parallel_config(backend="dask"):
        for calls_in_all in (1000, 1500):
            options = {"seed": 1, "iterations": calls_in_all}
            remote = gir.check(model, mortal, checkpoint=tmp_path / "state", **options)
    assert mark.exists()
    assert remote == gir.check(model, kernel, **options)


def test_a_hang_on_a_worker_shows_its_input_and_frees_the_worker(client):
    def hangs(rng, params, data):
        while data["y"][0] > 3:
            pass
        return kernel(rng, params, data)

    with joblib.parallel_config(backend="dask"):
        result = gir.check(model, hangs, seed=1, max_seconds=2)
        assert (result.verdict, "'y': array([" in result.summary) == ("inconclusive", True)
        assert gir.check(model, kernel, iterations=300).passed


def test_with_all_workers_lost_the_time_limit_holds(client):
    threading.Timer(2, client.cluster.scale, [0]).start()
    with joblib.parallel_config(backend="dask"):
        result = gir.check(model, kernel, max_seconds=4)
    assert (result.verdict, result.stopped) == ("inconclusive", "max_seconds")
    assert "workers were lost" in result.summary


def test_a_lost_scheduler_gives_one_line_and_keeps_the_checkpoint(run, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (tmp_path / "own.py").write_text(SOURCE)
    address, quiet = f"tcp://127.0.0.1:{port}", {"stderr": subprocess.DEVNULL}
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    words = ["check", "own.py:pair", "--checkpoint", "state", "--json"]
    processes = [
        subprocess.Popen([*dask, "scheduler", "--port", str(port), *local], **quiet),
        subprocess.Popen(
            [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local], **quiet
        ),
        subprocess.Popen(
            [sys.executable, "-m", "gir", *words, "--max-seconds", "100", "--scheduler", address],
            stderr=subprocess.PIPE,
        ),
    ]
    try:
        state = tmp_path / "state"
        while processes[2].poll() is None and not (state.exists() and state.stat().st_size > 1e5):
            time.sleep(0.1)
        processes[0].kill()
        errors = processes[2].communicate(timeout=60)[1].decode()
    finally:
        for process in processes:
            process.kill()
    assert (processes[2].returncode, errors.count("\n"), "scheduler" in errors) == (2, 1, True), (
        errors
    )
    assert "already holds" in run(*words, "--iterations", 10)[2]
