"""Files that R, JAGS and Octave write now, and ArviZ's objects."""

import shutil
import subprocess

import numpy as np
import pytest

import gir
from gir.files.draws import read_draws
from gir.files.observations import read_observations
from tests.gir.files.layouts import assert_read_back, draws, frame

MU, THETA = draws(1, 3, 40)
R = """
library(coda); library(posterior)
d <- read.csv("draws.csv", check.names = FALSE)
m <- as.matrix(d[-1]); one <- m[1:40, ]
chains <- mcmc.list(lapply(1:3, function(k) mcmc(m[d$chain == k, ])))
saveRDS(one, "1 matrix"); saveRDS(t(one), "1 transposed"); saveRDS(chains[[1]], "1 mcmc")
saveRDS(lapply(1:40, function(i) one[i, ]), "1 named vectors")
state <- function(i) list(mu = one[[i, 1]], theta = t(matrix(one[i, -1], 2)))
saveRDS(lapply(1:40, state), "1 states")
saveRDS(d, "3 data frame", compress = "xz"); saveRDS(d, "3 ascii", ascii = TRUE)
saveRDS(chains, "3 mcmc.list", compress = FALSE); saveRDS(as.array(chains), "3 coda array")
saveRDS(setNames(lapply(chains, unclass), paste0("chain", 1:3)), "3 nimble", version = 2)
for (kind in c("array", "df", "matrix", "list", "rvars"))
  saveRDS(get(paste0("as_draws_", kind))(chains), paste("3 draws", kind))
write.csv(as_draws_df(chains), gzfile("3 gzipped"))
write.csv2(d, "3 csv2"); write.table(d, "3 table")
long <- as.data.frame.table(unclass(as_draws_array(chains)), responseName = "value")
saveRDS(long, "3 long rds"); write.csv(long, "3 long csv")
f <- function(x) x; n <- 5L; y <- c(1.5, 2)
save(chains, f, n, y, file = "3 workspace", compress = "bzip2"); save(d, m, file = "two")
odd <- data.frame(x = c(1.5, NA, NaN), k = c(NA, 2L, 0L), on = c(TRUE, FALSE, NA))
odd$z <- factor(c(2, 7, 2))
saveRDS(odd, "odd rds"); write.csv(odd, "odd csv")
saveRDS(data.frame(gene = c("a", "b", "TOTAL"), z = c(1.5, 2, 3.5)), "genes")
z <- c(a = 1.5, b = 2, Total = 3.5); saveRDS(z, "named"); save(z, file = "saved")
saveRDS(data.frame(z), "row names")
saveRDS(array(m, c(40, 3, 5), list(NULL, paste0("chain:", 1:3), colnames(m))), "3 rstan array")
saveRDS(list(mu = one[, 1], z = lapply(1:40, function(i) new.env())), "objects")
saveRDS(setNames(c(1.5, 2), c(rawToChar(as.raw(c(195, 229, 237))), "b")), "cp1251")
saveRDS(weight_draws(as_draws_array(chains), rep(c(1, 0), 60)), "weighted array")
write.csv(weight_draws(as_draws_df(chains), rep(c(1, 0), 60)), "weighted csv")
saveRDS(structure(one, weights = runif(40)), "weights as an attribute")
library(rjags)
code <- "model { mu ~ dnorm(0, 1); for (i in 1:2) { for (j in 1:3) { z[i, j] ~ dnorm(mu, 1) } } }"
seeds <- lapply(1:2, function(k) list(.RNG.name = "base::Wichmann-Hill", .RNG.seed = k))
start <- function() jags.model(textConnection(code), inits = seeds, n.chains = 2)
saveRDS(jags.samples(start(), c("mu", "z"), 50), "mcarray")
write.csv(as.matrix(coda.samples(start(), c("mu", "z"), 50), TRUE, TRUE), "rjags csv")
"""
OCTAVE = """
d = dlmread('draws.csv', ',', 1, 0); all_mu = reshape(d(:, 2), 40, 3);
all_theta = permute(reshape(d(:, 3:6), 40, 3, 2, 2), [1 4 3 2]);
n = 5; name = 'a run'; f = @(x) x + n; prior = [0 1]; steps = 1:3;
on = true; e = eye(2); sp = speye(2);
mu = all_mu(:, 1); theta = permute(all_theta(:, :, :, 1), [2 3 1]);
for i = 1:40, each(i).mu = mu(i); each(i).theta = theta(:, :, i); end
out.mu = all_mu; out.theta = all_theta; out.settings.seed = int32(1);
for k = 1:3, cells{k} = struct('mu', all_mu(:, k), 'theta', all_theta(:, :, :, k)); end
for kind = {'-text', '-v7', '-v6', '-hdf5'}
  save(kind{1}, ['1 plain' kind{1}], 'mu', 'theta', 'n', 'name', 'prior', 'steps', 'on', 'e', 'sp');
  save(kind{1}, ['1 struct array' kind{1}], 'each');
  save(kind{1}, ['3 struct' kind{1}], 'out'); save(kind{1}, ['3 cells' kind{1}], 'cells');
end
save('-zip', '1 zipped', 'f', 'mu', 'theta'); save('-v4', 'four', 'mu');
save('-binary', 'binary', 'mu');
save('-text', 'column', 'mu'); save('-ascii', 'ragged', 'mu', 'd');
randn('state', 1); mu = randn(500, 1); y = mu + randn(500, 1); both = [mu y];
save('-ascii', 'stacked', 'mu', 'y'); save('-ascii', 'with a setting', 'n', 'mu', 'y');
save('-ascii', 'side by side', 'both');
"""
JAGS = """load dic
model in model.bug
data in data.R
compile, nchains(2)
initialize
monitor mu
monitor pD
monitor mu, type(mean)
update 50
monitor deviance
update 50
coda *
exit
"""


