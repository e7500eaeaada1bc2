"""Parameters that are no array of one shape: nested dicts, and vectors whose length varies."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..model import Function, Model
from .pilot import Pilot
from .values import named, numbers

_SUMMARIES: dict[str, Function] = {
    "length": len,
    "mean": lambda x: x.mean() if len(x) else 0.0,
    "spread": lambda x: x.std() if len(x) else 0.0,
}


def with_stand_ins(model: Model, pilot: Pilot) -> tuple[Model, list[str]]:
    """The model with test functions of the numbers inside such parameters, and their names."""
    functions, covered = dict[str, Function](), []
    for key, role in pilot.roles.items():
        if role != "params" or key in pilot.shapes:
            continue
        lengths = {len(_inside(value)) for value in pilot.draws[key]}
        if len(lengths) > 1:
            functions |= {f"the {k} of {key}": partial(_of, key, f) for k, f in _SUMMARIES.items()}
        elif max(lengths):
            functions[f"the numbers in {key}"] = partial(_of, key, np.asarray)
        covered += [key] if max(lengths) else []
    return replace(model, test_functions={**model.test_functions, **functions}), covered


def _of(key: str, summary: Function, params: Any, data: Any) -> Any:
    return summary(_inside({str(k): v for k, v in named(params, "params").items()}[key]))


def _inside(value: Any) -> np.ndarray:
    if (array := numbers(value)) is not None:
        return array.ravel().astype(float)
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value, key=str)]
    parts = map(_inside, value) if isinstance(value, list | tuple) else ()
    return np.concatenate([np.empty(0), *parts])
