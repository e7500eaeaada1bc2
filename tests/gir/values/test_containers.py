"""However the values are held, a right kernel passes and one that never reads its data fails."""

import collections
import dataclasses
import enum
import threading
import types
import weakref
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gir
from tests.models import prior

N = 4


class Pair(NamedTuple):
    mu: float
    unit: str


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    inner: object


class Box:
    def __init__(self, inner):
        self.inner, self.lock = inner, LOCK


class Node:
    def __init__(self, value, parent=None):
        self.value, self.parent, self.children = value, parent, []
        if parent:
            parent.children.append(self)


LOCK = threading.Lock()


def tree(values):
    """Its shape depends on the signs, and every node links to its parent."""
    nodes = [Node(values[0])]
    for value in values[1:]:
        nodes.append(Node(value, nodes[-1 if value > 0 else 0]))
    return nodes[0]


def flattened(node):
    return [node.value, *(value for child in node.children for value in flattened(child))]


def with_gaps(y):
    return np.r_[y[:2], np.nan, y[2:]]


# How the data are held, how they are read back, and a name under which they are scored.
DATA = {
    "nested": (lambda y: {"a": {"b": {"y": y}}}, lambda d: d["a"]["b"]["y"], "a.b.y"),
    "tuple": (lambda y: (y[:1], "text", y[1:]), lambda d: np.r_[d[0], d[2]], "data[2]"),
    "object": (Box, lambda d: d.inner, "inner"),
    "frame": (lambda y: pd.DataFrame({"site": list("aabc"), "y": y}), lambda d: d["y"], "y"),
    "series": (lambda y: {"y": pd.Series(y, list("pqrs"))}, lambda d: d["y"], "y.q"),
    "sparse": (lambda y: {"y": sparse.csr_array(np.diag(y))}, lambda d: d["y"].diagonal(), "y"),
    "missing": (lambda y: {"y": with_gaps(y)}, lambda d: np.nan_to_num(d["y"]), "y"),
    "records": (
        lambda y: [{"y": x, "ok": True} for x in y],
        lambda d: [r["y"] for r in d],
        "data.y",
    ),
    "tree": (lambda y: {"t": tree(y)}, lambda d: flattened(d["t"]), "the mean of all of t.value"),
}


def holding(name, reads=True):
    wrap, unwrap, _ = DATA[name]

    def kernel(rng, params, data):
        v = 1 / (1 / 4 + N)
        return {"mu": rng.normal(v * np.sum(unwrap(data)), v**0.5)} if reads else prior(rng)

    return gir.Model(prior, lambda rng, params: wrap(rng.normal(params["mu"], 1, N))), kernel


@pytest.mark.parametrize("name", DATA)
def test_data_in_any_container(name):
    assert gir.check(*holding(name), seed=1, iterations=300).verdict == "pass"
    assert gir.check(*holding(name, reads=False), seed=1, iterations=1000).verdict == "fail"
    assert DATA[name][2] in gir.marginal_conditional(holding(name)[0], iterations=5, seed=1)


# Likewise for a parameter.
PARAMS = {
    "named tuple": (lambda x: Pair(x, "m"), lambda p: p.mu, "mu"),
    "dataclasses": (
        lambda x: {"noise": Frozen(Frozen(x))},
        lambda p: p["noise"].inner.inner,
        "noise.inner.inner",
    ),
    "namespace": (lambda x: types.SimpleNamespace(mu=[x]), lambda p: p.mu[0], "mu"),
    "series": (lambda x: pd.Series({"mu": x, "one": 1.0}), lambda p: p["mu"], "mu"),
}


def in_params(name, inflate=1):
    wrap, unwrap, _ = PARAMS[name]
    model = gir.Model(
        lambda rng: wrap(rng.normal()), lambda rng, params: {"y": rng.normal(unwrap(params))}
    )
    return model, lambda rng, params, data: wrap(rng.normal(data["y"] / 2, inflate * 0.5**0.5))


