"""For random arguments, each method of the tape has numpy's refusals, forms, values and masses."""

import copy
import math
import warnings

import numpy as np
import pytest
from scipy import stats

from gir.methods.certify.density import Request, density
from gir.methods.certify.formulas import Formulas, NoDensity
from gir.methods.certify.global_generators import current, diverted
from gir.methods.certify.program import NO_INPUTS, Call, Program
from gir.methods.certify.reasons import Reason, Untraceable
from gir.methods.certify.tape import METHODS, Tape

CASES, DRAWS = 40, 1500
LEVEL = 1e-9  # Of each comparison. There are fewer than 10,000.

REAL = [0, -1.5, 2, 7.25, np.float32(0.5), np.int8(100), [1, -2.0], np.array([[0.5], [3]])]
POSITIVE = [0.3, 1, 2.5, 40, np.int8(100), [0.5, 4], np.array([[1], [3]]), 0, -1, np.inf, np.nan]
CHANCE = [0.2, 0.5, 0.97, np.float32(0.1), [0.1, 0.6], 0, 1, 1.2, -0.1, np.nan]
COUNT = [1, 3, 7, 2.5, 0.9, np.float64(4.7), [2, 5], [2.5, 1], np.array([2.5, 1]), 0, -1, True]
BOUND = [0, 1, 2, 5, -3, 2.5, -2.5, 0.5, [0, 2], [-1.5, 3.5], np.uint8(200), 300, 2**60]
WEIGHTS = [[0.2, 0.5, 0.3], [0.2, 0.2, 0.2], [0.3, 0.6, 1], [1, 0, 0], [0, 0.5, 0.5], [1.0]]
WEIGHTS += [[0.7, 0.7, 0.1], [2, 1, 1], [-0.1, 0.6, 0.5], np.float32([0.1, 0.2, 0.7])]
ITEMS = [3, 1, 0, 3.0, [4, 4, 9], [0.5, 1.5, 2.5], np.arange(6).reshape(2, 3), np.eye(3), []]
COVARIANCE = [[[2, 0.7], [0.7, 1]], np.ones((2, 2)), np.zeros((2, 2)), [[1, 2], [2, 1]], [[1]]]
COVARIANCE += [[[1, 0.5], [0, 1]], [[1, 0], [0, 1e-6]]]
SIZE = [None, None, None, (), 1, 2, (2, 2), (3, 1, 2), 0, 2.0]
FLOAT, AXIS = [np.float64, float, "d", np.float32, int], [0, 0, 1, -1]
PLACED = {"loc": REAL, "scale": POSITIVE}
ARGUMENTS = {
    "beta": {"a": POSITIVE, "b": POSITIVE},
    "binomial": {"n": COUNT, "p": CHANCE},
    "chisquare": {"df": POSITIVE},
    "choice": {"a": ITEMS, "replace?": [True, False], "p?": WEIGHTS, "axis?": AXIS},
    "dirichlet": {"alpha": WEIGHTS},
    "exponential": {"scale?": POSITIVE},
    "f": {"dfnum": POSITIVE, "dfden": POSITIVE},
    "gamma": {"shape": POSITIVE, "scale?": POSITIVE},
    "geometric": {"p": CHANCE},
    "gumbel": PLACED,
    "integers": {"low": BOUND, "high?": BOUND, "dtype?": [int, np.uint8, np.int32, bool, float]}
    | {"endpoint?": [True, False]},
    "laplace": PLACED,
    "logistic": PLACED,
    "lognormal": {"mean": REAL, "sigma": POSITIVE},
    "multinomial": {"n": COUNT, "pvals": [*WEIGHTS, [[0.5, 0.5], [0.1, 0.3]]]},
    "multivariate_normal": {"mean": [[0, 1], [-2.5, 1], [1]], "cov": COVARIANCE}
    | {"method?": ["svd", "eigh", "cholesky"]},
    "negative_binomial": {"n": POSITIVE, "p": CHANCE},
    "normal": PLACED,
    "pareto": {"a": POSITIVE},
    "permutation": {"x": ITEMS, "axis?": AXIS},
    "poisson": {"lam?": POSITIVE},
    "power": {"a": POSITIVE},
    "random": {"dtype?": FLOAT},
    "rayleigh": {"scale?": POSITIVE},
    "shuffle": {"x": ITEMS, "axis?": AXIS},
    "standard_cauchy": {},
    "standard_exponential": {"dtype?": FLOAT, "method?": ["zig", "inv"]},
    "standard_gamma": {"shape": POSITIVE, "dtype?": FLOAT},
    "standard_normal": {"dtype?": FLOAT},
    "standard_t": {"df": POSITIVE},
    "triangular": {"left": [-2, 0, [-1, 0]], "mode": [0, 1, 0.5], "right": [1, 3.5, 0]},
    "uniform": {"low": REAL, "high": REAL},
    "wald": {"mean": POSITIVE, "scale": POSITIVE},
    "weibull": {"a": POSITIVE},
}
LEGACY = {name: each for name, each in ARGUMENTS.items() if hasattr(np.random, name)}
LEGACY |= {"randint": ARGUMENTS["integers"], "random_sample": {}, "ranf": {}, "sample": {}}
DISCRETE = "binomial choice geometric integers multinomial negative_binomial permutation poisson"


