"""Scripts as their authors write them, and the options of the commands."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gir
from gir.bridges.scripts import languages
from gir.output.json import as_json

ROOT = Path(__file__).parents[4]
EXAMPLE = ROOT / "docs" / "examples" / "dirichlet_laplace"
NORMAL = """prior <- function() list(mu = rnorm(1))
simulate <- function(params) list(y = rnorm(1, params$mu))
kernel <- function(params, data) list(mu = rnorm(1, data$y / 2, sqrt(1 / 2)))
"""
# Each has a design that it draws on loading, and a helper in another file.
PROJECTS = {
    "R": {
        "code/sampler.R": """rm(list = ls()); closeAllConnections()
n <- 2
source(file.path("lib", "helper.R"))
x <- runif(n, 1, 2)
prior <- function() list(mu = rnorm(1))
simulate <- function(params) list(y = rnorm(n, params$mu * x))
kernel <- function(params, data) list(mu = normal(sum(x * data$y), 1 + sum(x^2)))
if (sys.nframe() == 0) stop("only when it is run alone")""",
        "code/lib/helper.R": "normal <- function(h, p) rnorm(1, h / p, p^-0.5)\n",
    },
    "m": {
        "code/sampler.m": """function s = sampler(scale = 1, n = 2)
addpath(fullfile(fileparts(mfilename('fullpath')), 'lib'));
x = scale + rand(n, 1);
s.prior = @() struct('mu', randn);
s.simulate = @(params) struct('y', params.mu * x + randn(n, 1));
s.kernel = @(params, data) struct('mu', helper(x' * data.y, 1 + x' * x));""",
        "code/lib/helper.m": "function x = helper(h, p)\nx = h / p + randn / sqrt(p);\n",
    },
}


def test_the_papers_sampler_fails_soon_and_its_correction_does_not(suffix):
    model, original = gir.load(f"{EXAMPLE}.{suffix}:original")
    assert gir.check(model, original, seed=1, iterations=300).verdict == "fail"
    corrected = gir.Sweep(**{name: original.steps[name] for name in ("phi", "tau", "psi")})
    assert gir.check(model, corrected, seed=1, iterations=800).passed
    functions = model.prior, model.simulate, *original.steps.values()
    assert {f.language for f in functions} == {{"R": "R", "m": "Octave"}[suffix]}


def test_a_kernel_that_seeds_itself_is_named(write, suffix):
    sources = {
        "R": NORMAL + "kernel <- function(params, data) {\n"
        "set.seed(1); list(mu = rnorm(1, data$y / 2, sqrt(1 / 2)))}",
        "m": """function s = seeded()
