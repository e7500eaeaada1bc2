"""Scripts that define a whole fit."""

import functools
import time
from pathlib import Path

import numpy as np
import pytest

import gir
from gir.guard.time_limit import within
from gir.methods.calibrate.draws import read_draws
from gir.simulators.pilot import run_pilot
from tests.gir.bridges.scripts.conftest import require

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("few_draws")
R_FORMS = "matrices frames frame array arrays draws_last reordered entry_names states lists"
FORMS = [
    *(("R", form, ()) for form in [*R_FORMS.split(), "jags_samples"]),
    *(("R", f"coda_{form}", ["coda"]) for form in ("list", "chains", "fields")),
    *(
        ("R", f"posterior_{form}", ["posterior"])
        for form in ("array", "df", "list", "matrix", "rvars")
    ),
    *(("m", form, ()) for form in ("first", "last", "states", "cells")),
]
MODEL = """prior <- function() list(mu = rnorm(1), nu = rnorm(1))
simulate <- function(params) list(y = rnorm(1, params$mu))
exact <- function(data) list(mu = rnorm(50, data$y / 2, sqrt(0.5)), nu = rnorm(50))
"""


@functools.cache
def loaded(suffix):
    model, fit = gir.load(f"{HERE}/draws.{suffix}:fit")
    return fit, run_pilot(model, 1, 16).layout.forms[0]


def drawn(suffix, form, packages):
    fit, prior = loaded(require(suffix, *packages))
    return read_draws(fit(np.random.default_rng(1), {"form": form}), prior)


@pytest.mark.parametrize(("suffix", "form", "packages"), FORMS)
def test_each_container_gives_the_same_draws_with_its_chains_apart(suffix, form, packages):
    draws = drawn(suffix, form, packages)
    base = np.add.outer([1000, 2000], [100, 200, 300, 400]).ravel()
    assert list(draws.lengths) == [4, 4]
    assert (draws.parts["mu"] - base).tolist() == [1] * 8
    assert (draws.parts["b"] - base[:, None]).tolist() == [[2, 3]] * 8
    assert (draws.parts["B"] - base[:, None, None]).tolist() == [[[4, 6, 8], [5, 7, 9]]] * 8


def test_weighted_draws_keep_their_weights():
    assert np.exp(drawn("R", "weighted", ["posterior"]).log_weights) == pytest.approx(range(1, 9))


def test_a_fit_is_seeded_from_its_generator(write):
    fit = gir.load(write("a.R", MODEL) + ":exact")[1]
    a, b, again = (fit(np.random.default_rng(seed), {"y": 0.0})["mu"] for seed in (1, 2, 1))
    assert (a == again).all() and (a != b).all()


@pytest.mark.parametrize(
    ("fault", "words", "loads"),
    [
        ("stop('singular')", "singular", 1),
        ("quit(status = 3)", "exit status 3", 2),
        ("repeat {}", "had not returned", 2),
    ],
)
def test_the_next_fit_runs_after_one_that_fails(write, monkeypatch, fault, words, loads):
    monkeypatch.setattr("gir.methods.calibrate.fitting.LEAST_PATIENCE", 1.0)
    script = f"""{MODEL}cat("loaded\\n", file = "loads", append = TRUE)
fit <- function(data) {{
  cat("called\\n", file = "calls", append = TRUE)
  if (length(readLines("calls")) == 4) {fault}
  exact(data)
}}"""
    result = gir.calibrate(*gir.load(write("a.R", script) + ":fit"), seed=1, fits=10)
    assert result.fits == len(Path("calls").read_text().split()) == 10
    assert len(Path("loads").read_text().split()) == loads
    assert words in str(result)


@pytest.mark.usefixtures("slow")
def test_loading_again_is_outside_a_fits_time_limit(write):
    script = f"""{MODEL}if (file.exists("again")) Sys.sleep(2)
fit <- function(data) if (data$y) quit() else {{ Sys.sleep(1.5); exact(data) }}"""
    fit, rng = gir.load(write("a.R", script) + ":fit")[1], np.random.default_rng(1)
    with pytest.raises(gir.UsageError, match=r"ended with .*, given data = list\(y = 1\)"):
        fit(rng, {"y": 1.0})
    write("again", "")
    assert len(within(time.time() + 2, lambda: fit(rng, {"y": 0.0}))["mu"]) == 50


def test_a_prior_ratio_that_reads_a_parameter_which_is_left_out_is_refused(write):
    script = f"""{MODEL}fit <- function(data) exact(data)["mu"]
log_prior_ratio <- function(params, data) sum(dnorm(as.numeric(params$nu), log = TRUE))"""
    with pytest.raises(gir.UsageError, match="log_prior_ratio fails without nu"):
        gir.calibrate(*gir.load(write("a.R", script) + ":fit"), seed=1, fits=4)


def test_a_flat_prior_in_octave(write):
    script = """function s = a()
s.prior = @() struct('mu', randn);
s.simulate = @(params) struct('y', params.mu + randn);
s.fit = @(data) struct('mu', data.y + randn(50, 1));"""
    assert gir.calibrate(*gir.load(write("a.m", script) + ":fit"), seed=1).verdict == "fail"
    script += "\ns.log_prior_ratio = @(params, data) -params.mu ^ 2 / 2;"
    result = gir.calibrate(*gir.load(write("a.m", script) + ":fit"), seed=1, fits=60)
    assert result.verdict != "fail" and "were accepted" in str(result)


def test_a_function_builds_the_model_and_the_fit_from_settings(write, run):
    script = f"""{MODEL}build <- function(shift = 0) list(
  prior = prior, simulate = simulate, fit = function(data) lapply(exact(data), `+`, shift)
)"""
    words = "calibrate", write("a.R", script) + ":build", "--seed", 1, "--fits", 40
    assert run(*words, "--set", "shift=2", "--jobs", 2)[0] == 1


@pytest.mark.parametrize(
    ("command", "name", "words"),
    [("check", "exact", "a fit is for gir calibrate"), ("calibrate", "step", "is for gir check")],
)
def test_a_fit_and_a_kernel_are_not_taken_for_each_other(write, run, command, name, words):
    status, _, errors = run(
        command, write("a.R", f"{MODEL}step <- function(params, data) 1") + f":{name}"
    )
    assert status == 2 and words in errors
