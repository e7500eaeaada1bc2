import doctest
import functools
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import gir

pm = pytest.importorskip("pymc", reason="needs the pymc extra")
import pytensor  # noqa: E402

from gir.bridges.pymc_model import PymcJoint  # noqa: E402
from tests import pymc_cases as cases  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")


@pytest.fixture(autouse=True)
def cheaply(monkeypatch):
    """With an empty cache, compiling takes minutes. The benchmark does that, and tunes in full."""
    monkeypatch.setenv("PYTENSOR_FLAGS", "cxx=")
    monkeypatch.setattr("gir.bridges.adapting.TUNING", 250)
    monkeypatch.setattr("gir.bridges.pymc_memory.TRIALS", 10)
    monkeypatch.setattr("gir.bridges.pymc_memory.WATCHED", 50)
    mode = pytensor.compile.Mode("py", "fast_run").excluding("fusion")
    with pytensor.config.change_flags(cxx="", mode=mode):
        yield


@pytest.fixture
def briefly_watched(monkeypatch):
    """PyMC's own step methods have no memory to find."""
    monkeypatch.setattr("gir.bridges.pymc_memory.TRIALS", 4)
    monkeypatch.setattr("gir.bridges.pymc_memory.WATCHED", 10)


def custom(kind, build=cases.normal, **options):
    model = build()
    return gir.from_pymc(model, lambda: kind([model["mu"]], **options))


def check(pair, iterations=1000, **options):
    return gir.check(*pair, seed=1, iterations=iterations, **options)


def moves(pair, seeds):
    model, kernel = pair
    rngs = map(np.random.default_rng, seeds)
    return [kernel(r, p := model.prior(r), model.simulate(r, p))["mu"] for r in rngs]


@pytest.mark.usefixtures("slow")
def test_the_librarys_own_steps_pass_on_positive_simplex_and_discrete_variables(briefly_watched):
    model = cases.mixed()
    pair = gir.from_pymc(
        model,
        lambda: [
            pm.Slice([model["sigma"]]),
            pm.NUTS([model["w"]], max_treedepth=2, early_max_treedepth=2),
        ],
    )
    assert list(pair[1].steps) == [
        "Slice(sigma)",
        "NUTS(w)",
        "CategoricalGibbsMetropolis(z)",
        "BinaryGibbsMetropolis(b)",
        "Metropolis(n)",
    ]
    assert check(pair, 500).passed
    proof = gir.certify(*pair, seed=1)
    assert proof.verdict == "inconclusive"
    assert all(step.status == "unknown" and "PyMC" in step.message for step in proof.steps)


def test_a_tangled_model_passes_and_is_left_as_it_was(briefly_watched):
    model = cases.tangled()

    def state():
        generators = pm.pytensorf.find_rng_nodes(model.basic_RVs)
        return (
            [x.get_value().bit_generator.state for x in generators],
            [x.get_value().tolist() for x in model.data_vars],
            [(id(rv), id(value)) for rv, value in model.rvs_to_values.items()],
            {id(value) for value in model.values_to_rvs},
        )

    before = state()
    pair = gir.from_pymc(model, pm.Metropolis)
    assert check(pair, 600).passed
    assert state() == before
    params = pair[0].prior(np.random.default_rng(1))
    assert set(params) == {"top", "slope", "gappy_unobserved", "y as observed"}
    assert pair[0].ignore == ("y as observed",)


@pytest.mark.usefixtures("slow")
def test_a_custom_step_with_workers_and_a_checkpoint(tmp_path):
    pair = custom(cases.OwnGenerators)
    whole = check(pair)
    assert whole.passed
    check(pair, 400, checkpoint=tmp_path / "state.npz")
    resumed = check(custom(cases.OwnGenerators), checkpoint=tmp_path / "state.npz", jobs=2)
    assert resumed.table == whole.table


