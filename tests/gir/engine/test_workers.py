import ctypes
import os
import threading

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


def test_an_exception_that_a_second_try_would_not_raise_is_not_lost():
    coordinator = os.getpid()
    with pytest.raises(ZeroDivisionError):
        gir.check(model, lambda *state: 1 / (os.getpid() == coordinator) and kernel(*state), jobs=2)


def test_a_c_library_reaches_the_workers_with_its_signatures():
    library = ctypes.CDLL(None)
    library.ldexp.restype, library.ldexp.argtypes = ctypes.c_double, [ctypes.c_double, ctypes.c_int]

    def step(rng, params, data):
        return {"mu": library.ldexp(kernel(rng, params, data)["mu"], 0)}

    assert gir.check(model, step, iterations=300, jobs=2).passed


def test_a_worker_that_dies_gets_a_clear_error():
    with pytest.raises(gir.UsageError, match=r"workers were lost.*exit status 1.*'y': array"):
        gir.check(model, lambda rng, params, data: os._exit(1), jobs=2)
