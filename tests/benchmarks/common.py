"""What the benchmarks share. Run one from the checkout: python -m tests.benchmarks.NAME."""

import argparse
import os
import subprocess
import sys
import time
import timeit

import joblib
import numpy as np


def seeds(default):
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=default)
    return range(parser.parse_args().seeds)


def over(seeds, function, *arguments):
    """`function(*arguments, seed)` for each seed, on every core."""
    return joblib.Parallel(-1)(joblib.delayed(function)(*arguments, seed) for seed in seeds)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(":--", *["--:"] * (len(cells) - 1))


def seconds(function, repeat=5):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def gamma_draw():
    """The seconds that one draw of Generator.standard_gamma(0.5) takes: the unit of cost."""
    rng = np.random.default_rng(1)
    return seconds(lambda: rng.standard_gamma(0.5, 200_000)) / 200_000


def process(*words, cwd=None):
    """The seconds and the peak megabytes of a Python process."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode in (0, 3), words
    return time.perf_counter() - began, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
