"""`compare` on two large CSV files, beside the time that pandas takes only to read them."""

import argparse
import tempfile

import numpy as np

from tests.benchmarks.common import heading, over, process, row

COLUMNS, BLOCK = 100, 10_000
READ = "import pandas; both = [pandas.read_csv(f'{name}.csv') for name in ('mcs', 'scs')]"


def write(folder, draws, seed):
    rng = np.random.default_rng(seed)
    with open(f"{folder}/{('mcs', 'scs')[seed]}.csv", "w") as file:
        print(",".join(f"x.{j + 1}" for j in range(COLUMNS)), file=file)
        for _ in range(draws // BLOCK):
            np.savetxt(file, rng.standard_normal((BLOCK, COLUMNS)), "%.5f", ",")


def main(draws):
    with tempfile.TemporaryDirectory() as folder:
        over(range(2), write, folder, draws)
        unit = process("-c", READ, cwd=folder)
        own = process("-m", "gir", "compare", "mcs.csv", "scs.csv", cwd=folder)
    heading(f"two files of {draws:,} draws", "time", "over pandas", "memory")
    for label, (time, memory) in (("`pandas.read_csv`", unit), ("`gir compare`", own)):
        row(label, f"{time:.0f} s", f"{time / unit[0]:.1f}", f"{memory:,.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--draws", type=int, default=1_000_000)
    main(parser.parse_args().draws)
