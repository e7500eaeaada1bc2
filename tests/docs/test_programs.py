"""The examples of docs/programs.md, each against the real program."""

import re
from pathlib import Path

import pytest

import gir
from tests.gir.bridges.scripts.conftest import require

DOCS = Path(__file__).parents[2] / "docs"
SCRIPTS = {"normal_fit.R": (), "normal_fit.m": (), "jags.R": ["rjags"], "mcmcpack.R": ["MCMCpack"]}


def calibrated(name, fits):
    return gir.calibrate(*gir.load(f"{DOCS}/examples/{name}"), seed=1, fits=fits)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script(script):
    require(script[-1], *SCRIPTS[script])
    assert calibrated(f"{script}:fit", 100).verdict == "pass"
    assert calibrated(f"{script}:wrong", 100).verdict == "fail"


def test_a_packages_default_seed_is_named():
    require("R", "MCMCpack")
    assert "repeats its random numbers" in calibrated("mcmcpack.R:unseeded", 100).summary


def test_stan(slow, tmp_path):
    require("R", "rstan")
    # Both versions from one interpreter, so that the model is compiled once.
    script = f"""source("{DOCS}/examples/stan.R")
either <- function(data) if (file.exists("{tmp_path}/wrong")) wrong(data) else fit(data)"""
    (tmp_path / "both.R").write_text(script)
    pair = gir.load(f"{tmp_path}/both.R:either")
    assert gir.calibrate(*pair, seed=1, fits=100).verdict == "pass"
    (tmp_path / "wrong").touch()
    assert gir.calibrate(*pair, seed=1).verdict == "fail"


def test_the_page_quotes_the_examples_that_are_run():
    examples = "".join(path.read_text() for path in (DOCS / "examples").glob("*.*"))
    blocks = re.findall(
        r"```(?:python|r|matlab)\n(.*?)```", (DOCS / "programs.md").read_text(), re.S
    )
    assert blocks
    assert [part for block in blocks for part in block.split("\n\n") if part not in examples] == []
