"""Advice that quotes Python, put in the words of a script's language."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from ...model import Model
from ...result.records import Diagnosis, Finding, Result
from .languages import LANGUAGES

T = TypeVar("T")
_WORDED = ("summary", "message", "notes", "findings", "check")


def reworded(value: T, model: Model) -> T:
    """A result, a diagnosis or a message; as it is, for a model in Python."""
    for language in LANGUAGES:
        if language.name == getattr(model.prior, "language", None):
            return _reworded(value, language.phrases)
    return value


def _reworded(value: Any, phrases: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_reworded(each, phrases) for each in value]
    if isinstance(value, Result | Diagnosis | Finding):
        texts = {k: _reworded(getattr(value, k), phrases) for k in _WORDED if hasattr(value, k)}
        return dataclasses.replace(value, **texts)
    for pattern, form in {
        r"Model\((ignore|labels)=\[(.*?)\]\)": phrases["option"],
        r"test_functions=\{name: g\}": phrases["tests"],
        r"function of \(rng, params, data\)": phrases["step"],
        r"gir\.Sweep\(mu=draw_mu, sigma=draw_sigma\)": phrases["sweep"],
        r"def prior\(rng\): return \{.*?\}": phrases["prior"],
        r"; the right form is def simulate.*": "; return the data, or an empty list or struct",
        r"(draw from|draw its values with) rng": "{} the language's own generator",
        r"seed=rng\.integers\(2\*\*31\)": phrases["seed"],
        r" Draw a number for each chain, as with rng.*": " Look for a call that sets the seed.",
    }.items():
        value = re.sub(pattern, lambda found, form=form: form.format(*found.groups()), value)  # type: ignore[misc]
    return value
