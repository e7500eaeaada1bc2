import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gir
from tests.models import SOURCE, kernel, model, too_wide

STORED = Path(__file__).with_name("format1")
# Dies without warning, once a save has followed its 1,000th call.
MORTAL = """
import itertools, os, signal, time
calls = itertools.count()

def mortal(rng, params, data):
    count = next(calls)
    if "DIE" in os.environ and count == 1000:
        time.sleep(1.1)
    if "DIE" in os.environ and count == 2000:
        os.kill(os.getpid(), signal.SIGKILL)
    print("call", file=open("calls", "a"))
    return kernel(rng, params, data)
"""


def test_after_a_kill_the_same_command_ends_as_if_uninterrupted(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(SOURCE + MORTAL)

    def run(*more):
        (tmp_path / "calls").write_text("")
        words = [
            sys.executable,
            "-m",
            "gir",
            "check",
            "own.py:mortal",
            "--iterations",
            "3000",
            "--json",
        ]
        return subprocess.run([*words, *more], cwd=tmp_path, capture_output=True, text=True)

    with monkeypatch.context() as patch:
        patch.setenv("DIE", "1")
        assert run("--checkpoint", "state").returncode == -9
    resumed = json.loads(run("--checkpoint", "state").stdout)
    assert len((tmp_path / "calls").read_text().split()) <= 2000
    assert resumed == json.loads(run("--seed", str(resumed["seed"])).stdout)


def test_a_larger_budget_extends_a_finished_run(tmp_path):
    path = tmp_path / "state"
    for iterations in (777, 777, 5000):
        plain = gir.check(model, kernel, seed=1, iterations=iterations)
        assert gir.check(model, kernel, seed=1, iterations=iterations, checkpoint=path) == plain


def test_a_failure_is_remembered(tmp_path):
    first = gir.check(model, too_wide, checkpoint=tmp_path / "state")
    assert gir.check(model, too_wide, checkpoint=tmp_path / "state") == first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--seed", 2], "seed = 1, not 2"),
        (["--alpha", 0.01], "alpha"),
        (["--set", "inflate=2"], "inflate"),
        (["--iterations", 100], "already holds"),
        ("edit", "source"),
        ("cut", "damaged"),
        ("flip", "damaged"),
        ("other", "no checkpoint"),
        ("newer", "format 2"),
    ],
)
def test_another_checkpoint_is_refused_and_left_as_it_is(run, tmp_path, change, message):
    source, path = tmp_path / "saved.py", tmp_path / "state"
    source.write_text(SOURCE)
    words = "check", "saved.py:build", "--seed", 1, "--iterations", 500, "--checkpoint", path
    assert run(*words)[0] == 0
    content = path.read_bytes()
    if change == "edit":
        source.write_text(SOURCE.replace("1 / 4", "1 / 5"))
    elif change == "newer":
        with path.open("wb") as file:
            np.savez(file, header=json.dumps({"format": 2}))
    elif isinstance(change, str):
        flipped = content[:5000] + bytes([content[5000] ^ 1]) + content[5001:]
        path.write_bytes({"cut": content[:-99], "flip": flipped, "other": b"my notes"}[change])
    before = path.read_bytes()
    status, _, errors = run(*words, *(change if isinstance(change, list) else []))
    assert (status, path.read_bytes()) == (2, before)
    assert message in errors


def test_a_changed_function_is_refused_from_python(tmp_path):
    gir.check(model, kernel, iterations=300, checkpoint=tmp_path / "state")
    with pytest.raises(gir.UsageError, match="source"):
        gir.check(model, too_wide, checkpoint=tmp_path / "state")


def test_the_stored_example_of_format_1_goes_on(run, tmp_path):
    shutil.copy(STORED / "sampler.txt", tmp_path / "sampler.py")
    shutil.copy(STORED / "checkpoint.npz", tmp_path)
    words = "check", "sampler.py:pair", "--iterations", 1000, "--json"
    status, out, _ = run(*words, "--checkpoint", "checkpoint.npz")
    resumed, fresh = json.loads(out), json.loads(run(*words, "--seed", 1)[1])
    assert (status, resumed["seed"], resumed["kernel_calls"]) == (0, 1, 1000)
    # Another processor may round the stored sums differently.
    for key in ("mcs_mean", "scs_mean", "log10_evidence"):
        assert resumed["table"][0][key] == pytest.approx(fresh["table"][0][key], rel=1e-3)
