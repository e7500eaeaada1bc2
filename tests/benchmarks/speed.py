"""The paper's kernels and their variates, against SciPy and against a gamma draw."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import gir
from gir_kernels.dirichlet_laplace.chains import posterior_draws
from gir_kernels.dirichlet_laplace.study import BLOCK, Cell
from gir_kernels.variates import gig
from tests.benchmarks.common import gamma_draw, heading, process, row, seconds
from tests.models import case

ITERATIONS = 250_000
rng = np.random.default_rng(1)


def scipy_loop(iterations, every_draw, n=5, a=0.5):
    """The corrected kernel, with ψ from numpy's wald unless `every_draw` is SciPy's."""

    def draw(p, b):
        return stats.geninvgauss.rvs(p, np.sqrt(b), scale=np.sqrt(b), random_state=rng)

    psi, phi, tau = np.ones(n), np.ones(n) / n, 1.0
    for _ in range(iterations):
        size = abs(rng.normal(0, np.sqrt(psi) * phi * tau))
        phi = draw(a - 1, 2 * size)
        phi /= phi.sum()
        tau = draw(n * a - n, 2 * (size / phi).sum())
        psi = (
            draw(0.5, (size / phi / tau) ** 2) if every_draw else 1 / rng.wald(phi * tau / size, 1)
        )


def in_gammas(function, count):
    """Timed turn about with the unit, so that a busy machine slows both."""
    pairs = [(seconds(function, 1), gamma_draw()) for _ in range(7)]
    own, unit = np.min(pairs, axis=0)
    return own / count / unit


def whole_check():
    words = "-m", "gir", "check", "corrected", "--seed", 1, "--iterations"
    process(*words, 10)
    time, memory = min(process(*words, ITERATIONS) for _ in range(3))
    row("`check corrected`, 250,000 calls, whole process", f"{time:.1f} s, {memory:.0f} MB")
    row(
        "the same at ten times the calls",
        "{:.0f} s, {:.0f} MB".format(*process(*words, 10 * ITERATIONS)),
    )
    for every_draw, label in ((True, "ψ, φ and τ"), (False, "φ and τ")):
        loop = seconds(lambda every=every_draw: scipy_loop(500, every), 3) * ITERATIONS / 500
        row(
            f"a loop with {label} from `geninvgauss` (from 500 iterations)",
            f"{loop:.0f} s: {loop / time:.0f} times as long",
        )


def single_chain():
    model, kernel = case("corrected")
    cost = in_gammas(lambda: gir.successive_conditional(model, kernel, iterations=10_000), 10_000)
    time = seconds(lambda: gir.successive_conditional(model, kernel, iterations=ITERATIONS), 1)
    row("one chain of 250,000", f"{time:.1f} s; {cost:,.0f} gamma draws an iteration")


def variates():
    size = 200_000
    tiny = np.maximum(2 * abs(rng.laplace(0, rng.gamma(0.01, 2, size))), 1e-300)
    for p, b, label in (
        (-0.99, tiny, "b mostly tiny"),
        (-0.5, 2 * abs(rng.normal(size=size)), "b = 2 × half-normal"),
    ):
        row(
            f"`gig`, p = {p}, {label}",
            f"{in_gammas(lambda p=p, b=b: gig(rng, p, 1, b), size):.2f} gamma draws",
        )
    y = Cell(1000, 100, 4, 0.5, "exact", BLOCK // 1000, 0, 1).data()[1]
    for algorithm in ("corrected", "alternative"):
        costs = [
            in_gammas(
                lambda a=a, name=algorithm: posterior_draws(rng, y, a, name, 500, 250), 500 * y.size
            )
            for a in (0.5, 0.001)
        ]
        row(
            f"`{algorithm}` posterior update, a = 1/2 and 1/n",
            "{:.1f} and {:.1f} gamma draws a coordinate".format(*costs),
        )


def study_and_fit():
    code = "from gir_kernels.dirichlet_laplace.study import Cell; "
    code += "Cell(1000, 100, 4, 0.001, 'corrected', 15, 5000, 1).losses()"
    row("a worker of `tables` at n = 1000", f"{process('-c', code)[1]:.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "y.csv"), rng.standard_t(2, 1_000_000), "%.6f")
        cost = process("-m", "gir", "fit", "y.csv", "--a", "1/n", cwd=folder)
        row("`fit` of a million observations, whole process", "{:.1f} s, {:.0f} MB".format(*cost))
        cost = process("-m", "gir", "tables", "--quick", cwd=folder)
        row("`tables --quick`", f"{cost[0]:.0f} s")


if __name__ == "__main__":
    heading("what", "cost")
    row("a gamma draw, `Generator.standard_gamma(0.5)`", f"{gamma_draw() * 1e9:.0f} ns")
    for part in (whole_check, study_and_fit, single_chain, variates):
        part()