def test_explain_names_the_step_with_the_slip():
    model = cases.positive()
    pair = gir.from_pymc(
        model, lambda: [cases.CachesRejected([model["mu"]]), pm.Metropolis([model["sigma"]])]
    )
    diagnosis = gir.explain(*pair, seed=1, iterations=300)
    assert diagnosis.faulty_steps == ["CachesRejected(mu)", "all in turn"]


def test_the_example_fails_without_its_jacobian(run):
    example = Path(__file__).parents[3] / "docs" / "examples" / "pymc_step.py"
    for jacobian, status, calls in ((True, 0, 1000), (False, 1, 20_000)):
        words = "--set", f"jacobian={jacobian}", "--seed", 1, "--iterations", calls
        assert run("check", example, *words)[0] == status


@pytest.mark.parametrize("kind", [cases.CachedEarly, cases.Guided])
def test_a_memory_is_rebuilt_for_every_call(kind):
    pair = custom(kind)
    assert check(pair, 500).passed
    assert moves(pair, range(9)) == moves(pair, range(8, -1, -1))[::-1]


def test_a_move_that_is_made_now_and_then_is_met():
    model, kernel = custom(cases.SometimesDrifts)
    method = kernel.steps["SometimesDrifts(mu)"].func.methods[0].method
    phases = {moves((model, kernel), [seed]) and method.calls % 7 for seed in range(100)}
    assert phases == set(range(7))


def test_a_history_is_frozen_and_travels_to_a_worker():
    pair = gir.from_pymc(cases.normal(), pm.DEMetropolisZ)
    assert check(pair).passed
    assert moves(pickle.loads(cloudpickle.dumps(pair)), range(20)) == moves(pair, range(20))


def test_rounding_in_a_transform_is_no_move():
    with pm.Model() as model:
        pm.Normal("y", 0, pm.Gamma("mu", 2, 1), observed=0.3)
    result = check(custom(cases.Still, lambda: model), 300)
    assert result.verdict == "inconclusive"
    assert "mu moved 0 times" in result.summary


def test_a_step_that_computes_from_the_data_gets_the_new_ones():
    model = cases.normal()
    conjugate = functools.partial(cases.Conjugate, model["mu"])
    assert check(gir.from_pymc(model, lambda data: conjugate(data["y"]))).passed
    assert check(gir.from_pymc(model, lambda data: conjugate(data["y"], 2))).verdict == "fail"
    with pytest.raises(gir.UsageError, match="same way whatever the data 'y' are"):
        gir.from_pymc(model, lambda: conjugate(np.array([0.3, -1.2, 0.8])))
    with pytest.raises(gir.UsageError, match="'y' is a view of the data"):
        check(gir.from_pymc(model, lambda data: conjugate(data["y"][::-1])), jobs=2)


def test_pm_data_holds_the_new_data_unless_it_is_a_covariate_too():
    for covariate in (False, True):
        with pm.Model() as model:
            y = pm.Data("data", [1, 2, 3])
            pm.Poisson("y", pm.Gamma("mu", 3, 1) + (y if covariate else 0), observed=y)
        with PymcJoint(model).swapped({"y": np.array([4, 5, 6])}):
            assert y.get_value().tolist() == ([1, 2, 3] if covariate else [4, 5, 6])


@pytest.mark.parametrize("dtype", [int, np.float32, bool])
def test_a_pm_data_that_cannot_hold_the_simulated_data_is_refused_if_a_step_reads_it(dtype):
    with pm.Model() as model:
        y = pytensor.shared(np.array([1, 0, 1], dtype), "narrow")
        pm.Normal("y", pm.Normal("mu"), 1, observed=y)

    class Reads(cases.Conjugate):
        def step(self, point):
            self.y = y.get_value()
            return super().step(point)

    with pytest.raises(gir.UsageError, match=r"pm\.Data 'narrow' holds .* give it floats"):
        gir.from_pymc(model, lambda: Reads(model["mu"], None))
    if dtype is int:
        assert check(custom(cases.Walk, lambda: model)).passed
    assert y.get_value().tolist() == [1, 0, 1]


