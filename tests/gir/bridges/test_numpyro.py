import doctest
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import gir

numpyro = pytest.importorskip("numpyro", reason="needs the numpyro extra")
import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpyro.distributions as dist  # noqa: E402
from numpyro import handlers, infer, sample  # noqa: E402

from tests import numpyro_cases as cases  # noqa: E402


@pytest.fixture(autouse=True)
def cheaply(monkeypatch):
    """The benchmark compiles and pilots in full."""
    monkeypatch.setattr("gir.simulators.pilot.DRAWS", 400)
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")  # Workers must round alike.
    before = jax.config.values["jax_disable_most_optimizations"]
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


def check(pair, iterations=1000, **options):
    return gir.check(*pair, seed=1, iterations=iterations, **options)


@pytest.mark.usefixtures("slow")
def test_nuts_and_discrete_steps_pass_on_positive_simplex_and_discrete_sites():
    pair = gir.from_numpyro(cases.mixed, lambda m: infer.DiscreteHMCGibbs(infer.NUTS(m)), y=cases.Y)
    assert check(pair).passed
    proof = gir.certify(*pair, seed=1)
    assert proof.verdict == "inconclusive"
    assert all(step.status == "unknown" and "NumPyro" in step.message for step in proof.steps)


def test_a_kernel_is_tuned_and_starts_at_the_params_in_double_precision():
    # BarkerMH ignores init_params, and its first step size is 50 posterior sds here.
    def model(y):
        sample("y", dist.Normal(sample("mu", dist.Normal(1e6, 0.03)), 0.03), obs=y)

    pair = gir.from_numpyro(model, infer.BarkerMH, jnp.zeros(1))
    assert check(pair).passed
    assert jnp.zeros(1).dtype == np.float32


def test_a_tangled_model_passes():
    pair = gir.from_numpyro(cases.tangled, cases.OnAPotential, *cases.TANGLED)
    assert check(pair, 1500).passed
    assert pair[0].ignore == ("y as observed",)
    draws = gir.marginal_conditional(pair[0], iterations=20, seed=1)
    assert (draws["last"].std(axis=(0, 1)) > 0).tolist() == [False, True, True]
    assert (draws["x_unobserved"].std(axis=(0, 1)) > 0).tolist() == [False, True, False]


def test_a_scan_over_single_precision_data_passes():
    assert check(gir.from_numpyro(cases.series, cases.OnAPotential, jnp.ones(3)), 1500).passed


@pytest.mark.usefixtures("slow")
def test_a_custom_kernel_with_workers_and_a_checkpoint(tmp_path):
    pair = gir.from_numpyro(cases.normal, cases.Walk, cases.Y)
    whole = check(pair)
    assert whole.passed
    check(pair, 400, checkpoint=tmp_path / "state.npz")
    again = gir.from_numpyro(cases.normal, cases.Walk, cases.Y)
    assert check(again, checkpoint=tmp_path / "state.npz", jobs=2).table == whole.table


@pytest.mark.parametrize(("power", "verdict"), [(1, "pass"), (0.3, "fail")])
def test_a_kernel_on_one_vector(power, verdict):
    class OnAVector(infer.mcmc.MCMCKernel):
        sample_field = "x"

        def __init__(self, potential_fn):
            self.energy = potential_fn

        def init(self, key, warmup, x, *_):
            return {"x": x, "key": key}

        def sample(self, state, *_):
            old, (key, a, b) = state["x"], jax.random.split(state["key"], 3)
            new = old + 0.7 * jax.random.normal(a, old.shape)
            moves = jax.random.exponential(b) > power * (self.energy(new) - self.energy(old))
            return {"x": jnp.where(moves, new, old), "key": key}

    def model(y):
        sd = sample("sd", dist.LogNormal(0, 0.5))
        sample("y", dist.Normal(sample("mu", dist.Normal()), sd), obs=y)

    assert check(gir.from_numpyro(model, OnAVector, np.zeros(2)), 2000).verdict == verdict


def test_a_slip_in_what_a_kernel_keeps_fails_and_is_explained():
    pair = gir.from_numpyro(cases.normal, partial(cases.Walk, slip="caches rejected"), cases.Y)
    assert gir.explain(*pair, seed=1, iterations=2000).faulty_steps == ["Walk"]


def test_the_example_fails_with_its_slip(run):
    example = Path(__file__).parents[3] / "docs" / "examples" / "numpyro_gibbs.py"
    assert run("check", example, "--set", "slip=True", "--seed", 1)[0] == 1


def test_a_kernel_finds_the_new_data_in_the_models_arguments():
    assert check(gir.from_numpyro(cases.normal, cases.FromArguments, cases.Y)).passed


def test_rounding_in_a_transform_is_no_move():
    pair = gir.from_numpyro(cases.positive, partial(cases.OnAPotential, scale=0.0), cases.Y)
    assert "sigma moved 0 times" in check(pair, 300).summary


def test_tuning_ends_when_the_step_size_collapses(monkeypatch):
    class Nudged(infer.HMC):
        def sample(self, state, *arguments):
            state = super().sample(state, *arguments)
            return state._replace(z={"mu": state.z["mu"] + 0.5})

    monkeypatch.setattr("gir.bridges.watchdog.EXCESS", 0.1)
    with pytest.raises(gir.UsageError, match=r"Nudged became .* step size collapses"):
        gir.from_numpyro(cases.normal, Nudged, np.zeros(16))


def test_counts_are_not_cut_to_the_booleans_that_were_observed():
    def model(y):
        sample("y", dist.Poisson(sample("rate", dist.Gamma(20, 1))), obs=y)

    model, _ = gir.from_numpyro(model, cases.OnAPotential, np.array([True, False]))
    assert model.simulate(np.random.default_rng(1), {"rate": 50.0})["y"].min() > 1


