"""A right sampler of a random model is exact, and a planted slip is found in its own step."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gir

pytestmark = pytest.mark.usefixtures("quick")
some = settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
seeds, slips = st.integers(0, 2**31), st.sampled_from([0, 0, 1e-4, 0.02, -0.4])


def gaussian(rng, size):
    """x ~ N(m, S), y ~ N(Ax, I); and a draw of x[at] that ignores x[out]."""
    root = np.tril(rng.normal(size=(size, size)), -1) + np.diag(np.exp(rng.normal(size=size)))
    m, A = 3 * rng.normal(size=size), rng.normal(size=(2, size))
    precision = np.linalg.inv(root @ root.T)
    cov = np.linalg.inv(precision + A.T @ A)

    def draw(at, out=(), slip=0.0, of_mean=False):
        rest = [k for k in range(size) if k not in (*at, *out)]
        slope = cov[np.ix_(at, rest)] @ np.linalg.inv(cov[np.ix_(rest, rest)])
        spread = np.linalg.cholesky(cov[np.ix_(at, at)] - slope @ cov[np.ix_(rest, at)])

        def step(rng, params, data):
            x, mean = params["x"], cov @ (precision @ m + A.T @ data["y"])
            noise = rng.normal(slip * of_mean, (1 + slip * (not of_mean)) ** 0.5, len(at))
            x[at] = mean[at] + slope @ (x[rest] - mean[rest]) + spread @ noise
            return {"x": x}

        return step

    prior = lambda rng: {"x": m + root @ rng.normal(size=size)}  # noqa: E731
    return gir.Model(prior, lambda rng, p: {"y": rng.normal(A @ p["x"])}), draw


@some
@given(seeds, st.integers(2, 4), slips, st.booleans(), st.booleans())
def test_blocks_of_a_gaussian(seed, size, slip, of_mean, in_one_function):
    rng = np.random.default_rng(seed)
    model, draw = gaussian(rng, size)
    blocks = [x.tolist() for x in np.array_split(rng.permutation(size), rng.integers(1, size + 1))]
    bad = rng.integers(len(blocks))
    steps = {f"x{k}": draw(at, (), slip * (k == bad), of_mean) for k, at in enumerate(blocks)}
    sweep = gir.Sweep(**steps)
    proof = gir.certify(
        model, (lambda *state: sweep(*state)) if in_one_function else sweep, seed=seed
    )
    assert proof.verdict == ("fail" if slip else "pass")
    assert proof.faulty_steps == ([] if not slip else ["kernel" if in_one_function else f"x{bad}"])


@some
@given(seeds, st.permutations("abc"), slips)
@pytest.mark.usefixtures("slow")
def test_a_collapsed_gaussian_in_any_order(seed, order, slip):
    model, draw = gaussian(np.random.default_rng(seed), 3)
    steps = {"a": draw([0], [1], slip), "b": draw([1]), "c": draw([2])}
    proof = gir.certify(model, gir.Sweep(**{name: steps[name] for name in order}), seed=seed)
    valid = "ab" in "".join(order)
    assert proof.verdict == ("fail" if slip else "pass" if valid else "inconclusive")
    assert slip or valid or "ab" in "".join(proof.suggested_order)


# The prior, the simulator, and the posterior's parameters.
CONJUGATE = [
    ("beta", lambda r, x, n: r.binomial(n, x), lambda a, b, y, n: (a + y, b + n - y)),
    ("beta", lambda r, x, n: r.negative_binomial(n, x), lambda a, b, y, n: (a + n, b + y)),
    ("gamma", lambda r, x, n: r.poisson(n * x), lambda a, b, y, n: (a + y, 1 / (1 / b + n))),
    ("gamma", lambda r, x, n: r.gamma(n, 1 / x), lambda a, b, y, n: (a + n, 1 / (1 / b + y))),
]


@some
@given(seeds, st.sampled_from(CONJUGATE), st.floats(0.7, 20), st.floats(0.7, 20), slips)
def test_a_conjugate_model(seed, family, a, b, slip):
    name, simulate, posterior = family
    n = 1 + seed % 9

    def kernel(rng, params, data):
        first, second = posterior(a, b, data["y"], n)
        return {"x": getattr(rng, name)(first * (1 + slip), second)}

    model = gir.Model(
        lambda rng: {"x": getattr(rng, name)(a, b)}, lambda rng, p: {"y": simulate(rng, p["x"], n)}
    )
    assert gir.certify(model, kernel, seed=seed).verdict == ("fail" if slip else "pass")