s.prior = @() struct('mu', randn);
s.simulate = @(params) struct('y', params.mu + randn);
s.kernel = @kernel;
function new = kernel(params, data)
randn('state', 1);
new = struct('mu', data.y / 2 + randn / sqrt(2));""",
    }
    result = gir.check(*gir.load(write(f"seeded.{suffix}", sources[suffix])), seed=1)
    assert "repeats its random numbers" in result.findings[0].message


@pytest.mark.parametrize("suffix", ["R"], indirect=True)
@pytest.mark.usefixtures("slow")
def test_explain_gives_the_corrected_order(run, suffix):
    words = f"{EXAMPLE}.R:original", "--seed=1", "--iterations=800", "--json", "--report=page.html"
    status, out, _ = run("explain", *words)
    assert (status, json.loads(out)["suggested_order"]) == (1, ["phi", "tau", "psi"])
    assert "phi, tau, psi" in Path("page.html").read_text()


@pytest.mark.usefixtures("slow")
def test_a_project_with_settings_two_jobs_and_a_checkpoint(run, write, suffix):
    script, helper = (write(*each) for each in PROJECTS[suffix].items())
    words = "check", script, "--set=n=3", "--iterations=500", "--seed=1", "--json"
    status, out, _ = run(*words, "--jobs=2", "--checkpoint=state.npz")
    alone = gir.check(*gir.load(script, n=3), seed=1, iterations=500)
    assert (status, json.loads(out)) == (0, json.loads(as_json(alone)))
    assert re.search(r"y[\[(]3", out)
    write(helper, Path(helper).read_text() + "# Only a comment.\n")
    assert "source of the sampler or model changed" in run(*words, "--checkpoint=state.npz")[2]


def test_a_checkpoint_from_python_goes_on_until_a_sourced_file_changes(write, few_draws):
    write("part1.R", "unused <- 1")
    script = write("a.R", f"source(paste0('part', 1, '.', 'R'))\n{NORMAL}")
    for calls in (200, 300):
        result = gir.check(*gir.load(script), seed=1, iterations=calls, checkpoint="state.npz")
        assert result.kernel_calls == calls
    write("part1.R", "unused <- 2")
    with pytest.raises(gir.UsageError, match="source"):
        gir.check(*gir.load(script), iterations=400, checkpoint="state.npz")


def test_chains_and_generators_are_independent_and_follow_the_seed(write, suffix):
    text = {
        "R": NORMAL + "prior <- function() list(u = runif(2))",
        "m": "function s = sampler()\ns.simulate = @(p) 0; s.kernel = @(p, d) p;\n"
        "s.prior = @() struct('u', [rand, randn, rande, randg(2), randp(1e6)]);",
    }
    model, _ = gir.load(write(f"sampler.{suffix}", text[suffix]))
    a, b, c = (model.prior(np.random.default_rng(seed), 1000)["u"] for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    correlations = np.corrcoef(np.hstack([a[1:], a[:-1], c[1:]]).T)
    assert abs(np.triu(correlations, 1)).max() < 5 / np.sqrt(1000)


def test_steps_that_share_a_global_run_one_chain_at_a_time(run, write, few_draws):
    text = """gibbs <- list(
  first = function(params, data) { centre <<- data$y / 2; list() },
  second = function(params, data) list(mu = rnorm(1, centre, sqrt(1 / 2))))"""
    status, _, errors = run(
        "check", write("a.R", NORMAL + text) + ":gibbs", "--iterations=400", "--seed=1"
    )
    assert (status, "`<<-` at a.R:5" in errors) == (0, True)


def test_a_kernel_that_sets_the_seed_is_told_so(run, write, few_draws):
    """It fails before it is ever called twice in a row."""
    text = "kernel <- function(params, data) { set.seed(1); list(mu = data$y / 2 + rnorm(1)) }"
    status, _, errors = run("check", write("a.R", NORMAL + text), "--seed=1", "--iterations=300")
    assert (status, "seems to set the seed" in errors) == (1, True)


def test_advice_is_in_r_and_can_be_followed(run, write):
    text = """build <- function(told = FALSE) list(
  prior = function() c(prior(), calls = 0), simulate = simulate,
  kernel = function(params, data) c(kernel(params, data), calls = params$calls + 1),
  gir_options = if (told) list(ignore = "calls",
    test_functions = list(g = function(params, data) params$mu)))"""
    words = "check", write("a.R", NORMAL + text) + ":build", "--seed=1", "--iterations=500"
    assert "gir_options <- list(ignore = c('calls'))" in run(*words)[1]
    assert run(*words, "--set=told=TRUE")[0] == 0


@pytest.mark.usefixtures("slow")
def test_compiled_code_and_packages(write):
    write("a.R", "")
    present = "quit(status = !all(c('Rcpp', 'Matrix') %in% .packages(TRUE)))"
    if subprocess.run(["Rscript", "-e", present]).returncode:
        pytest.skip("install r-cran-rcpp and r-cran-matrix")
    write(
        "draw.cpp",
        "#include <Rcpp/Lightest>\n// [[Rcpp::export]]\n"
        'double draw(double mean) { Rprintf(""); return R::rnorm(mean, sqrt(0.5)); }\n',
    )
    text = """Sys.setenv(MAKEFLAGS = "CXXFLAGS=-O0 CXX14FLAGS=-O0"); Rcpp::sourceCpp("draw.cpp")