@pytest.mark.parametrize("name", PARAMS)
def test_params_in_any_container(name):
    assert gir.check(*in_params(name), seed=1, iterations=500).verdict == "pass"
    wrong = gir.check(*in_params(name, 2), seed=1)
    assert (wrong.verdict, PARAMS[name][2] in wrong.findings[0].variables) == ("fail", True)


@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (2, "fail")])
def test_an_object_that_is_changed_in_place(inflate, verdict):
    def kernel(rng, params, data):
        data.inner /= 2
        params.inner[:] = rng.normal(data.inner, inflate * 0.5**0.5)
        return params

    model = gir.Model(lambda rng: Box(rng.normal(size=2)), lambda rng, p: Box(rng.normal(p.inner)))
    assert gir.check(model, kernel, seed=1, iterations=800).verdict == verdict


@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (2, "fail")])
def test_arrays_of_jax(inflate, verdict):
    jnp = pytest.importorskip("jax.numpy", reason="needs the blackjax extra")
    model = gir.Model(
        lambda rng: {"x": jnp.asarray(rng.normal(size=2))},
        lambda rng, params: {"y": jnp.asarray(rng.normal(params["x"]))},
    )

    def kernel(rng, params, data):
        assert hasattr(params["x"], "at")
        return {"x": rng.normal(np.asarray(data["y"]) / 2, inflate * 0.5**0.5)}

    assert gir.check(model, kernel, seed=1, iterations=400).verdict == verdict


Coin = enum.Enum("Coin", "FAIR BENT")


@pytest.mark.parametrize("kinds", [("fair", "bent"), tuple(Coin), (Box(0), Box(1))])
@pytest.mark.parametrize(("reads", "verdict"), [(True, "pass"), (False, "fail")])
def test_categories(kinds, reads, verdict):
    def simulate(rng, params):
        heads = 0.9 if params["coin"] == kinds[1] else 0.5
        return {"tosses": pd.Categorical.from_codes(1 * (rng.random(6) < heads), ["T", "H"])}

    def kernel(rng, params, data):
        heads = sum(toss == "H" for toss in data["tosses"])
        odds = 1.8**heads * 0.2 ** (6 - heads) if reads else 1
        return {"coin": kinds[int(rng.random() < odds / (1 + odds))]}

    model = gir.Model(lambda rng: {"coin": kinds[rng.integers(2)]}, simulate)
    assert gir.check(model, kernel, seed=1, iterations=1000).verdict == verdict


@pytest.mark.parametrize("hold", ["".join, collections.Counter])
@pytest.mark.parametrize(("reads", "verdict"), [(True, "pass"), (False, "fail")])
def test_free_text_and_counts_by_key(hold, reads, verdict):
    def simulate(rng, params):
        return {"bases": hold(["A" if u < params["p"] else "C" for u in rng.random(12)])}

    def kernel(rng, params, data):
        count = collections.Counter(data["bases"] if reads else "")
        return {"p": rng.beta(1 + count["A"], 1 + count["C"])}

    model = gir.Model(lambda rng: {"p": rng.random()}, simulate)
    assert gir.check(model, kernel, seed=1, iterations=500).verdict == verdict


@pytest.mark.parametrize(("reads", "verdict"), [(True, "pass"), (False, "fail")])
def test_a_regression_whose_number_of_rows_varies(reads, verdict):
    def simulate(rng, params):
        x = rng.normal(size=3 + rng.poisson(3))
        return {"x": x, "y": rng.normal(params["mu"] * x)}

    def kernel(rng, params, data):
        v = 1 / (1 / 4 + data["x"] @ data["x"])
        return {"mu": rng.normal(v * data["x"] @ data["y"], v**0.5) * (1 if reads else -1)}

    assert gir.check(gir.Model(prior, simulate), kernel, seed=1, iterations=500).verdict == verdict


