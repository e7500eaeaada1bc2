"""The toolkit's own cost: beside a plain kernel, as the dimension grows, and over processes."""

import pickle
import tempfile
import time

import numpy as np

import gir
from gir.engine.batch import Job
from gir.engine.progress import Progress
from gir.engine.schedule import Batch
from gir.simulators.pilot import run_pilot
from gir.simulators.transition import Transition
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


def dimensions():
    heading(
        "parameters (and as many data)",
        "5,000 calls",
        "memory",
        "bytes a batch",
        "calls a batch",
        "workers fed",
    )
    for n in (1, 100, 1000, 10_000):
        code = "import gir; from tests.models import normal_means; "
        cost = process("-c", f"{code}gir.check(*normal_means({n}), seed=1, iterations=5000)")
        row(f"{n:,}", f"{cost[0]:.1f} s", f"{cost[1]:.0f} MB", *traffic(n))


def traffic(n):
    """What a worker returns, and how many workers' batches one coordinator can take in."""
    model, step = normal_means(n)
    scorer = gir.check(model, step, seed=1, iterations=8)._statistics.scorer
    transition = Transition(model, step, run_pilot(model, 1, most=10))
    job = Job(transition, scorer, 1, np.zeros(2 * n, bool), True)
    batch = Batch(100, job.largest_batch, 1, False)
    sent = pickle.dumps(outcome := job.run(batch, np.inf))
    progress = Progress().after(outcome, scorer.log_weights)
    intake = seconds(lambda: progress.after(pickle.loads(sent), scorer.log_weights))
    # For a kernel of 1 ms, over 1 Gbit/s, and with 2 ms of scheduling for each batch.
    busy = batch.calls * 1e-3 + seconds(lambda: job.run(batch, np.inf), 2)
    workers = busy / (intake + len(sent) / 125e6 + 2e-3)
    return (
        f"{len(sent):,}",
        f"{batch.calls:,}",
        f"{workers:,.0f}",
    )


def large_files():
    rng, header = np.random.default_rng(1), ",".join(f"x.{j}" for j in range(1, 101))
    with tempfile.TemporaryDirectory() as folder:
        for name in ("mcs", "scs"):
            with open(f"{folder}/{name}.csv", "w") as file:
                print(header, file=file)
                for _ in range(100):
                    np.savetxt(file, rng.standard_normal((10_000, 100)), "%.5f", ",")
        cost = process("-m", "gir", "compare", "mcs.csv", "scs.csv", cwd=folder)
    print("\nTwo CSV files of a million draws of 100 columns: {:.0f} s, {:,.0f} MB.".format(*cost))


if __name__ == "__main__":
    dimensions()
    overhead()
    large_files()
