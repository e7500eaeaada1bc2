import os
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gir_kernels import variates
from gir_kernels.variates import (
    compiled,
    gig,
    inverse_gaussian,
    log_gamma,
    log_gig,
    log_inverse_gaussian,
)

N = 100_000
LEVEL = 1e-6


def log_gig_cdf(p, log_c):
    """The law of log(X/2) for X ~ giG(p, 1, 4c), by summing its density on a fine grid."""

    def log_density(t):
        with np.errstate(over="ignore"):
            return p * t - np.exp(t) - np.exp(log_c - t)

    t = np.linspace(min(log_c, 0) - 100, max(log_c, 0) + 100, 200_001)
    for _ in range(4):
        h = log_density(t)
        inside = np.flatnonzero(h >= h.max() - 40)
        t = np.linspace(t[max(inside[0] - 1, 0)], t[min(inside[-1] + 1, len(t) - 1)], len(t))
    weights = np.exp(log_density(t) - log_density(t).max())
    return lambda x: np.interp(x, t, (weights.cumsum() - weights / 2) / weights.sum())


def fit_of(drawn_p, p, log_c):
    draws = log_gig(np.random.default_rng(1), drawn_p, 0.0, log_c + np.log(4), N) - np.log(2)
    return stats.kstest(draws, log_gig_cdf(p, log_c)).pvalue


def around(x):
    return [np.nextafter(x, -np.inf), x, np.nextafter(x, np.inf)]


ORDERS = [0, 1e-3, 0.2, *around(0.5), 0.75, 0.99, *around(1), 2.5, *around(4), 999]
EDGE = compiled.SMALL_LOG_C


@pytest.mark.parametrize("q", ORDERS)
def test_every_path_and_both_sides_of_each_boundary(q):
    assert compiled.LARGEST_TILTED_Q in ORDERS
    for log_c in (-3000, -30, EDGE - 1e-9, EDGE + 1e-9, 2, 20):
        assert fit_of(-q, -q, log_c) > LEVEL, log_c
    assert fit_of(q, q, -1) > LEVEL


def test_the_comparison_sees_a_slightly_wrong_order():
    assert fit_of(-0.95, -0.99, -30) < LEVEL


@pytest.mark.parametrize("p", [-2.5, -0.99, -0.5, 0.1, 30])
def test_against_scipy(p):
    rng, a, b = np.random.default_rng(2), 3.0, 0.7
    theirs = stats.geninvgauss.rvs(
        p, np.sqrt(a * b), scale=np.sqrt(b / a), size=N, random_state=rng
    )
    assert stats.ks_2samp(gig(rng, p, a, b, N), theirs).pvalue > LEVEL


@pytest.mark.parametrize("p", [-99, -2.5, -0.999, -0.5, 0, 0.3])
@pytest.mark.parametrize("log_b", [-1e5, -700, -5, 0, 14])
def test_mean_logarithm_against_mpmath(p, log_b):
    omega = mpmath.exp(mpmath.mpf(log_b) / 2)
    with mpmath.workdps(40):
        h = mpmath.mpf("1e-12")
        slope = mpmath.log(mpmath.besselk(p + h, omega) / mpmath.besselk(p - h, omega)) / (2 * h)
    draws = log_gig(np.random.default_rng(3), p, 0.0, log_b, N)
    assert abs(draws.mean() - float(slope) - log_b / 2) < 5 * stats.sem(draws)


@pytest.mark.parametrize("p", [-0.5, -0.99, 7])
def test_both_sides_of_the_point_mass_limit(p):
    for log_c in (compiled.POINT_LOG_C - 1, compiled.POINT_LOG_C + 1, 1e6):
        draws = log_gig(np.random.default_rng(4), p, 0.0, log_c + np.log(4), 100)
        assert draws == pytest.approx(log_c / 2 + np.log(2), rel=1e-14)


