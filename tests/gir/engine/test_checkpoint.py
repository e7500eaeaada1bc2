import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gir
from gir.engine.sources import Source
from gir.methods.check import format1
from gir.methods.check.progress import MOST_ENDS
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


@pytest.mark.usefixtures("slow")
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
    assert len((tmp_path / "calls").read_text().split()) <= 2000 + 2 * MOST_ENDS  # The replay's.
    assert resumed == json.loads(run("--seed", str(resumed["seed"])).stdout)


def test_a_larger_budget_extends_a_finished_run(tmp_path):
    path = tmp_path / "state"
    for iterations in (777, 777, 5000):
        plain = gir.check(model, kernel, seed=1, iterations=iterations)
        assert gir.check(model, kernel, seed=1, iterations=iterations, checkpoint=path) == plain


def test_a_failure_in_a_batch_that_the_budget_cut_is_kept(tmp_path):
    def late():
        calls = itertools.count()
        return lambda rng, p, d: {"mu": kernel(rng, p, d)["mu"] + 9 * (next(calls) >= 680)}

    first = gir.check(model, late(), seed=1, iterations=700, checkpoint=tmp_path / "state")
    again = gir.check(model, late(), seed=1, iterations=900, checkpoint=tmp_path / "state")
    assert (first.verdict, again.verdict, again.kernel_calls) == (
        "fail",
        "fail",
        first.kernel_calls,
    )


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
        ("newer", "format 4"),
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
            np.savez(file, header=json.dumps({"format": 4}))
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


def test_a_kernel_that_now_answers_otherwise_is_refused(tmp_path):
    shift = np.zeros(1)

    def step(rng, params, data):
        return {"mu": kernel(rng, params, data)["mu"] + shift[0]}

    gir.check(model, step, iterations=300, checkpoint=tmp_path / "state")
    shift += 5
    with pytest.raises(gir.UsageError, match="other values from the same seed"):
        gir.check(model, step, iterations=300, checkpoint=tmp_path / "state")


def test_a_change_in_a_rare_branch_is_refused(tmp_path):
    shift = np.zeros(1)

    def step(rng, params, data):
        return {"mu": kernel(rng, params, data)["mu"] + shift[0] * (params["mu"] > 3)}

    gir.check(model, step, seed=1, iterations=300, checkpoint=tmp_path / "state")
    shift += 1e-3
    with pytest.raises(gir.UsageError, match="other values from the same seed"):
        gir.check(model, step, iterations=300, checkpoint=tmp_path / "state")


def test_sums_that_no_replay_can_vouch_for_give_no_pass(tmp_path):
    own, shift = np.random.default_rng(), np.zeros(1)

    def check(iterations):
        def step(rng, params, data):
            return {"mu": kernel(own, params, data)["mu"] + shift[0]}

        return gir.check(model, step, iterations=iterations, checkpoint=tmp_path / "state")

    assert check(1000).passed
    assert check(1000).verdict == "inconclusive"
    assert check(2000).passed
    shift += 5
    assert check(2100).verdict == "fail"


def test_a_second_run_cannot_use_the_same_checkpoint(tmp_path):
    refusals = []

    def step(rng, params, data):
        if not refusals:
            with pytest.raises(gir.UsageError, match="in use by another run") as refusal:
                gir.check(model, kernel, checkpoint=tmp_path / "link")
            refusals.append(refusal)
        return kernel(rng, params, data)

    (tmp_path / "link").symlink_to("state")
    assert gir.check(model, step, iterations=300, checkpoint=tmp_path / "state").passed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "state"]


def test_the_verdict_outlives_the_checkpoints_folder(tmp_path, caplog):
    def step(rng, params, data):
        shutil.rmtree(tmp_path / "d", ignore_errors=True)
        return kernel(rng, params, data)

    (tmp_path / "d").mkdir()
    result = gir.check(model, step, iterations=300, checkpoint=tmp_path / "d" / "state")
    assert (result.passed, len(caplog.records)) == (True, 1)
    assert "checkpoint was not always saved" in result.notes[-1]


@pytest.fixture
def resume(run, tmp_path):
    shutil.copy(STORED / "sampler.txt", tmp_path / "sampler.py")

    def resume(stored, *words):
        if not (tmp_path / "state").exists():
            shutil.copy(stored, tmp_path / "state")
        status, out, errors = run("check", *words, "--json", "--checkpoint", "state")
        return status, json.loads(out) if out else errors

    return resume


def test_format_1_keeps_its_seed_and_calls_and_goes_on(resume):
    status, short = resume(STORED / "checkpoint.npz", "sampler.py:pair", "--iterations", 289)
    assert (status, short["seed"], short["kernel_calls"]) == (3, 1, 289)
    for calls in (1000, 1500):
        status, result = resume(None, "sampler.py:pair", "--iterations", calls)
        assert (status, result["seed"], result["kernel_calls"]) == (0, 1, calls)
        assert "first 289 calls" in result["notes"][0]


def test_format_1_keeps_a_failure(resume):
    header = json.loads(str(np.load(STORED / "failed.npz")["header"]))
    for _ in range(2):
        status, result = resume(STORED / "failed.npz", "sampler.py:build", "--set", "inflate=2")
        assert (status, result["seed"], result["kernel_calls"]) == (1, 3, header["calls"])
        assert result["p_value"] == pytest.approx(np.exp(-header["peak"]))


def test_format_1_of_a_built_in_kernel_opens_for_that_kernel_alone(resume):
    status, errors = resume(STORED / "mala.npz", "mala-inverted")
    assert (status, "other values from the same seed" in errors) == (2, True)
    assert resume(None, "mala", "--iterations", 2500)[0] == 0


def test_the_e_value_that_format_1_carries_over_is_a_lower_bound():
    with np.load(STORED / "mala.npz") as stored:
        header = json.loads(str(stored["header"]))
        tilts = [np.exp(stored[f"tilts_{length}"]) for length in header["lengths"]]
    # Each test function's e-value from tilts. The evidence was at least half their weighted mean.
    log_e = np.prod([(each.sum(axis=1) + 1) / 6 for each in tilts], axis=0)
    assert np.exp(format1.progress(header, {}).evidence.carried) <= log_e.min() / 2


@pytest.mark.parametrize("folder", ["format2", "format3"])
def test_a_stored_example_goes_on_as_a_fresh_run_does(resume, run, folder):
    words = "sampler.py:pair", "--iterations", 1000
    status, resumed = resume(STORED.with_name(folder) / "checkpoint.npz", *words)
    fresh = json.loads(run("check", *words, "--json", "--seed", 1)[1])
    assert (status, resumed["seed"], resumed["kernel_calls"]) == (0, 1, 1000)
    # Another processor may round the stored sums differently.
    for key in ("mcs_mean", "scs_mean", "log10_evidence"):
        assert resumed["table"][0][key] == pytest.approx(fresh["table"][0][key], rel=1e-3)


def test_the_digest_reads_every_callable_object():
    class Scaled:
        def __init__(self, scale):
            self.scale = scale

        def __call__(self, rng, params, data):
            return {"mu": self.scale * params["mu"]}

    def digest(*scales):
        return Source(
            model, [gir.Sweep(**{f"s{k}": Scaled(x) for k, x in enumerate(scales)})]
        ).digest

    assert digest(1, 2, 3) == digest(1, 2, 3)
    assert len({digest(1, 2, 3), digest(1, 5, 3), digest(1, 2, 5)}) == 3
