import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gir
from gir.methods.calibrate import fitting
from tests.fits import normal, normal_fit
from tests.models import kernel, model

SOURCE = Path(__file__).with_name("format3").joinpath("sampler.txt").read_text()
MORTAL = """
import os, signal

def crashing(rng, data):
    return os.abort() if data["y"].mean() > 2 else fit(rng, data)

def logged(rng, data):
    if os.path.getsize("calls") == int(os.environ.get("DIE", -1)):
        os.killpg(0, signal.SIGKILL)
    print(end="x", file=open("calls", "a"))
    return fit(rng, data)
"""


def test_jobs_do_not_change_the_result():
    one, two = (gir.calibrate(normal, normal_fit, seed=1, fits=40, jobs=jobs) for jobs in (1, 2))
    assert one == two


def test_a_larger_budget_extends_a_finished_run(tmp_path):
    for fits in (21, 21, 40):
        plain = gir.calibrate(normal, normal_fit, seed=1, fits=fits)
        assert (
            gir.calibrate(normal, normal_fit, seed=1, fits=fits, checkpoint=tmp_path / "s") == plain
        )
    with pytest.raises(gir.UsageError, match="holds fits, not kernel calls"):
        gir.check(model, kernel, checkpoint=tmp_path / "s")


def test_a_fit_that_now_answers_otherwise_is_refused(tmp_path):
    shift = np.zeros(1)

    def fit(rng, data):
        return {"mu": normal_fit(rng, data)["mu"] + shift[0]}

    gir.calibrate(normal, fit, fits=5, checkpoint=tmp_path / "s")
    shift += 0.01
    with pytest.raises(gir.UsageError, match="other values from the same seed"):
        gir.calibrate(normal, fit, fits=9, checkpoint=tmp_path / "s")


def test_fits_that_no_replay_can_vouch_for_support_no_pass(tmp_path):
    def unseeded(rng, data):
        return normal_fit(np.random.default_rng(), data)

    runs = [
        gir.calibrate(normal, unseeded, fits=n, checkpoint=tmp_path / "s") for n in (40, 40, 80)
    ]
    assert [(run.verdict, run.fits) for run in runs] == [
        ("pass", 40),
        ("inconclusive", 40),
        ("pass", 80),
    ]


def test_fits_that_no_replay_can_vouch_for_do_not_dilute_new_failures(tmp_path):
    broken = tmp_path / "broken"

    def unseeded(rng, data):
        fails = os.path.exists(broken) and data["y"].mean() > 1
        return {"mu": normal_fit(np.random.default_rng(), data)["mu"] * (np.nan if fails else 1)}

    gir.calibrate(normal, unseeded, seed=1, fits=200, checkpoint=tmp_path / "s")
    broken.touch()
    result = gir.calibrate(normal, unseeded, fits=240, checkpoint=tmp_path / "s")
    assert 0.05 * 40 < result.failed_fits < 0.05 * 240
    assert (result.verdict, "fits failed on" in result.summary) == ("inconclusive", True)


def test_kill_9_loses_no_finished_fit(tmp_path):
    (tmp_path / "own.py").write_text(SOURCE + MORTAL)

    def run(**environment):
        (tmp_path / "calls").write_text("")
        words = [
            "calibrate",
            "own.py:logged",
            "--fits",
            "40",
            "--seed",
            "1",
            "--checkpoint",
            "state",
            "--json",
        ]
        done = subprocess.run(
            [sys.executable, "-m", "gir", *words],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            start_new_session=True,
        )
        return done, len((tmp_path / "calls").read_text())

    assert run(DIE="25")[0].returncode == -9
    done, calls = run()
    assert (done.returncode, json.loads(done.stdout)["fits"]) == (0, 40)
    assert calls == 40 - 25 + 2  # The first two are made again, as the replay.


@pytest.mark.usefixtures("slow")
def test_fits_that_finish_behind_a_slow_one_are_kept(tmp_path):
    def fit(rng, data):
        mark = tmp_path / f"fit {data['y'][0]}"
        if os.path.exists(tmp_path / "slow") and data["y"][0] == held[0]:
            while len(list(tmp_path.glob("fit *"))) < 15:
                time.sleep(0.05)
            time.sleep(1)
            raise KeyboardInterrupt
        with mark.open("a") as file:
            file.write("x")
        return normal_fit(rng, data)

    seen = []
    gir.calibrate(
        normal, lambda rng, data: seen.append(data["y"][0]) or normal_fit(rng, data), seed=1, fits=4
    )
    held = np.array(seen[-1:])
    (tmp_path / "slow").touch()
    options = {"seed": 1, "fits": 17, "checkpoint": tmp_path / "state"}
    assert gir.calibrate(normal, fit, jobs=2, **options).fits == 3
    (tmp_path / "slow").unlink()
    assert gir.calibrate(normal, fit, **options).fits == 17
    assert sorted(len(path.read_text()) for path in tmp_path.glob("fit *")) == [1] * 15 + [4]


def test_a_crash_is_a_failed_fit(run, tmp_path):
    (tmp_path / "own.py").write_text(SOURCE + MORTAL)
    result = json.loads(run("calibrate", "own.py:crashing", "--fits", 80, "--seed", 1, "--json")[1])
    assert (result["fits"], result["verdict"] != "fail") == (80, True)
    assert "SIGABRT" in result["first_failed_fit"]["reason"]
    assert np.mean(result["first_failed_fit"]["data"]["y"]) > 2


def test_a_hang_is_a_failed_fit(monkeypatch):
    monkeypatch.setattr(fitting, "LEAST_PATIENCE", 0.5)
    calls = []

    def fit(rng, data):
        calls.append(data)
        while len(calls) == 10:
            pass
        return normal_fit(rng, data)

    result = gir.calibrate(normal, fit, seed=1, fits=50)
    assert (result.verdict, result.fits, result.failed_fits) == ("pass", 50, 1)
    assert result.first_failed_fit.data["y"] == calls[9]["y"].tolist()


def test_the_command_takes_a_files_fit_and_its_prior_ratio(run, tmp_path):
    flat = "\ndef fit(rng, data):\n    return {'mu': rng.normal(data['y'].mean(), 0.5, 100)}\n"
    ratio = "\ndef log_prior_ratio(params, data):\n    return -params['mu'] ** 2 / 2\n"
    (tmp_path / "without.py").write_text(SOURCE + flat)
    (tmp_path / "ratio.py").write_text(SOURCE + flat + ratio)
    status, out, _ = run("calibrate", "without.py", "--seed", 1, "--report", "page.html")
    assert (status, "--no-stop-early" in out, "sd ratio" in out) == (1, True, True)
    assert "Ranks: mu" in (tmp_path / "page.html").read_text()
    assert gir.calibrate(*gir.load("ratio.py:fit"), seed=1, fits=100).passed
    assert "--fits must be" in run("calibrate", "ratio.py", "--fits", 0)[2]


def test_the_stored_example_goes_on(run, tmp_path):
    (tmp_path / "sampler.py").write_text(SOURCE)
    shutil.copy(Path(__file__).with_name("format3") / "checkpoint.npz", tmp_path / "state")
    words = "calibrate", "sampler.py", "--fits", 30, "--json"
    resumed, fresh = (
        json.loads(run(*words, *more)[1]) for more in (["--checkpoint", "state"], ["--seed", 1])
    )
    assert (resumed["verdict"], resumed["fits"]) == ("pass", 30)
    assert resumed["parameters"][0]["ranks"] == fresh["parameters"][0]["ranks"]
