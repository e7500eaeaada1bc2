"""`compare` on two large CSV files, beside the time that pandas takes only to read them."""

import argparse
import os
import tempfile

import numpy as np

from tests.benchmarks.common import heading, process, row

COLUMNS, BLOCK = 100, 10_000
READ = "import pandas; both = [pandas.read_csv(f'{name}.csv') for name in ('mcs', 'scs')]"


def write(folder, draws, seed):
    rng = np.random.default_rng(seed)
    with open(f"{folder}/{('mcs', 'scs')[seed]}.csv", "w") as file:
        print(",".join(f"x.{j + 1}" for j in range(COLUMNS)), file=file)
        for _ in range(draws // BLOCK):
            np.savetxt(file, rng.standard_normal((BLOCK, COLUMNS)), "%.5f", ",")


def measured(folder, *words):
    """The seconds on the clock, the CPU seconds and the peak megabytes of a process."""
    before = os.times()
    clock, memory = process(*words, cwd=folder)
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return clock, cpu, memory


def main(draws, runs):
    commands = {
        "`pandas.read_csv`": ["-c", READ],
        "`gir compare`": ["-m", "gir", "compare", "mcs.csv", "scs.csv"],
    }
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(2):
            write(folder, draws, seed)
        each = [[measured(folder, *words) for words in commands.values()] for _ in range(runs)]
    medians = np.median(each, axis=0)
    heading(f"two files of {draws:,} draws", "time", "over pandas", "CPU", "over pandas", "memory")
    for label, own in zip(commands, medians, strict=True):
        (clock, cpu, memory), ratios = own, own / medians[0]
        times = f"{clock:.0f} s", f"{ratios[0]:.1f}", f"{cpu:.0f} s", f"{ratios[1]:.1f}"
        row(label, *times, f"{memory:,.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--draws", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    main(**vars(parser.parse_args()))
