"""pandas values are scored by label, and code can read them by position."""

import numpy as np
import pandas as pd
import pytest

import gir

pytestmark = pytest.mark.usefixtures("few_draws")
LEVELS = ["low", "high"]
# How a value is made from two numbers, reordered, and its first number read by label and position.
FORMS = {
    "series": (
        lambda x: pd.Series(x, ["a", "b"]),
        lambda s: s[["b", "a"]],
        lambda s: s["a"],
        lambda s: s.iloc[0],
    ),
    "columns": (
        lambda x: pd.DataFrame([x], columns=["a", "b"]),
        lambda frame: frame[["b", "a"]],
        lambda frame: frame["a"].iloc[0],
        lambda frame: frame.to_numpy()[0, 0],
    ),
    "categories": (
        lambda x: pd.Categorical.from_codes(1 * (x > 0), LEVELS),
        lambda z: z.reorder_categories(LEVELS[::-1]),
        lambda z: float(z[0] == "high"),
        lambda z: float(z.codes[0]),
    ),
    "a column's categories": (
        lambda x: pd.DataFrame({"z": pd.Categorical.from_codes(1 * (x > 0), LEVELS)}),
        lambda frame: frame.assign(z=frame["z"].cat.reorder_categories(LEVELS[::-1])),
        lambda frame: float(frame["z"][0] == "high"),
        lambda frame: float(frame["z"].cat.codes[0]),
    ),
    # Rows that are only counted are scored by position, so here it is the label that misleads.
    "rows": (
        pd.Series,
        lambda s: s.set_axis([1, 0]),
        lambda s: s.iloc[0],
        lambda s: s.loc[0],
    ),
}


def checked(form, misread, reader="simulate"):
    make, reorder, *ways = FORMS[form]

    def prior(rng):
        return {"b": make(rng.normal(size=2)), "c": rng.normal()}

    def simulate(rng, params):
        return {"y": rng.normal(), "first": ways[misread and reader == "simulate"](params["b"])}

    def kernel(rng, params, data):
        noise = rng.normal() * np.sign(ways[misread and reader == "kernel"](params["b"]) - 0.5)
        return {"b": reorder(make(rng.normal(size=2))), "c": noise}

    def blind(rng, params):
        return {"y": rng.normal(0, 1 + 0.01 * np.tanh(simulate(rng, params)["first"]))}

    return gir.check(gir.Model(prior, blind), kernel, seed=1, iterations=40)


@pytest.mark.parametrize("form", FORMS)
def test_another_order_is_refused_where_the_code_reads_it(form):
    with pytest.raises(gir.UsageError, match=r"returned b as a pandas value .* and simulate does"):
        checked(form, True)
    with pytest.raises(gir.UsageError, match="and the kernel's next call does not treat"):
        checked(form, True, "kernel")


@pytest.mark.parametrize("form", FORMS)
def test_and_allowed_where_it_does_not(form):
    assert checked(form, False).verdict != "fail"
