"""For test suites."""

from typing import Any

from .methods.check.check import check
from .model import Function, Model
from .result.records import Result

__all__ = ["assert_correct"]


def assert_correct(model: Model, kernel: Function, **options: Any) -> Result:
    """Run `gir.check` with `options`. Unless it passes, raise AssertionError with its report."""
    __tracebackhide__ = True
    result = check(model, kernel, **options)
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    if not result.passed:
        raise AssertionError(f"gir: {result.verdict}, with seed={result.seed}\n\n{result}")
    return result