X <- Matrix::sparseMatrix(1:2, 2:1, x = 1:2)
kernel <- function(params, data) { stopifnot(identical(data$X, X)); list(mu = draw(data$y / 2)) }
simulate <- function(params) list(y = rnorm(1, params$mu), X = X)"""
    assert gir.check(*gir.load(write("a.R", NORMAL + text)), seed=1, iterations=800).passed


@pytest.mark.parametrize(
    ("name", "text", "settings", "message"),
    [
        ("a.R:gibs", NORMAL, {}, "unknown name 'gibs'.*choices: kernel"),
        ("a.R", NORMAL.replace("simulate", "sim"), {}, "must define simulate <- function"),
        ("a.R", NORMAL.replace("params, data", "data, params"), {}, "the right form is"),
        ("a.R", NORMAL + "n <- 1", {"m": 2}, "unknown setting 'm'; choices: n"),
        ("a.R", NORMAL + "n <- 1; n <- 3", {"n": 2}, "assigns n again"),
        ("a.R", NORMAL + "x <- )", {}, "a.R:4:6: unexpected"),
        ("a.R", NORMAL + "library(absent)", {}, "at line 4:\nthere is no package"),
        ("a.R", "quit()", {}, "exit status 0 while loading"),
        ("a.m", "x = 1;", {}, "must begin as a function"),
        ("a.m", "function s = a()\ns.prior = @() 1;", {}, "field simulate"),
        ("a.m", "function s = a(m, n)\n", {"n": 1}, "set m too"),
        ("a.m", "function s = a()\ns = (;", {}, "parse error near line 2"),
    ],
)
def test_a_bad_script_gets_its_cause(write, name, text, settings, message):
    write(name.split(":")[0], text)
    with pytest.raises(gir.UsageError, match=message):
        gir.load(name, **settings)


def test_a_missing_interpreter_or_file_is_named(run, monkeypatch):
    assert "there is no file absent.R" in run("check", "absent.R:gibbs")[2]
    Path("wide.R").write_text(NORMAL, "utf-16")
    assert "wide.R is in UTF-16" in run("check", "wide.R")[2]
    monkeypatch.setenv("PATH", "")
    assert "apt-get install r-base-core" in run("check", f"{EXAMPLE}.R:original")[2]
    assert "apt-get install octave" in run("check", f"{EXAMPLE}.m:original")[2]


def test_load_takes_whatever_the_command_does():
    model, sweep = gir.load("original", n=3)
    assert (type(model), list(sweep.steps)) == (gir.Model, ["psi", "tau", "phi"])


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.mark.usefixtures("slow")
def test_the_testthat_recipe(write, monkeypatch):
    sampler, *_, recipe = blocks("r.md", "r")
    write("tests/testthat/test-sampler.R", recipe.replace("20000", "600"))
    if subprocess.run(
        ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'testthat')))"]
    ).returncode:
        pytest.skip("install r-cran-testthat")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    for text, status in ((sampler, 0), (sampler.replace("sqrt(v)", "v"), 1)):
        write("tests/testthat/sampler.R", text)
        ran = subprocess.run(
            ["Rscript", "-e", "testthat::test_dir('tests/testthat')"],
            capture_output=True,
            text=True,
        )
        assert (ran.returncode, "FAIL: The kernel" in ran.stdout) == (status, bool(status))
    assert "Repeat with: gir check" in ran.stdout


def test_the_sampler_of_the_octave_page(run, write):
    write("sampler.m", blocks("octave.md", "matlab")[0])
    assert run("check", "sampler.m:gibbs", "--set=n=3", "--iterations=600", "--seed=1")[0] == 0


def test_the_bridge_of_the_protocols_page(write, monkeypatch):
    from dataclasses import replace

    bridge = (
        shutil.which(sys.executable),
        str(Path(write("b.py", blocks("protocol.md", "python")[0])).absolute()),
    )
    toy = replace(languages.R, name="Toy", suffixes=(".toy",), command=bridge)
    monkeypatch.setattr(languages, "LANGUAGES", [toy])
    text = """from random import gauss
prior = lambda: {"mu": gauss(0, 1)}
simulate = lambda params: {"y": [gauss(params["mu"], 1) for _ in range(3)]}
right = lambda params, data: {"mu": gauss(sum(data["y"]) / 4, 1 / 2)}
wrong = lambda params, data: {"mu": gauss(sum(data["y"]) / 4, 1 / 4)}"""
    write("a.toy", text)
    verdicts = [
        gir.check(*gir.load(f"a.toy:{k}"), seed=1, iterations=600).verdict
        for k in ("right", "wrong")
    ]
    assert verdicts == ["pass", "fail"]