def free_tape(rng):
    """One whose inputs are drawn afresh, as they are in a first run."""

    def take(family, shape, parameters):
        inputs = np.asarray(family.draw(rng, shape, *parameters), float).reshape(shape)
        return np.array(family.value(inputs, *parameters))

    return Tape(take)


def some_arguments(name, pools, rng):
    """One that is marked with ? is left out of half the calls."""
    pools = pools if name in ("permutation", "shuffle") else pools | {"size": SIZE}
    used = {k: v for k, v in pools.items() if not k.endswith("?") or rng.random() < 0.5}
    return {key.rstrip("?"): pool[rng.integers(len(pool))] for key, pool in used.items()}


def called(generator, name, arguments):
    """The result, or the type of the error."""
    arguments = copy.deepcopy(arguments)
    first = [arguments.pop("x")] if "x" in arguments else []
    try:
        result = getattr(generator, name)(*first, **arguments)
    except Exception as error:
        return type(error)
    return first[0] if name == "shuffle" else result


def sample(generator, name, arguments, shape):
    """Independent results, as rows."""
    if name in ("permutation", "shuffle") or arguments.get("replace") is False:
        return np.array([np.ravel(called(generator, name, arguments)) for _ in range(DRAWS // 10)])
    own = shape[: len(shape) - (name in ("dirichlet", "multinomial", "multivariate_normal"))]
    draws = called(generator, name, arguments | {"size": (DRAWS, *own * (name != "choice"))})
    has_axes = name == "choice" and np.ndim(arguments["a"]) > 1
    return np.moveaxis(draws, arguments.get("axis", 0), 0) if has_axes else draws


def have_one_distribution(a, b):
    """Kolmogorov–Smirnov for a few coordinates and their product, by the bound of Massart."""
    a, b = (np.nan_to_num(x.reshape(len(x), -1).astype(float), nan=-1e300) for x in (a, b))
    columns = ([*x.T[:2], *x.T[-1:], x[:, :2].prod(axis=1)] for x in (a, b))
    for x, y in zip(*columns, strict=True):
        x, y = (np.sort(np.round(each, 6)) for each in (x, y))
        at = np.r_[x, y]
        distance = abs(x.searchsorted(at, "right") - y.searchsorted(at, "right")).max() / len(x)
        if distance > math.sqrt(math.log(2 / LEVEL) / len(x)):
            return False
    return True


def compare(name, pools, real, on_tape, tape, rng):
    """The number of calls whose values were compared."""
    compared = 0
    for _ in range(CASES):
        arguments, tape.formulas.unsupported = some_arguments(name, pools, rng), ""
        expected, found = called(real, name, arguments), called(on_tape, name, arguments)
        if isinstance(expected, type):
            assert found is expected, arguments
        elif found is not NoDensity and not tape.formulas.unsupported:
            forms = [(type(x), np.shape(x), np.asarray(x).dtype) for x in (found, expected)]
            assert forms[0] == forms[1], arguments
            samples = [sample(g, name, arguments, np.shape(expected)) for g in (real, on_tape)]
            assert not np.size(expected) or have_one_distribution(*samples), arguments
            compared += 1
    return compared


class Diverted:
    """The functions of np.random, as a traced step sees them."""

    def __init__(self, tape):
        self.tape = tape

    def __getattr__(self, name):
        def call(*arguments, **options):
            current.tape = self.tape
            try:
                return getattr(np.random, name)(*arguments, **options)
            finally:
                current.tape = None

        return call


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def test_each_formula_is_tested():
    assert {name for name in METHODS if hasattr(Formulas, name)} == set(ARGUMENTS)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_method_of_the_generator(name):
    rng = np.random.default_rng(1)
    assert compare(name, ARGUMENTS[name], rng, tape := free_tape(rng), tape, rng) >= 3


def test_the_functions_of_np_random():
    rng = np.random.default_rng(1)
    real, tape = np.random.RandomState(1), free_tape(rng)
    with diverted():
        for name, pools in LEGACY.items():
            pools = {k: v for k, v in pools.items() if k not in ("axis?", "method?", "endpoint?")}
            pools = {k: v for k, v in pools.items() if k != "dtype?" or name == "randint"}
            own = real if hasattr(real, name) else type("", (), {name: real.random_sample})
            assert compare(name, pools, own, Diverted(tape), tape, rng) >= 2, name
        for name in ("rand", "randn"):
            draws = [getattr(each, name)(DRAWS, 2) for each in (real, Diverted(tape))]
            assert draws[1].shape == (DRAWS, 2) and have_one_distribution(*draws)


def test_the_comparison_sees_a_count_that_is_not_truncated(monkeypatch):
    monkeypatch.setattr("gir.methods.certify.formulas._count", np.ceil)
    rng = np.random.default_rng(1)
    with pytest.raises(AssertionError):
        compare("binomial", ARGUMENTS["binomial"], rng, tape := free_tape(rng), tape, rng)


def traced(draw, size, rng):
    return Call(Program(size, rng, lambda: math.inf), lambda r: np.ravel(draw(r)) * 1.0)


@pytest.mark.parametrize("name", DISCRETE.split())
def test_the_masses_are_numpys_frequencies(name):
    rng, compared = np.random.default_rng(2), 0
    for _ in range(CASES):
        arguments = some_arguments(name, ARGUMENTS[name], rng)
        arguments.pop("size", None)
        first = called(rng, name, arguments)
        if isinstance(first, type) or not np.size(first):
            continue
        draws = sample(rng, name, arguments, np.shape(first))
        values, counts = np.unique(draws.reshape(len(draws), -1), axis=0, return_counts=True)
        call = traced(lambda r, a=arguments: getattr(r, name)(**a), np.size(first), rng)
        every, k = np.ones(np.size(first), bool), rng.choice(len(values), p=counts / len(draws))
        try:
            found = density(Request(call, values[k] * 1.0, every, ~every, NO_INPUTS))
        except Untraceable:
            continue
        mass = min(math.exp(found.log), 1)
        assert stats.binomtest(max(counts[k] - 1, 0), len(draws) - 1, mass).pvalue > LEVEL, (
            arguments
        )
        compared += 1
    assert compared >= 3


@pytest.mark.parametrize(
    "draw",
    [
        lambda r: r.zipf(2),
        lambda r: r.permuted([1, 2])[0],
        lambda r: r.random(dtype=np.float32),
        lambda r: r.choice(3, 2, replace=False, p=[0.2, 0.3, 0.5])[0],
        lambda r: r.choice(3, 2, replace=False, shuffle=False)[0],
    ],
)
def test_a_call_with_no_formula_is_not_traced(draw):
    with pytest.raises(Untraceable) as raised:
        traced(draw, 1, np.random.default_rng(1))()
    assert raised.value.cause.reason is Reason.UNSUPPORTED
