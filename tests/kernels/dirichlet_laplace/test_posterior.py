import csv
import json

import mpmath
import numpy as np
import pytest

from gir import UsageError
from gir_kernels.dirichlet_laplace import fit

# Computed apart from this project, in two ways.
MEDIANS = [(0.5, 1, 0.0370), (0.5, 3, 2.1506), (0.01, 4, 2.4359), (0.01, 4.5, 3.7910)]
MEDIANS += [(0.01, 6, 5.5514), (0.001, 5, 4.3159), (0.001, 10, 9.6907)]


@pytest.mark.parametrize(("a", "y", "median"), MEDIANS)
def test_the_reference_medians(a, y, median):
    assert fit([y, -y, 0], a).median == pytest.approx([median, -median, 0], abs=1e-4)


@pytest.mark.parametrize(("a", "y"), [(1e-6, 6.5), (1, 2), (3, 1), (300, 8), (0.2, 55), (0.5, 1e6)])
def test_against_mpmath(a, y):
    def density(t):
        return t ** ((a - 1) / 2) * mpmath.besselk(1 - a, mpmath.sqrt(2 * t)) / scale

    def excess(t):
        return mpmath.npdf(t - y) + mpmath.npdf(t + y) - 2 * mpmath.npdf(y)

    def integral(f, low=0):
        points = [max(low, y - 10), *(x for x in (1e-6, 1, y) if x > max(low, y - 10)), y + 10]
        return mpmath.quad(lambda t: f(t) * density(t), points, maxdegree=3 if y < 1e3 else 5)

    scale, result = 2 ** mpmath.mpf((1 + a) / 2) * mpmath.gamma(a), fit([y], a)
    # Taking the likelihood at 0 out of the integral takes the prior's pole with it.
    if a < 1e-3:
        total = (
            mpmath.npdf(y)
            + integral(excess)
            - 2 * mpmath.npdf(y) * mpmath.quad(density, [y + 10, mpmath.inf])
        )
    else:
        total = integral(lambda t: mpmath.npdf(t - y) + mpmath.npdf(t + y))
    shift = integral(lambda t: t * (mpmath.npdf(t - y) - mpmath.npdf(t + y))) / total
    assert result.mean[0] == pytest.approx(float(shift), abs=1e-3)
    for value, above in ((result.median[0], 0.5), (result.upper[0], 0.025)):
        assert float(integral(lambda t: mpmath.npdf(t - y), value) / total) == pytest.approx(
            above, abs=3e-4
        )


def test_many_observations_are_interpolated_within_tolerance():
    y = np.random.default_rng(1).standard_t(1, 20_000)
    many, few = fit(y, "1/n"), fit(y[:500], 1 / len(y))
    for name in ("median", "mean", "lower", "upper"):
        assert getattr(many, name)[:500] == pytest.approx(getattr(few, name), abs=2e-4)


@pytest.mark.parametrize("algorithm", ["corrected", "alternative"])
def test_the_correct_samplers_agree_with_the_exact_posterior(algorithm):
    y = [0, 1, 3, -6, 1e6]
    exact, sampled = (
        fit(y, 0.5),
        fit(y, 0.5, algorithm=algorithm, chains=20, iterations=3000, seed=1),
    )
    assert sampled.warnings == []
    assert (abs(sampled.mean - exact.mean) < 5 * 1.2 / np.sqrt(sampled.ess)).all()  # sd < 1.2


def test_the_original_warns_and_is_wrong():
    with pytest.warns(UserWarning, match="original algorithm is wrong"):
        sampled = fit([3] * 5, 0.5, algorithm="original", chains=40, iterations=3000, seed=1)
    assert (abs(sampled.mean - fit([3], 0.5).mean) > 5 * 1.2 / np.sqrt(sampled.ess.sum())).all()


def test_poor_mixing_is_warned_of():
    with pytest.warns(UserWarning, match="Mixing is poor"):
        fit([0, 4.5], 0.001, algorithm="corrected", iterations=500, seed=1)


@pytest.mark.parametrize(
    ("y", "a", "message"),
    [
        ([], 1, "y must"),
        ([[1, 2], [3, 4]], 1, "y must"),
        ([1, np.nan], 1, r"y\[1\]"),
        ([1], 0, "a must"),
        ([1], "n", "1/n"),
    ],
)
def test_bad_input(y, a, message):
    with pytest.raises(UsageError, match=message):
        fit(y, a)


def test_the_command_in_every_format(run, tmp_path):
    (tmp_path / "y.csv").write_text("name;y\n=1+1;1,0\n[red];3,0\n")
    words = "fit", "y.csv", "--a", "1/n"
    result = json.loads(run(*words, "--json")[1])
    assert result["median"] == pytest.approx([0.0370, 2.1506], abs=1e-4)
    assert (result["a"], result["labels"]) == (0.5, ["=1+1", "[red]"])
    assert run(*words)[1].splitlines()[-1].split()[:3] == [
        "[red]",
        "3.0000",
        f"{result['median'][1]:.4f}",
    ]
    assert run(*words, "--out", "fit.csv", "--plot", "fit.pdf")[0] == 0
    rows = list(csv.DictReader((tmp_path / "fit.csv").read_text().splitlines()))
    assert (rows[0]["label"], float(rows[1]["median"])) == ("'=1+1", result["median"][1])
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    assert "holds the observations" in run(*words, "--out", "y.csv")[2]
    _, out, errors = run(*words, "--algorithm", "original", "--iterations", 100)
    assert ("ess" in out, "is wrong" in errors, "--seed" in errors) == (True, True, True)
