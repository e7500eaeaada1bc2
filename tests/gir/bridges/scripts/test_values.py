import subprocess
from pathlib import Path

import numpy as np

import gir
from gir.values.batch import part

HERE = Path(__file__).parent


PASTED = {
    "R": (
        ["Rscript"],
        "source('{}/values.R'); constants[c('closure', 'formula')] <- NULL; kernel({}, {})",
    ),
    "m": (
        ["octave-cli", "-qH"],
        "addpath('{}'); values().kernel({}, setfield({}, 'handle', @sin));",
    ),
}


def test_every_value_comes_back_as_it_went_and_can_be_pasted(suffix, write, few_draws):
    """The script's kernel stops at any that does not: in a batch, alone, and after a step."""
    model, kernel = gir.load(HERE / f"values.{suffix}")
    rng = np.random.default_rng(1)
    for size in (1, 1, 1, 12):
        data = model.simulate(rng, params := model.prior(rng, size))
        assert len(kernel(rng, kernel(rng, params, data), data)["mu"]) == size
    # Entries are where the language has them.
    assert data["array"][0, 1, 0, 2] == 14
    assert data["row"].shape == data["column"].shape == (12, 3)
    if suffix == "R":
        assert gir.check(model, kernel, seed=1, iterations=20).verdict != "fail"
    # Both are written into the script's own test of them.
    params, data = (part(x, 0) for x in (params, data))
    data = {key: x for key, x in data.items() if key not in ("closure", "formula", "handle")}
    shown = map(model.prior.notation.written, (params, data))
    program, text = PASTED[suffix]
    ran = subprocess.run(
        [*program, write(f"pasted.{suffix}", text.format(HERE, *shown))], capture_output=True
    )
    assert ran.returncode == 0, ran.stderr


MATRIX = {
    "R": """prior <- function() list(B = matrix(rnorm(6), 2), S = list(0, rnorm(2)))
simulate <- function(params) list()
kernel <- function(params, data) { p <- prior(); p$B[2, 3] <- p$B[2, 3] + 3; p }
listed <- function(params, data) { p <- prior(); p$S[[2]][1] <- p$S[[2]][1] + 3; p }""",
    "m": """function s = sampler()
draw = @(b, c) struct('B', randn(2, 3) + [0 0 0; 0 0 b], 'S', {{0, randn(1, 2) + [c 0]}});
s = struct('prior', @() draw(0, 0), 'simulate', @(params) struct());
s.kernel = @(params, data) draw(3, 0);
s.listed = @(params, data) draw(0, 3);""",
}


def test_findings_use_the_languages_indices(suffix, write, few_draws):
    file = write(f"sampler.{suffix}", MATRIX[suffix])
    wanted = {"R": ("B[2,3]", "S[[2]][1]"), "m": ("B(2,3)", "S{2}(1)")}[suffix]
    for name, label in zip(("kernel", "listed"), wanted, strict=True):
        # The very first sign may be the spread among the entries.
        result = gir.check(*gir.load(f"{file}:{name}"), seed=1, iterations=200, stop_early=False)
        assert label in result.findings[0].message


def test_a_field_of_a_struct_array_is_named_by_its_path(write, few_draws):
    text = """function s = a()
draw = @(shift) struct('g', struct('th', {randn, randn, randn + shift}));
s = struct('prior', @() draw(0), 'simulate', @(params) struct(), 'kernel', @(p, d) draw(3));"""
    result = gir.check(*gir.load(write("a.m", text)), seed=1, iterations=200, stop_early=False)
    assert result.findings[0].message.startswith("g(3).th is larger")


def test_a_step_gets_what_the_step_before_returned_and_not_the_priors_form(write, few_draws):
    """Numbers index otherwise than logicals do, so the prior's form would hide this slip."""
    text = """prior <- function() list(keep = runif(3) < 0.5, x = rnorm(2))
simulate <- function(params) list()
sweep <- list(
  keep = function(params, data) list(keep = rbinom(3, 1, 0.5) + 0, x = matrix(rnorm(2))),
  next_one = function(params, data) stop(typeof(params$keep), " ", class(params$x)[1]))"""
    with np.testing.assert_raises_regex(gir.UsageError, "double matrix"):
        gir.check(*gir.load(write("a.R", text) + ":sweep"), seed=1)


def test_a_named_vector_is_read_by_name_and_each_chain_may_update_other_variables(write):
    text = """prior <- function() c(mu = rnorm(1), tau = rexp(1))
simulate <- function(params) rnorm(1, params["mu"])
log_likelihood <- function(params, data) dnorm(data, params["mu"], log = TRUE)
kernel <- function(params, data) {
  stopifnot(is.numeric(params), identical(names(params), c("mu", "tau")))
  mu <- rnorm(1, data / 2, sqrt(1 / 2))
  list(c(tau = rexp(1), mu = mu), c(mu = mu), list())[[sample(3, 1)]]
}"""
    result = gir.check(*gir.load(write("a.R", text)), seed=1, iterations=1500)
    assert result.passed
    assert {"mu", "tau", "log_likelihood"} <= {row.g for row in result.table}


def test_a_kernel_in_python_for_a_model_in_a_script(suffix):
    model, _ = gir.load(f"{HERE}/faults.{suffix}:gibbs", fault="none")

    def kernel(rng, params, data):
        return {"mu": rng.normal(data["y"] / 2, 1.5), "nu": rng.normal()}

    assert "mu" in gir.check(model, kernel, seed=1).findings[0].variables
