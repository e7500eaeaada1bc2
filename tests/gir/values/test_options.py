"""`Model(ignore=...)` and `Model(labels=...)`, and the findings that point to them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gir
from gir.values.labels import by_first_appearance
from tests.hard_cases import counts_its_moves, renumbered_labels
from tests.models import kernel, prior, simulate

K, N = 2, 6


def test_a_counter_fails_with_the_option_that_mends_it():
    model, counting = counts_its_moves()
    message = gir.check(replace(model, ignore=[]), counting, seed=1).findings[0].message
    assert "constant under the prior" in message
    assert "Model(ignore=['accepted'])" in message


def test_so_does_a_serial_number():
    serial = itertools.count()
    model = gir.Model(
        lambda rng: {"state": prior(rng) | {"id": next(serial)}},
        lambda rng, p: simulate(rng, p["state"]),
    )

    def step(rng, params, data):
        return {"state": kernel(rng, params, data) | {"id": -1}}

    assert "ignore=['state.id']" in str(gir.check(model, step, seed=1))
    assert gir.check(replace(model, ignore="state.id"), step, seed=1, iterations=400).passed


def test_a_renumbering_fails_with_the_option_that_mends_it():
    model, step = renumbered_labels()
    (finding,) = gir.check(replace(model, labels=[]), step, seed=1).findings
    assert (finding.variables, "Model(labels=['z'])" in finding.message) == (["z"], True)


def mixture(inflate=1.0):
    """The kernel sorts the groups by their means. beta has an entry for each by chance."""
    x = np.linspace(-1, 1, N)
    design = np.c_[np.ones(N), x]

    def draw(rng):
        w = rng.dirichlet(np.ones(K))
        z = 1 * (rng.random(N) < w[1])
        return {"w": w, "z": z, "mu": rng.normal(0, 2, K), "beta": rng.normal([3, 0])}

    def step(rng, params, data):
        y, mu, w = data["y"] - design @ params["beta"], params["mu"], params["w"]
        odds = np.log(w[1] / w[0]) + ((y - mu[0]) ** 2 - (y - mu[1]) ** 2) / 2
        z = 1 * (rng.logistic(size=N) < odds)
        sizes = np.bincount(z, minlength=K)
        v = 1 / (1 / 4 + sizes)
        mu = rng.normal(v * np.bincount(z, y, K), inflate * v**0.5)
        cover = np.linalg.inv(np.eye(2) + design.T @ design)
        mean = cover @ (design.T @ (data["y"] - mu[z]) + [3, 0])
        beta, order = mean + np.linalg.cholesky(cover) @ rng.normal(size=2), mu.argsort()
        return {
            "w": rng.dirichlet(1 + sizes)[order],
            "z": order.argsort()[z],
            "mu": mu[order],
            "beta": beta,
        }

    return gir.Model(
        draw, lambda rng, p: {"y": rng.normal(p["mu"][p["z"]] + design @ p["beta"])}
    ), step


@pytest.mark.usefixtures("slow")
def test_tables_follow_their_labels_and_other_vectors_do_not():
    model, step = mixture()
    assert "in the order of mu" in gir.check(model, step, seed=1).findings[0].message
    labelled = replace(model, labels=["z"])
    result = gir.check(labelled, step, seed=1, iterations=2500)
    assert (result.verdict, result.notes[0].endswith("z: mu, w.")) == ("pass", True)
    assert gir.check(labelled, mixture(1.6)[1], seed=1).verdict == "fail"


@pytest.mark.parametrize(("together", "verdict"), [(0.5, "pass"), (0.8, "fail")])
def test_a_partition_as_a_list_of_groups(together, verdict):
    def draw(rng, share=0.5):
        first = np.r_[True, rng.random(4) < share]
        groups = [np.flatnonzero(first).tolist(), np.flatnonzero(~first).tolist()]
        return {"groups": [group for group in groups if group]}

    def step(rng, params, data):
        return {"groups": draw(rng, together)["groups"][::-1]}

    assert (
        gir.check(gir.Model(draw, lambda rng, p: {}), step, seed=1, iterations=800).verdict
        == verdict
    )


@given(st.lists(st.integers(0, 4), min_size=1, max_size=9), st.permutations(range(5)))
def test_the_numbering_by_first_appearance(labels, names):
    first = list(dict.fromkeys(labels))
    rows = np.array([labels, np.take(names, labels) * 7 - 3], float)
    assert by_first_appearance(rows).tolist() == [[first.index(label) for label in labels]] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": ["mus"]}, "did you mean 'mu'"),
        ({"labels": ["z"]}, "unknown name in labels 'z'"),
        ({"labels": ["y"]}, "whole number"),
        ({"ignore": [1]}, "list of names"),
        ({"ignore": ["mu"]}, "nothing that can be scored"),
    ],
)
def test_a_bad_name_is_refused(options, message):
    with pytest.raises(gir.UsageError, match=message):
        gir.check(gir.Model(prior, simulate, **options), kernel)