@pytest.mark.parametrize(("rate", "verdict"), [(1, "pass"), (2, "fail")])
def test_the_pattern_of_missing_values_is_scored(rate, verdict):
    def simulate(rng, params):
        return {"y": np.where(rng.random(8) < params["p"], np.nan, rng.normal(size=8))}

    def kernel(rng, params, data):
        gaps = np.isnan(data["y"]).sum()
        return {"p": rng.beta(1 + rate * gaps, 9 - gaps)}

    model = gir.Model(lambda rng: {"p": rng.random()}, simulate)
    assert gir.check(model, kernel, seed=1, iterations=800).verdict == verdict


def without_data(draw, kernel=None):
    return gir.Model(draw, lambda rng, params: {}), lambda rng, p, d: (kernel or draw)(rng)


@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (2, "fail")])
def test_a_kernel_may_reorder_a_list_whose_length_varies(scale, verdict):
    def draw(rng, scale=1):
        return {"groups": [{"mu": rng.normal(0, scale)} for _ in range(rng.integers(1, 5))]}

    def kernel(rng):
        return {"groups": sorted(draw(rng, scale)["groups"], key=lambda group: group["mu"])}

    assert gir.check(*without_data(draw, kernel), seed=1, iterations=600).verdict == verdict


@pytest.mark.parametrize(("shift", "verdict"), [(0, "pass"), (1, "fail")])
@pytest.mark.usefixtures("slow")
def test_a_tree_with_links_to_its_parents_as_a_parameter(shift, verdict):
    pair = without_data(
        lambda rng: tree(rng.normal(size=6)), lambda rng: tree(rng.normal(shift, 1, 6))
    )
    assert gir.check(*pair, seed=1, iterations=500).verdict == verdict


def test_a_length_that_never_changes_is_no_pass():
    model, _ = without_data(lambda rng: {"b": rng.normal(size=rng.integers(1, 4))})
    result = gir.check(
        model, lambda rng, p, d: {"b": rng.normal(size=len(p["b"]))}, seed=1, iterations=400
    )
    assert (result.verdict, "the length of b moved 0 times" in result.summary) == (
        "inconclusive",
        True,
    )


def test_a_length_that_the_data_fix_need_not_change():
    def draw(rng):
        return {"latent": rng.normal(size=rng.integers(1, 4))}

    model = gir.Model(draw, lambda rng, params: {"n": len(params["latent"])})
    kernel = lambda rng, params, data: {"latent": rng.normal(size=data["n"])}  # noqa: E731
    assert gir.check(model, kernel, seed=1, iterations=600).verdict == "pass"


def test_a_nan_within_a_list_whose_length_varies_fails():
    def draw(rng):
        return {"b": rng.normal(size=rng.integers(1, 4))}

    model = gir.Model(
        gir.batched(lambda rng, size: {"b": [draw(rng)["b"] for _ in range(size)]}),
        lambda rng, p: {},
    )
    result = gir.check(model, lambda rng, p, d: {"b": np.r_[draw(rng)["b"], np.nan]}, seed=1)
    assert "returned nan for b" in result.findings[0].message


def test_nesting_past_the_limit_is_refused():
    def draw(rng):
        value = rng.normal()
        for _ in range(3000):
            value = {"inner": value}
        return value

    with pytest.raises(gir.UsageError, match="more than 100 levels"):
        gir.check(*without_data(draw))


def test_an_object_that_is_known_by_its_identity_is_not_copied():
    known = weakref.WeakKeyDictionary()

    def simulate(rng, params):
        known[box := Box(rng.normal(params["mu"]))] = True
        return box

    def kernel(rng, params, data):
        return {"mu": rng.normal(0.8 * data.inner, 0.8**0.5) * known[data]}

    assert gir.check(gir.Model(prior, simulate), kernel, seed=1, iterations=400).passed


def opaque(**options):
    """Half of the data lie in a closure, and the kernel reads only the other half."""

    def simulate(rng, params):
        y = rng.normal(params["mu"], 1, 2)
        return {"y": y[0], "more": lambda: y[1]}

    model = gir.Model(prior, simulate, **options)
    return model, lambda rng, params, data: {"mu": rng.normal(0.8 * data["y"], 0.8**0.5)}


