"""Samplers with a known error, each beside a correct twin. They use only gir's public names."""

from collections.abc import Callable
from typing import Any

from gir import Model

Values = dict[str, Any]
Kernel = Callable[..., Values]
Case = Callable[[], tuple[Model, Kernel]]


def twins(
    model: Model, build: Callable[[bool], Kernel], method: str, error: str
) -> tuple[Case, Case]:
    """The correct and the wrong case, of kernel `build(wrong)`. `gir list` shows the docstrings."""

    def twin(wrong: bool) -> Case:
        def case() -> tuple[Model, Kernel]:
            return model, build(wrong)

        case.__doc__ = f"{method}: {error} (wrong)" if wrong else method
        return case

    return twin(False), twin(True)
