"""The own time of `calibrate` beside a fit of 50 ms, its speed on two jobs, and its memory."""

import time

import gir
from tests.benchmarks.common import process, seconds
from tests.fits import regression, regression_fit

FIT_SECONDS = 0.05


def fit(rng, data):
    """1,000 draws of 10 parameters."""
    end = time.process_time() + FIT_SECONDS
    draws = regression_fit(rng, data, draws=1000)
    while time.process_time() < end:
        pass
    return draws


def run(jobs):
    gir.testing.assert_calibrated(regression, fit, seed=1, jobs=jobs)


if __name__ == "__main__":
    one, two = (seconds(lambda jobs=jobs: run(jobs), 2) for jobs in (1, 2))
    print(f"Our own time is {one / (500 * FIT_SECONDS) - 1:.2f} of that of 500 fits.")
    print(f"Two jobs are {one / two:.2f} times as fast as one.")
    code = (
        "import gir; from tests.fits import *; gir.calibrate(regression, regression_fit, fits={})"
    )
    few, many = (process("-c", code.format(fits))[1] for fits in (500, 5000))
    print(f"Ten times the fits take {many / few:.2f} times the memory ({few:.0f} MB).")
