"""The toolkit's own cost: beside a plain kernel, as the dimension grows, and over processes."""

import pickle
import time
from functools import partial

import numpy as np

import gir
from gir.engine.design import State
from gir.engine.rounds import Limits, run_rounds
from gir.engine.workers import workers
from gir.methods.check.design import ChainDesign
from gir.methods.check.setup import Setup
from gir.simulators.pilot import run_pilot
from tests.benchmarks.common import heading, process, row, seconds
from tests.models import kernel, normal_means, prior, simulate

CALLS = 100_000


def busy(rng, params, data, seconds=20e-6):
    end = time.perf_counter() + seconds
    new = kernel(rng, params, data)
    while time.perf_counter() < end:
        pass
    return new


def overhead():
    counts = {prior: 0, simulate: 0}

    def counted(function):
        def call(*arguments):
            counts[function] += 1
            return function(*arguments)

        return call

    gir.check(gir.Model(counted(prior), counted(simulate)), kernel, seed=1, iterations=CALLS)
    rng, model = np.random.default_rng(1), gir.Model(prior, simulate)
    params = prior(rng)
    data = simulate(rng, params)
    calls = [(prior, (rng,), counts[prior]), (simulate, (rng, params), counts[simulate])]
    calls.append((busy, (rng, params, data), CALLS))
    users = sum(seconds(lambda f=f, a=a, n=n: [f(*a) for _ in range(n)], 3) for f, a, n in calls)
    total = seconds(lambda: gir.check(model, busy, seed=1, iterations=CALLS), 3)
    print(
        f"\nA plain kernel of 20 µs: the toolkit takes {total / users - 1:.2f} of the user's time."
    )
    gir.check(model, busy, iterations=100, jobs=2)
    one, two = (
        seconds(lambda jobs=jobs: gir.check(model, busy, seed=1, iterations=250_000, jobs=jobs), 2)
        for jobs in (1, 2)
    )
    print(f"Two jobs are {one / two:.2f} times as fast as one.")


def means(coordinates, shift=0.0):
    """Plain functions for normal means, half of the coordinates. One mean may be off by `shift`."""
    n = coordinates // 2

    def step(rng, params, data):
        x = rng.normal(data["y"] / 2, 0.5**0.5)
        x[n // 3] += shift
        return {"x": x}

    def draw(rng):
        return {"x": rng.normal(size=n)}

    return gir.Model(draw, lambda rng, params: {"y": rng.normal(params["x"])}), step


def bare_loop(model, step, calls):
    rng = np.random.default_rng(1)
    for _ in range(calls):
        params = model.prior(rng)
        step(rng, params, model.simulate(rng, params))


def dimensions():
    heading("coordinates", "3,000 calls", "over a bare loop", "memory", "calls to find one error")
    for size in (1000, 10_000, 100_000):
        pair, repeat = means(size), 3 if size < 100_000 else 1
        whole = seconds(partial(gir.testing.assert_correct, *pair, iterations=3000), repeat)
        bare = seconds(partial(bare_loop, *pair, 3000), repeat)
        code = "import gir; from tests.benchmarks.scaling import means; "
        memory = process("-c", f"{code}gir.check(*means({size}), seed=1, iterations=3000)")[1]
        wrong = gir.check(*means(size, shift=0.5), seed=1, iterations=3000)
        found = f"{wrong.kernel_calls:,}" if wrong.verdict == "fail" else "not found"
        row(f"{size:,}", f"{whole:.1f} s", f"{whole / bare:.1f}", f"{memory:,.0f} MB", found)


def traffic():
    """What a worker returns, and how many workers' batches one coordinator can take in."""
    heading("coordinates", "bytes a batch", "calls a batch", "workers fed")
    for n, calls in ((1, 100_000), (100, 100_000), (1000, 25_000)):
        model, step = normal_means(n)
        design = ChainDesign(Setup(run_pilot(model, 1), step, 1), 1e-5)
        with workers(design, 1) as outcomes:
            limits = Limits(calls, np.inf, lambda progress: False)
            progress = run_rounds(design, State(design.start()), outcomes, limits)[0]
        progress, (batch, *_) = design.plan(progress)
        sent = pickle.dumps(design.run(batch, np.inf))
        intake = seconds(partial(take_in, design, progress, sent))
        # For a kernel of 1 ms, over 1 Gbit/s, and with 2 ms of scheduling for each batch.
        busy = batch.calls * 1e-3 + seconds(partial(design.run, batch, np.inf), 2)
        fed = busy / (intake + len(sent) / 125e6 + 2e-3)
        row(f"{2 * n:,}", f"{len(sent):,}", f"{batch.calls:,}", f"{fed:,.0f}")


def take_in(design, progress, sent):
    return design.add(progress, pickle.loads(sent).sums, np.inf)


if __name__ == "__main__":
    dimensions()
    traffic()
    overhead()
