"""A check through a bridge, beside the same kernel calls in a loop within R or Octave.

Both are whole processes, and their times are CPU seconds with those of all their children.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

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


def cpu_seconds(words, folder):
    before = sum(os.times()[2:4])
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - before


def compare(path, name, runs):
    program, loop = LOOPS[path.suffix]
    loop = loop.format(file=path.name, stem=path.stem, name=name, calls=CALLS)
    check = [sys.executable, "-m", "gir", "check", f"{path.name}:{name}", f"--iterations={CALLS}"]
    times = [
        [cpu_seconds(words, path.parent) for words in ([*check, f"--seed={k}"], [*program, loop])]
        for k in runs
    ]
    ours, theirs = map(min, zip(*times, strict=True))
    row(f"`{path.name}`", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    runs = seeds(2)
    heading("sampler", "`check`, seconds", "the loop, seconds", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in LOOPS:
            compare(EXAMPLES / f"dirichlet_laplace{suffix}", "corrected", runs)
            path = Path(folder, f"normal{suffix}")
            path.write_text(ONE_LINERS[path.name])
            compare(path, "gibbs", runs)