def test_each_draw_has_its_own_parameters():
    p, log_c = np.array([-0.99, -0.6, -0.5, 0.1, 3]), np.array([-9, -3, 0, 1, 2])
    draws = log_gig(np.random.default_rng(5), p, 0.0, log_c + np.log(4), (N, 5)) - np.log(2)
    for j in range(5):
        assert stats.kstest(draws[:, j], log_gig_cdf(p[j], log_c[j])).pvalue > LEVEL


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda rng: inverse_gaussian(rng, 2.0, 3.0, N), stats.invgauss(2 / 3, scale=3)),
        (lambda rng: inverse_gaussian(rng, 1e16, 1.0, N), stats.levy()),
        (lambda rng: inverse_gaussian(rng, np.inf, 1.0, N), stats.levy()),
        (lambda rng: gig(rng, 0.2, 4.0, 0.0, N), stats.gamma(0.2, scale=0.5)),
        (lambda rng: gig(rng, -3.0, 0.0, 4.0, N), stats.invgamma(3, scale=2)),
        (lambda rng: log_gamma(rng, 0.001, N), stats.loggamma(0.001)),
    ],
)
def test_named_laws_and_limits(draw, law):
    assert stats.kstest(draw(np.random.default_rng(6)), law.cdf).pvalue > LEVEL


def test_broadcasting_and_seeds():
    def draw():
        return gig(np.random.default_rng(7), [[-1], [2]], 1, np.array([1.0, 2, 3])[::-1])

    assert draw().shape == (2, 3)
    assert np.array_equal(draw(), draw())
    assert isinstance(gig(np.random.default_rng(7), -1, 1, 1), float)
    assert gig(np.random.default_rng(7), -1, 1, []).shape == (0,)


GRID = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize(
    "logs", [1, [1, 2], GRID, GRID.T, GRID[:, ::2], GRID.astype("f4"), np.broadcast_to(1.0, 4)]
)
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, logs, size: log_gig(rng, -2.5, 0.3, logs, size),
        lambda rng, logs, size: log_gig(rng, -2.5, logs, 0.3, size),
        lambda rng, logs, size: log_inverse_gaussian(rng, logs, 0.25, size),
    ],
)
def test_one_array_of_any_layout_draws_as_it_does_with_a_size(draw, logs):
    before = np.array(logs)
    short, sized = (draw(np.random.default_rng(7), logs, size) for size in (None, before.shape))
    assert type(short) is type(sized)
    assert np.array_equal(short, sized)
    assert np.array_equal(logs, before)


def test_an_error_names_the_draw_and_its_parameters():
    with pytest.raises(ValueError, match="draw 2 has p = -1, a = 3, b = 0 "):
        gig(np.random.default_rng(8), -1.0, 3.0, [1, 2, 0])


def test_runs_with_numba_switched_off():
    code = "from gir_kernels.variates import gig; import numpy; "
    code += "assert gig(numpy.random.default_rng(), -1.0, 1, 1) > 0"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 0


@pytest.mark.parametrize(
    "bad",
    [(np.nan, 1, 1), (np.inf, 1, 1), (1, -1, 1), (1, 0, 1), (-1, 1, 0), (0, 1, 0), (1, 1, np.inf)],
)
def test_invalid_parameters_raise(bad):
    with pytest.raises(ValueError, match="giG"):
        gig(np.random.default_rng(8), *bad)


@pytest.mark.parametrize("bad", [(0, 1), (-1, 1), (1, 0), (np.nan, 1)])
def test_invalid_inverse_gaussian_raises(bad):
    with pytest.raises(ValueError, match="mean > 0"):
        inverse_gaussian(np.random.default_rng(8), *bad)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.floats(-1e12, 1e12), st.floats(-1e9, 1e9), st.floats(-1e9, 1e9))
def test_any_valid_parameters_give_finite_draws(p, log_a, log_b):
    assert np.isfinite(log_gig(np.random.default_rng(9), p, log_a, log_b, 20)).all()


@pytest.mark.usefixtures("slow")
def test_runs_when_no_cache_folder_can_be_made(tmp_path):
    # Files stand where the folders would go, which stops root as well.
    source = Path(variates.__file__).parent
    shutil.copytree(source, tmp_path / "variates", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "variates" / "__pycache__"
    blocked.touch()
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    code = "import variates, numpy; assert variates.gig(numpy.random.default_rng(), -1, 1, 1) > 0"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | folders)
    assert done.returncode == 0
