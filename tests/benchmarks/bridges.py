"""A check through a bridge, beside the same kernel calls in a loop within R or Octave.

Both are whole processes, and their times are CPU seconds with those of all their children, and
seconds on the clock.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.common import heading, row, seeds

CALLS = 50_000
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
# Geweke's successive-conditional simulator, with nothing stored or scored.
LOOPS = {
    ".R": (
        ["Rscript", "-e"],
        "source('{file}'); params <- prior(); for (i in 1:{calls}) {{ data <- simulate(params); "
        "for (step in {name}) {{ new <- step(params, data); params[names(new)] <- new }} }}",
    ),
    ".m": (
        ["octave-cli", "-qH", "--eval"],
        "s = {stem}(); params = s.prior(); for i = 1:{calls}, data = s.simulate(params); "
        "for [step, name] = s.{name}, params.(name) = step(params, data).(name); end, end",
    ),
}
ONE_LINERS = {
    "normal.R": """prior <- function() list(mu = rnorm(1, 0, 2))
simulate <- function(params) list(y = rnorm(10, params$mu))
gibbs <- list(mu = function(params, data) list(mu = rnorm(1, sum(data$y) / 10.25, 10.25^-0.5)))
""",
    "normal.m": """function s = normal()
s.prior = @() struct('mu', 2 * randn);
s.simulate = @(params) struct('y', params.mu + randn(10, 1));
s.gibbs.mu = @(params, data) struct('mu', sum(data.y) / 10.25 + randn / sqrt(10.25));
""",
}


def seconds(words, folder):
    before, began = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - before, time.perf_counter() - began


def compare(path, name, runs):
    program, loop = LOOPS[path.suffix]
    loop = loop.format(file=path.name, stem=path.stem, name=name, calls=CALLS)
    check = [sys.executable, "-m", "gir", "check", f"{path.name}:{name}", f"--iterations={CALLS}"]
    times = [
        [seconds(words, path.parent) for words in ([*check, f"--seed={k}"], [*program, loop])]
        for k in runs
    ]
    ours, theirs = np.min(times, axis=0)
    ratios = (f"{ratio:.2f}" for ratio in ours / theirs)
    row(f"`{path.name}`", f"{ours[0]:.1f}", f"{theirs[0]:.1f}", *ratios)


if __name__ == "__main__":
    runs = seeds(2)
    heading("sampler", "`check`, CPU s", "the loop, CPU s", "ratio", "ratio on the clock")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in LOOPS:
            compare(EXAMPLES / f"dirichlet_laplace{suffix}", "corrected", runs)
            path = Path(folder, f"normal{suffix}")
            path.write_text(ONE_LINERS[path.name])
            compare(path, "gibbs", runs)
