import json
import os
import signal
import threading

import joblib
import numpy as np
import pytest

import gir
from tests.models import SOURCE, case, kernel, model, too_wide


def test_jobs_do_not_change_the_result():
    def closure(rng, params, data):
        return kernel(np.random, params, data)

    for target in [(model, closure), (model, lambda *state: too_wide(*state)), case("corrected")]:
        one, two = (gir.check(*target, seed=1, iterations=2500, jobs=jobs) for jobs in (1, 2))
        assert one == two


def test_the_work_is_done_in_other_processes(tmp_path):
    def signed(rng, params, data):
        (tmp_path / str(os.getpid())).touch()
        return kernel(rng, params, data)

    gir.check(model, signed, iterations=300, jobs=2)
    assert os.listdir(tmp_path)
    assert str(os.getpid()) not in os.listdir(tmp_path)


def test_a_generator_of_the_users_own_is_not_copied_to_every_worker():
    own = np.random.default_rng(1)
    assert gir.check(model, lambda rng, p, d: kernel(own, p, d), iterations=2000, jobs=2).passed


def test_an_exception_in_a_worker_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        gir.check(model, lambda rng, params, data: 1 / 0, seed=3, jobs=2)
    assert "seed=3" in caught.value.__notes__[-1]


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(gir.UsageError, match="cannot be sent"):
        gir.check(model, lambda rng, params, data: lock and params, jobs=2)


def test_a_file_and_its_neighbour_reach_the_workers(run, tmp_path):
    (tmp_path / "neighbour.py").write_text(SOURCE)
    (tmp_path / "own.py").write_text("import neighbour\npair = neighbour.build()\n")
    words = "check", "own.py:pair", "--seed", 1, "--iterations", 1000, "--json"
    assert run(*words, "--jobs", 2)[:2] == run(*words)[:2]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_cluster_gives_the_same_result(client, run, tmp_path):
    (tmp_path / "remote.py").write_text(SOURCE)
    words = "check", "remote.py:build", "--set", "inflate=1.3", "--seed", 1, "--json"
    status, out, _ = run(*words, "--scheduler", client.scheduler.address)
    assert (status, json.loads(out)) == (1, json.loads(run(*words)[1]))


def test_a_cluster_that_loses_a_worker_gives_the_same_result(client, tmp_path):
    coordinator, calls, mark = os.getpid(), [], tmp_path / "killed"

    def mortal(rng, params, data):
        calls.append(None)
        if len(calls) == 500 and os.getpid() != coordinator and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return kernel(rng, params, data)

    with joblib.parallel_config(backend="dask"):
        remote = gir.check(model, mortal, seed=1, iterations=4000)
    assert mark.exists()
    assert remote == gir.check(model, kernel, seed=1, iterations=4000)


def test_a_worker_that_dies_gets_a_clear_error():
    with pytest.raises(gir.UsageError, match="workers were lost"):
        gir.check(model, lambda rng, params, data: os._exit(1), jobs=2)