@pytest.mark.parametrize("kind", [cases.Cached, cases.CachedEarly])
def test_a_cache_that_another_step_puts_out_of_date_is_refused(kind, monkeypatch):
    monkeypatch.setattr("gir.bridges.adapting.TUNING", 1000)
    model = cases.positive()
    with pytest.raises(gir.UsageError, match=r"\(mu\) keeps 'cache' .* out of date"):
        gir.from_pymc(model, lambda: [kind([model["mu"]]), pm.Slice([model["sigma"]])])


@pytest.mark.parametrize("kind", [cases.CachedWithItsPoint, cases.Guided])
def test_a_cache_that_is_kept_up_to_date_and_a_momentum_are_not(kind):
    model = cases.positive()
    pair = gir.from_pymc(model, lambda: [kind([model["mu"]]), cases.Walk([model["sigma"]])])
    assert list(pair[1].steps)[-1] == "all in turn"


def test_a_step_that_hangs_while_it_is_tuned_is_ended(monkeypatch):
    class Hangs(cases.Walk):
        def noise(self):
            while self.accepted > 5:
                pass
            return self.rng.normal()

    monkeypatch.setattr("gir.bridges.watchdog.PATIENCE", 0.0)
    monkeypatch.setattr("gir.bridges.watchdog.SLOWDOWN", 10)
    with pytest.raises(gir.UsageError, match="did not return while it was tuned"):
        custom(Hangs)


def test_a_transform_truncates_the_joint_prior():
    with pm.Model() as model:
        pm.Normal("x", pm.Normal("mu"), transform=pm.distributions.transforms.log)
        pm.Normal("pair", shape=2, transform=pm.distributions.transforms.ordered)
    joint, rng = PymcJoint(model), np.random.default_rng(1)
    draws = [joint.prior(rng) for _ in range(1000)]
    mu, gap = np.array([(draw["mu"], np.diff(draw["pair"])[0]) for draw in draws]).T
    assert gap.min() > 0
    # Both sds are below 1, so this is over four standard errors. Untruncated, mu has mean 0.
    assert [mu.mean(), gap.mean()] == pytest.approx(np.array([1, 2]) / np.pi**0.5, abs=0.127)


def example(name):
    return gir.load(f"{Path(__file__).parents[3]}/docs/examples/pymc_fit.py:{name}")


def test_a_fit_follows_the_new_data_and_the_seed_alone():
    model, fit = example("fit")

    def drawn(fit, seed, y):
        return fit(np.random.default_rng(seed), {"y": np.full(3, y)})

    first = drawn(fit, 1, 3.0)
    assert {name: draws.shape for name, draws in first.items()} == {"beta": (1, 200, 2)}
    # The fitted value has a posterior mean of 2.92 and an sd of 0.29. The model's own data give 0.
    assert (first["beta"] @ [1, 1.5]).mean() == pytest.approx(2.92, abs=0.29)
    assert (drawn(fit, 2, -3.0)["beta"] @ [1, 1.5]).mean() == pytest.approx(-2.92, abs=0.29)
    _, on_a_worker = pickle.loads(cloudpickle.dumps((model, fit)))
    assert np.array_equal(drawn(on_a_worker, 1, 3.0)["beta"], first["beta"])


def test_an_approximation_is_drawn_from():
    draws = example("advi")[1](np.random.default_rng(1), {"y": np.full(3, 3.0)})[0]["beta"]
    assert (draws @ [1, 1.5]).mean() == pytest.approx(2.92, abs=0.29)
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.2  # Four standard errors. The posterior has −0.9.


def test_advi_fails_where_the_posterior_is_correlated(slow):
    assert gir.calibrate(*example("advi"), seed=1, fits=100).verdict == "fail"


