import itertools
import math
import pickle

import numpy as np
import pytest

import gir
from gir.comparison import sample
from gir.comparison.history import shown
from gir.comparison.qq_differences import MISS, qq_differences
from tests.models import case, kernel, model, normal_means


def outside(axes):
    return len(axes.lines[-1].get_xdata())


def test_a_subtle_error_shows_though_the_sample_is_a_small_part_of_the_run():
    result = gir.check(*normal_means(1, inflate=1.02), seed=1, iterations=150_000, stop_early=False)
    statistics = result._statistics
    assert statistics.history.chains.count < statistics.chains / 10
    assert qq_differences(statistics, result.findings[0]._index).share > 0.5
    assert all(map(outside, result.plot().axes[:2]))


def test_an_error_that_begins_late_shows():
    calls = itertools.count()

    def late(rng, params, data):
        return {"mu": kernel(rng, params, data)["mu"] + 2 * (next(calls) > 15_000)}

    assert outside(gir.check(model, late, seed=1).plot().axes[1])


def test_what_is_kept_for_pictures_does_not_grow(monkeypatch):
    monkeypatch.setattr(sample, "MOST_CHAINS", 300)
    short, long = (gir.check(*normal_means(2), seed=1, iterations=n) for n in (5000, 200_000))
    sizes = [len(pickle.dumps(result._statistics.history)) for result in (short, long)]
    assert sizes[1] < 1.1 * sample.SLACK * sizes[0]
    batches = long._statistics.history.chains.whole.batches
    assert np.median(batches) > short._statistics.history.chains.whole.batches.max()


@pytest.mark.parametrize(("rho", "calls"), [(0, 40), (0.95, 1500)])
@pytest.mark.usefixtures("slow")
def test_the_band_holds_for_a_correct_kernel(monkeypatch, rho, calls):
    monkeypatch.setattr(sample, "MOST_CHAINS", 300)
    runs = (gir.check(*normal_means(3, rho), seed=seed, iterations=calls) for seed in range(12))
    misses = [
        qq_differences(r._statistics, k).outside.any()
        for r in runs
        for k in shown(r._statistics.scorer)
    ]
    assert sum(misses) <= MISS * len(misses) + 3 * math.sqrt(MISS * len(misses))


def test_an_error_of_dependence_shows_mcs_beside_scs_and_then_the_evidence():
    result = gir.check(*case("def-conditional-first"), seed=1, iterations=2000, stop_early=False)
    qq, difference, mcs, scs, *_, evidence = result.plot().axes
    assert outside(qq) and outside(difference)
    slopes = [np.polyfit(*axes.lines[-1].get_data(), 1)[0] for axes in (mcs, scs)]
    assert slopes[1] < slopes[0]
    curves = {line.get_label(): line.get_data() for line in evidence.lines}
    assert curves["the kernel"][0][-1] == 2000
    assert curves["threshold, 1/alpha"][1][0] == 5 <= curves["control: mirrored move"][1][-1]


@pytest.mark.parametrize("iterations", [1, 500])
def test_a_result_without_findings_plots_its_variables(iterations):
    assert len(gir.check(model, kernel, seed=1, iterations=iterations).plot().axes) == 7


@pytest.mark.parametrize("shift", [3, 100])
def test_a_gross_error_leaves_the_band_of_both_panels(shift):
    def far(rng, params, data):
        return {"mu": kernel(rng, params, data)["mu"] + shift}

    assert all(map(outside, gir.check(model, far, seed=1).plot().axes[:2]))


@pytest.mark.filterwarnings("error")
def test_no_letter_of_a_name_is_drawn_as_a_box(tmp_path):
    name = "平均\U00016fe4"
    named = gir.Model(lambda rng: {name: rng.normal()}, lambda rng, params: {})
    result = gir.check(named, lambda rng, params, data: {name: rng.normal(2)}, seed=1)
    label = result.plot(tmp_path / "plot.png").axes[0].get_xlabel()
    assert "平均" in label or r"\u5e73\u5747" in label
