"""The fits that `calibrate` needs to find each error, beside those that SBC needs."""

import numpy as np

import gir
from tests.benchmarks.common import heading, over, row, seeds
from tests.benchmarks.sbc import fits_for_half_power
from tests.fits import WRONG, calibrate

MOST_FITS = 4000


def fits_to_fail(name, seed):
    result = calibrate(WRONG[name], seed=seed, fits=MOST_FITS)
    return result.fits if result.verdict == "fail" else np.inf


def paper(name, seed):
    result = gir.calibrate(*gir.load(name), seed=seed, fits=500)
    return result.verdict, result.fits


def baseline(name):
    return fits_for_half_power(WRONG[name], 1e-5)


if __name__ == "__main__":
    runs, ratios = seeds(11), []
    heading("error", "SBC", "calibrate", "most", "found")
    for name, sbc in zip(WRONG, over(WRONG, baseline), strict=True):
        fits = np.array(over(runs, fits_to_fail, name))
        ratios += [np.median(fits) / sbc] if sbc else []
        found = f"{np.isfinite(fits).sum()} of {len(fits)}"
        row(
            name,
            f"{sbc:,}" if sbc else "over 8,000",
            f"{np.median(fits):,.0f}",
            f"{fits.max():,.0f}",
            found,
        )
    print(f"\nGeometric mean of the ratios: {np.exp(np.mean(np.log(ratios))):.3f}")
    for name in ("original-fit", "corrected-fit"):
        print(name, *over(runs[:5], paper, name))