def test_deterministics_are_left_out_of_a_trace_and_of_a_dict():
    with pm.Model() as model:
        pm.Deterministic("twice", 2 * (sigma := pm.HalfNormal("sigma")))
        pm.Normal("y", 0, sigma, observed=0.3)
    rng, data = np.random.default_rng(1), {"y": np.array(1.0)}
    options = {"tune": 0, "chains": 2, "cores": 1, "compute_convergence_checks": False}
    sample = functools.partial(pm.sample, 5, return_inferencedata=False, **options)
    chains = gir.from_pymc(model, pm.Slice, fit=sample)[1](rng, data)
    assert [{name: len(x) for name, x in chain.items()} for chain in chains] == [{"sigma": 5}] * 2
    fit = gir.from_pymc(model, fit=lambda seed, data: {"sigma": [data["y"]], "twice": [2]})[1]
    assert fit(rng, data) == {"sigma": [1.0]}


def test_a_fit_that_cannot_get_its_step_or_its_data_is_refused():
    with pytest.raises(gir.UsageError, match="fit needs an argument `step`"):
        gir.from_pymc(cases.normal(), pm.Slice, fit=lambda seed: None)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=pm.Data("counts", [1, 0]))
    with pytest.raises(gir.UsageError, match="give it floats"):
        gir.from_pymc(model, fit=pm.sample)


def test_the_example_in_the_docstring():
    [found] = doctest.DocTestFinder().find(gir.from_pymc)
    failed, attempted = doctest.DocTestRunner().run(found)
    assert attempted > failed == 0


def mismatched(logp, **options):
    def random(mu, rng=None, size=None):
        return rng.normal(mu, 1, size)

    pm.CustomDist("x", pm.Normal("z"), logp=logp, random=random, **options)


def ordered():
    pm.Normal("x", [20, 0], 1, transform=pm.distributions.transforms.ordered)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda: pm.Flat("x"), "'x' has no way to be drawn"),
        (lambda: pm.Potential("x", pm.Normal("z") ** 2), "'x' is a Potential"),
        (ordered, r"'x' has a transform \(ordered\)"),
        (
            lambda: pm.Normal("x", shape=3, transform=pm.distributions.transforms.sum_to_1),
            "'x' has",
        ),
        (lambda: pm.CustomDist("x", logp=lambda v: -(v**2), observed=1.0), "'x' has no way"),
        (lambda: pm.Normal("x", observed=[1.0, 2.0], total_size=9), "'x' has a Minibatch"),
        (lambda: pm.Normal("x", shape=1, observed=[1.0, 2.0]), "'x' is drawn with the shape"),
        (lambda: mismatched(lambda x, mu: -((x - mu) ** 2) / 18), "'x' has draws that are not"),
        (
            lambda: mismatched(lambda x, mu: 2 * mu - (x - mu) ** 2 / 2, observed=1.0),
            "'x' has draws that are not from its density",
        ),
        (lambda: pm.Gamma("x", 0.001, 0.001), "'x' has draws that lie on the edge"),
    ],
)
def test_what_cannot_be_simulated_is_named(add, cause, monkeypatch):
    monkeypatch.setattr("gir.bridges.pymc_model.ATTEMPTS", 100)
    monkeypatch.setattr("gir.bridges.adapting.TUNING", 1000)
    with pm.Model() as model:
        pm.Normal("mu")
        add()
    with pytest.raises(gir.UsageError, match=cause):
        gir.from_pymc(model)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda model: lambda: cases.NeverSettles([model["mu"]]), "goes on changing 'scale'"),
        (lambda model: pm.DEMetropolis, "population"),
        (lambda model: pm.Slice(model=model), "already built"),
        (lambda model: lambda: None, "it returned None"),
    ],
)
def test_steps_that_cannot_be_checked_are_refused(step, cause):
    model = cases.normal()
    values = dict(model.rvs_to_values)
    with pytest.raises(gir.UsageError, match=cause):
        gir.from_pymc(model, step(model))
    assert dict(model.rvs_to_values) == values
