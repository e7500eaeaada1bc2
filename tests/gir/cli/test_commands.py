import dataclasses
import json
import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gir
from gir.cli.reporting import command
from tests.models import REGISTERED, SOURCE, autoregression


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("words", "status", "word"),
    [
        (["corrected", "--iterations", "2e3"], 0, "PASS"),
        (["original", "--set", "n=3", "--alpha", "0.001"], 1, "FAIL"),
        (["corrected", "--iterations", 30], 3, "INCONCLUSIVE"),
        (["mala", "--max-seconds", 3], None, "Repeat"),
    ],
)
def test_the_table_the_verdict_and_a_command_that_repeats_them(run, words, status, word):
    code, out, errors = run("check", *words)
    assert (errors, "\x1b" in out) == ("", False)
    assert 0 <= out.index("mcs mean") < out.index(word)
    if status is not None:
        assert code == status
        assert run(*shlex.split(out.split("Repeat with: python -m gir ")[1]))[:2] == (code, out)
    else:
        assert "--iterations" in out.splitlines()[-1]


def test_json_has_the_results_attributes_and_nothing_else_is_printed(run, tmp_path):
    chatty = (
        "print('loading')\ndef chatty(*state):\n    print('hi')\n    return kernel(*state, 3)\n"
    )
    (tmp_path / "chatty.py").write_text(SOURCE + chatty)
    status, out, _ = run("check", "chatty.py:chatty", "--json")
    public = [field.name for field in dataclasses.fields(gir.Result) if field.name[0] != "_"]
    assert (status, list(strict(out))) == (1, public)


@pytest.mark.parametrize("on_path", [True, False])
def test_commands_begin_as_this_one_did(monkeypatch, on_path):
    program = Path(sys.executable).with_name("gir")
    monkeypatch.setenv("PATH", str(program.parent) * on_path)
    monkeypatch.setattr(sys, "argv", [str(program)])
    assert shlex.split(command("list")) == ["gir" if on_path else str(program), "list"]


@pytest.mark.usefixtures("slow")
def test_a_failing_sweep_points_to_explain(run, few_points):
    assert "python -m gir explain original --set n=3" in run("check", "original", "--set", "n=3")[1]
    status, out, _ = run("explain", "original", "--set", "n=2", "--iterations", 2000, "--json")
    assert (status, strict(out)["suggested_order"]) == (1, ["phi", "tau", "psi"])


def test_the_whole_budget(run):
    out = run("check", "original", "--iterations", 900, "--no-stop-early", "--json")[1]
    assert strict(out)["kernel_calls"] == 900


@pytest.mark.parametrize(
    "target",
    ["mine.py:kernel", "mine.py:pair", "mine.py:model", "mine.py:build", "mine.py", "mine:pair"],
)
def test_a_users_own_kernel(run, tmp_path, monkeypatch, target):
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    (tmp_path / "mine.py").write_text(SOURCE)
    assert run("check", target, "--iterations", 300)[0] == 0


def test_a_kernel_that_another_package_registers(run, tmp_path):
    (tmp_path / "stranger.py").write_text(SOURCE)
    (info := tmp_path / "stranger-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: stranger\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[gir.kernels]\ntheirs = stranger:build\nlost = nowhere:x\n"
    )
    lines = run("list")[1].splitlines()
    assert sorted(line.split()[0] for line in lines) == sorted([*REGISTERED, "theirs", "lost"])
    assert run("check", "theirs", "--set", "inflate=3")[0] == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check corected", "did you mean 'corrected'?); choices: "),
        ("check corrected --set a=0", "a must be a number above 0"),
        ("check corrected --set a=nan", "a must be a number above 0"),
        ("check corrected --set n=0", "n must be a whole number of at least 1"),
        ("check corrected --set n=1e9", "limit"),
        ("check corrected --set floor=-1", "floor must be"),
        ("check corrected --set m=1", "choices: n, a, floor"),
        ("check corrected --set n", "NAME=VALUE"),
        ("check corrected --seed x", "--seed"),
        ("check corrected --alpha 2", "alpha must be"),
        ("check corrected --plot a.bmp", "choices: .png, .pdf, .svg"),
        ("check corrected --report mine.py", ".html"),
        ("check corrected --report mine.py/a.html", "not a folder"),
        ("check nothing.py:kernel", "no file"),
        ("check nothing:kernel", "no module"),
        ("check mine.py:kernal", "did you mean 'kernel'"),
        ("check mine.py:prior", "def kernel(rng, params, data)"),
        ("explain mine.py:pair", "gir.Sweep("),
        ("compare nothing.csv mine.py", "nothing.csv"),
        ("compare mine.py", "both sides"),
        ("compare m1.csv m2.csv s1.csv", "--mcs"),
        ("chek", "'check'"),
    ],
)
def test_bad_usage_gets_one_clear_line(run, tmp_path, words, message):
    (tmp_path / "mine.py").write_text(SOURCE)
    status, out, errors = run(*words.split())
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.parametrize("body", ["1 / 0", "raise SystemExit(0)"])
def test_a_crash_in_the_users_code_is_no_verdict(run, tmp_path, body):
    (tmp_path / "crash.py").write_text(f"{SOURCE}\ndef crash(rng, params, data):\n    {body}\n")
    status, _, errors = run("check", "crash.py:crash")
    assert (status, "in crash" in errors) == (2, True)


def test_compare_takes_several_files_on_a_side(run, tmp_path):
    rng = np.random.default_rng(1)
    for name, rho, scale in [
        ("m1", 0, 1),
        ("m2", 0, 1),
        ("s1", 0.5, 1),
        ("s2", 0.5, 1),
        ("w", 0.5, 2),
    ]:
        draws = scale * autoregression(rng, rho, 1500, 2)
        np.savetxt(tmp_path / f"{name}.csv", draws, delimiter=",", header="a,b", comments="")
    status, out, _ = run(
        "compare", "--mcs", "m1.csv", "m2.csv", "--scs", "s1.csv", "s2.csv", "--json"
    )
    assert (status, strict(out)["kernel_calls"]) == (0, 3000)
    assert run("compare", "m*.csv", "s1.csv", "s2.csv", "--json")[1] == out
    assert run("compare", "m1.csv", "w.csv", "--plot", "a.svg", "--report", "a.html")[0] == 1
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("command", ["--help", "list", "check mala --seed 1 --iterations 5000"])
def test_help_list_and_a_plain_check_load_nothing_heavy(tmp_path, command):
    words = [sys.executable, "-X", "importtime", "-m", "gir", *command.split()]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "matplotlib", "statsmodels", "scipy", "pandas", "xarray", "h5py"}


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    words = [sys.executable, "-m", "gir", "check", "mala", "--iterations", "300", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(
        words, stdout=subprocess.PIPE, stderr=terminal, env=environment, cwd=tmp_path
    )
    assert b"left:" in os.read(screen, 4096)
    assert strict(done.stdout)["kernel_calls"] == 300
