"""Results as strict JSON, whose keys are their public attributes."""

import dataclasses
import json
from typing import Any


def as_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(value, default=_public, allow_nan=False, indent=indent)


def _public(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name: getattr(value, name) for name in names if not name.startswith("_")}
    return value.tolist()
