"""The tape: a stand-in for numpy's Generator, whose draws are functions of inputs that we choose.

Each call is first made on a real generator. So it is numpy that refuses bad arguments, and that
sets the type and the shape of the result. Only the values come from our formulas.
"""

import copy
from typing import Any

import numpy as np

from . import families
from .families import Family, Formula
from .formulas import Formulas, NoDensity, Take


class Tape(np.random.Generator):
    """`take` gives a family's values. A call that has no formula is noted as `unsupported`."""

    def __init__(self, take: Take) -> None:
        super().__init__(np.random.PCG64(0))
        self.formulas = Formulas(take)
        self.scratch = np.random.PCG64(0)
        self.modern = np.random.Generator(self.scratch)
        self.legacy = np.random.RandomState(self.scratch)

    def traced(self, draw: Formula, log_density: Formula, size: Any, *parameters: Any) -> Any:
        """For a sampler of real numbers whose density is known, as those in gir_kernels are."""
        family = Family(families.VALUE, draw, lambda inputs, *_: inputs, log_density)
        return self.formulas.draw(family, size, *parameters)

    def imitate(self, real: Formula, name: str, /, *arguments: Any, **options: Any) -> Any:
        """The values of the formula with this `name`, in the form that `real` gives."""
        if (formula := getattr(self.formulas, name, None)) is None:
            self.formulas.unsupported = f"calls rng.{name}, whose density is not known here"
            return real(*arguments, **options)
        if name == "shuffle":  # It works in place.
            real(*map(copy.copy, arguments), **{k: copy.copy(v) for k, v in options.items()})
            return formula(*arguments, **options)
        example = real(*arguments, **options)
        try:
            value = formula(*arguments, **options)
        except ValueError as error:  # np.random's functions accept more than a Generator does.
            raise NoDensity(str(error)) from None
        if type(example) in (float, int, bool):
            return type(example)(value)
        if isinstance(example, np.ndarray):
            return np.asarray(value, example.dtype)
        return example.dtype.type(value) if isinstance(example, np.number | np.bool_) else value


def _method(name: str) -> Formula:
    def method(self: Tape, *arguments: Any, **options: Any) -> Any:
        return self.imitate(getattr(self.modern, name), name, *arguments, **options)

    return method


METHODS = [k for k, v in vars(np.random.Generator).items() if k[0] != "_" and callable(v)]
for _name in METHODS:
    setattr(Tape, _name, _method(_name))