def made(factory, program, package, words, files):
    if not shutil.which(program):
        pytest.skip(f"{program} is absent; install {package}")
    folder = factory.mktemp(program)
    frame(MU, THETA, "chain").to_csv(folder / "draws.csv", index=False)
    for name, text in files.items():
        (folder / name).write_text(text)
    done = subprocess.run([program, *words], cwd=folder, capture_output=True, text=True)
    if "there is no package" in done.stderr:
        pytest.skip("install r-cran-coda, r-cran-posterior and r-cran-rjags")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    return made(tmp_path_factory, "Rscript", "r-base-core", ["write.R"], {"write.R": R})


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    return made(tmp_path_factory, "octave", "octave", ["-qfW", "write.m"], {"write.m": OCTAVE})


@pytest.mark.parametrize(("program", "count"), [("r", 22), ("octave", 17)])
def test_every_way_to_save_draws(request, program, count):
    paths = sorted(request.getfixturevalue(program).glob("[13] *"))
    assert len(paths) == count
    for path in paths:
        print(path.name)
        chains = int(path.name[0])
        assert_read_back([path], MU[:chains], THETA[:chains], 1e-15)


@pytest.mark.parametrize("name", ["odd rds", "odd csv"])
def test_na_is_nan_in_every_type(r, name):
    expected = {"x": [1.5, np.nan, np.nan], "k": [np.nan, 2, 0], "on": [1, 0, np.nan]}
    np.testing.assert_equal(read_draws([r / name])[0].arrays, expected | {"z": [2, 7, 2]})


def test_rjags_arrays_agree_with_its_tables(r):
    arrays, table = (read_draws([r / name])[0] for name in ("mcarray", "rjags csv"))
    assert list(arrays.lengths) == list(table.lengths) == [50, 50]
    np.testing.assert_allclose(arrays.arrays["z"][:, 0, 2], table.arrays["z[1,3]"], 1e-14)


def test_objects_that_cannot_be_read_are_not_passed_over(r):
    assert list(read_draws([r / "objects"])[0].unreadable) == ["z"]


def test_an_assumed_encoding_is_noted(r):
    assert "Windows-1252 was assumed" in read_observations(r / "cp1251").notes[0]


@pytest.mark.parametrize("name", ["weighted array", "weighted csv"])
def test_the_weights_of_the_posterior_package_are_read(r, name):
    logs = read_draws([r / name])[0].arrays[".log_weight"]
    assert np.exp(logs - logs.max()).tolist() == [1, 0] * 60


def test_weights_in_an_attribute_are_not_passed_over(r):
    with pytest.raises(gir.UsageError, match="its attribute weights may weight its rows"):
        read_draws([r / "weights as an attribute"])


def test_one_of_two_objects_is_chosen(r):
    with pytest.raises(gir.UsageError, match=r"both d and m hold mu; choose one, as in .*two:d"):
        read_draws([r / "two"])
    assert_read_back([f"{r / 'two'}:d"], MU, THETA, 1e-15)


def test_fit_reads_their_files(r, octave):
    for name in ("genes", "named", "saved", "row names"):
        column = read_observations(r / name)
        assert (column.values.tolist(), column.labels) == ([1.5, 2], ["a", "b"])
    for name in ("column", "four"):
        np.testing.assert_allclose(read_observations(octave / name).values, MU[0], 1e-15)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stacked", "one below the other"),
        ("with a setting", "one below the other"),
        ("ragged", "save -ascii stacks"),
        ("binary", "-v7"),
    ],
)
def test_what_octave_writes_and_cannot_be_read(octave, run, name, message):
    status, _, errors = run("compare", octave / name, octave / name)
    assert (status, message in errors) == (2, True)


def test_one_matrix_from_save_ascii_is_read(octave, run):
    assert "column 1, column 2" in run("compare", *[octave / "side by side"] * 2)[1]


def test_jags_with_its_extra_files(tmp_path_factory):
    model = "model { mu ~ dnorm(0, 1); y ~ dnorm(mu, 1) }"
    files = {"model.bug": model, "data.R": "y <- 1\n", "run.cmd": JAGS}
    folder = made(tmp_path_factory, "jags", "jags", ["run.cmd"], files)
    assert (folder / "CODAchain0.txt").exists()
    true = [np.loadtxt(folder / f"CODAchain{k}.txt")[:100, 1] for k in (1, 2)]
    for pattern in ("CODAindex.txt", "CODAchain*", "CODA*"):
        sample = read_draws(sorted(folder.glob(pattern)))[0]
        assert (sample.lengths, list(sample.unreadable)) == ([100, 100], ["deviance"])
        np.testing.assert_equal(sample.arrays, {"mu": np.concatenate(true)})


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("reads", "verdict"), [(1, "pass"), (0, "fail")])
def test_arviz_as_an_object_and_as_a_file(run, reads, verdict):
    arviz = pytest.importorskip("arviz", reason="needs arviz")
    mu, noise, other = np.random.default_rng(1).normal(size=(3, 3, 500))
    both = arviz.from_dict(
        prior={"mu": mu[:1]},
        prior_predictive={"y": (mu + noise)[:1]},
        posterior={"mu": (mu if reads else other)[1:]},
        posterior_predictive={"y": (mu + noise)[1:]},
        sample_stats={"lp": noise[1:]},
    )
    result = gir.compare(both, both)
    assert (result.verdict, "2 chains of 500 draws; mu, y" in result.notes[1]) == (verdict, True)
    assert gir.compare({"mu": mu[0]}, both.posterior).verdict == "pass"
    both.to_netcdf("both.nc")
    assert f"{verdict.upper()}: {result.summary}" in run("compare", "both.nc", "both.nc")[1]