@pytest.mark.parametrize(("name", "verdict"), [("fit", "pass"), ("svi", "fail")])
def test_the_example_of_a_fit(name, verdict):
    pair = gir.load(f"{Path(__file__).parents[3]}/docs/examples/numpyro_fit.py:{name}")
    assert gir.calibrate(*pair, seed=1, fits=100).verdict == verdict


@pytest.mark.parametrize(("total", "calls"), [(jnp.sum, 2), (lambda y: np.array(y).sum(), 4)])
def test_a_fit_is_compiled_once_if_it_can_be_traced(total, calls, caplog):
    called = []

    def exact(key, model, data):
        called.append(model)
        return {"mu": total(data["y"]) / 4 + jax.random.normal(key, (400,)) / 2}

    _, fit = gir.from_numpyro(cases.normal, fit=exact, y=cases.Y)
    means = [
        fit(np.random.default_rng(y), {"y": np.full(3, 4.0 * y)})["mu"].mean() for y in range(3)
    ]
    assert means == pytest.approx([0, 3, 6], abs=0.1)  # Four standard errors.
    assert len(called) <= calls
    assert ("compiled anew" in caplog.text) == (calls == 4)


def test_a_fit_needs_draws_and_the_models_arguments_by_name():
    with pytest.raises(gir.UsageError, match=r"return guide\.sample_posterior"):
        gir.from_numpyro(cases.normal, fit=lambda *_: infer.svi.SVIRunResult({}, 0, 0), y=cases.Y)
    with pytest.raises(gir.UsageError, match="the model's arguments by name"):
        gir.from_numpyro(cases.normal, cases.Y, fit=lambda key, model: {})


def test_the_example_in_the_docstring():
    [found] = doctest.DocTestFinder().find(gir.from_numpyro)
    failed, attempted = doctest.DocTestRunner().run(found)
    assert attempted > failed == 0


class OldData(cases.FromArguments):
    def init(self, *arguments):
        return super().init(*arguments) | {"total": -0.1}


class OwnStart(cases.OnAPotential):
    def init(self, rng_key, *_):
        return {"u": {"mu": 0.0}, "key": rng_key}


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (partial(cases.Walk, slip="never settles"), "goes on changing 'scale'"),
        (OldData, "same way whatever the data 'y' are"),
        (partial(lambda y, model: cases.Walk(model), cases.Y), "refers to the original data 'y'"),
        (OwnStart, "does not start 'mu'"),
        (lambda model, data: cases.Walk(model, float(data["y"][0])), "under jax.jit"),
        (infer.SA, "population"),
        (infer.NUTS(cases.normal), "not NUTS itself"),
    ],
)
def test_kernels_that_cannot_be_checked_are_refused(kernel, cause):
    with pytest.raises(gir.UsageError, match=cause):
        gir.from_numpyro(cases.normal, kernel, cases.Y)


def subsampled(mu):
    with numpyro.plate("x", 10, subsample_size=2):
        sample("y", dist.Normal(mu), obs=jnp.zeros(2))


def inside(handler, obs=1.0):
    with handler:
        sample("x", dist.Normal(), obs=obs)


def ordered(_):
    sample("x", dist.ImproperUniform(dist.constraints.ordered_vector, (), (2,)))


class Unnormalised(dist.Normal):
    def log_prob(self, value):
        return super().log_prob(value) + self.loc / 2


class Wider(dist.Normal):
    def sample(self, key, sample_shape=()):
        return 1.5 * super().sample(key, sample_shape)


class OneMore(dist.Poisson):
    def sample(self, key, sample_shape=()):
        return 1 + super().sample(key, sample_shape)


def censored(mu):
    if not hasattr(dist, "RightCensoredDistribution"):
        pytest.skip("needs a later NumPyro")
    sample("x", dist.RightCensoredDistribution(dist.Exponential(jnp.exp(mu)), True), obs=1.0)


def used_though_masked(_):
    x = sample("x", dist.Normal(jnp.zeros(2)).mask(np.array([True, False])))
    sample("y", dist.Normal(x.sum()), obs=1.0)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda mu: numpyro.factor("x", -(mu**2)), "is a factor"),
        (ordered, "has no way to be drawn"),
        (subsampled, "is a subsampled plate"),
        (lambda mu: inside(handlers.scale(scale=2.0)), "is scaled"),
        (lambda mu: inside(handlers.mask(mask=mu > 0)), "has a mask that depends"),
        (lambda mu: inside(handlers.mask(mask=False), None), "is masked"),
        (used_though_masked, "is masked"),
        (lambda mu: sample("x", dist.Normal(), obs=1 - mu), "observes a value that depends"),
        (lambda mu: sample("x", dist.Normal(jnp.zeros(3)), obs=1.0), "is drawn with the shape"),
        (censored, "has draws that are not from its density"),
        (lambda mu: sample("x", Unnormalised(mu), obs=1.0), "has draws that are not from its"),
        (lambda mu: sample("x", Wider()), "has draws that are not from its density"),
        (lambda mu: sample("x", OneMore(jnp.exp(mu)), obs=1), "has draws that are not from its"),
        (lambda mu: sample("x", dist.LogNormal(0, 1000)), "has draws that lie on the edge"),
    ],
)
def test_what_cannot_be_simulated_is_named(add, cause):
    with pytest.raises(gir.UsageError, match=f"'x' {cause}"):
        gir.from_numpyro(lambda: add(sample("mu", dist.Normal())), cases.OnAPotential)