def test_data_that_cannot_be_scored_bar_a_pass_unless_a_function_reads_them():
    unrelated = {"g": lambda params, data: data["y"] - params["mu"]}
    for options in ({}, {"test_functions": unrelated}):
        result = gir.check(*opaque(**options), seed=1, iterations=400)
        assert (result.verdict, "more could not be scored" in result.summary) == (
            "inconclusive",
            True,
        )
    covered = opaque(log_likelihood=lambda params, data: -((data["more"]() - params["mu"]) ** 2))
    assert gir.check(*covered, seed=1, iterations=3000).verdict == "fail"
    assert gir.check(*opaque(ignore=["more"]), seed=1, iterations=400).verdict == "pass"


def sides(model, kernel):
    mcs = gir.marginal_conditional(model, iterations=1500, seed=1)
    return mcs, gir.successive_conditional(model, kernel, iterations=600, chains=200, seed=2)


@pytest.mark.parametrize("name", ["nested", "frame", "tree"])
@pytest.mark.parametrize(("reads", "verdict"), [(True, "pass"), (False, "fail")])
def test_compare_scores_what_check_does(name, reads, verdict):
    mcs, scs = sides(*holding(name, reads))
    assert gir.compare(mcs, scs).verdict == verdict
    # As the user's own functions gave them, with no leaf or summary beside.
    given = [{key: side[key] for key in list(side)[:2]} for side in (mcs, scs)]
    assert given[0][list(mcs)[1]].dtype == object
    assert gir.compare(*given).verdict == verdict


def test_compare_does_not_pass_what_it_cannot_score():
    mcs, scs = sides(*opaque())
    assert {gir.compare(*pair).verdict for pair in [(mcs, scs), (dict(mcs), dict(scs))]} == {
        "inconclusive"
    }


@pytest.mark.parametrize(("share", "verdict"), [(0.5, "pass"), (0.8, "fail")])
def test_compare_takes_text_and_lists_of_states(share, verdict):
    rng = np.random.default_rng(1)
    mcs, scs = (
        [Pair(rng.normal(), "ab"[int(rng.random() < p)]) for _ in range(1500)] for p in (0.5, share)
    )
    assert gir.compare(mcs, scs).verdict == verdict
    assert gir.compare(pd.DataFrame(mcs), pd.DataFrame(scs)).verdict == verdict


def test_explain_names_the_fields_of_a_dataclass():
    @dataclasses.dataclass
    class State:
        a: float
        b: float

    def conditional(rng, state, data):
        return dataclasses.replace(state, b=rng.normal(0.8 * state.a, 0.6))

    def marginal(rng, state, data):
        state.a = rng.normal()
        return state

    model = gir.Model(lambda rng: conditional(rng, State(rng.normal(), 0), None), lambda rng, s: {})
    found = gir.explain(model, gir.Sweep(b=conditional, a=marginal), seed=1, iterations=500)
    assert (found.steps[1].integrates_out, found.suggested_order) == (["b"], ["a", "b"])


@pytest.mark.parametrize("plain_model", [False, True])
@pytest.mark.parametrize(("inflate", "verdict"), [(1, "pass"), (2, "fail")])
def test_a_batched_kernel_on_nested_values(plain_model, inflate, verdict):
    def draw(rng, size=None):
        return {"noise": Frozen(rng.normal(size=size))}

    def simulate(rng, params):
        return {"d": {"y": rng.normal(params["noise"].inner)}}

    @gir.batched
    def kernel(rng, params, data):
        return {"noise": Frozen(rng.normal(data["d"]["y"] / 2, inflate * 0.5**0.5))}

    functions = (draw, simulate) if plain_model else map(gir.batched, (draw, simulate))
    assert gir.check(gir.Model(*functions), kernel, seed=1, iterations=500).verdict == verdict
