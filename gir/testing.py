"""For test suites: `assert_correct` for a kernel, `assert_calibrated` for a whole fit."""

from typing import Any

from .methods.calibrate.calibrate import calibrate
from .methods.check.check import check
from .model import Function, Model
from .result.records import Result

__all__ = ["assert_calibrated", "assert_correct"]


def assert_correct(model: Model, kernel: Function, **options: Any) -> Result:
    """Run `gir.check`. Unless it passes, raise AssertionError with its report.

    Parameters
    ----------
    model, kernel, **options
        As for `gir.check`.

    Examples
    --------
    >>> import gir
    >>> gir.testing.assert_correct(*gir.load("modrak"), seed=1, iterations=2000).passed
    True
    """
    __tracebackhide__ = True
    return _passed(check(model, kernel, **options))


def assert_calibrated(model: Model, fit: Function, **options: Any) -> Result:
    """Run `gir.calibrate`. Unless it passes, raise AssertionError with its report.

    Parameters
    ----------
    model, fit, **options
        As for `gir.calibrate`.

    Examples
    --------
    >>> import gir
    >>> model = gir.Model(lambda rng: rng.normal(), lambda rng, mu: rng.normal(mu))
    >>> def fit(rng, y):
    ...     return rng.normal(y / 2, 0.5**0.5, size=200)
    >>> gir.testing.assert_calibrated(model, fit, seed=1, fits=100).fits
    100
    """
    __tracebackhide__ = True
    return _passed(calibrate(model, fit, **options))


def _passed(result: Result) -> Result:
    __tracebackhide__ = True
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    if not result.passed:
        raise AssertionError(f"gir: {result.verdict}, with seed={result.seed}\n\n{result}")
    return result
