"""The error for bad input, the checks of settings that raise it, and lists in messages."""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any


class UsageError(ValueError):
    """Bad input. The message names the cause, so commands print it without a traceback."""


class ScriptError(UsageError):
    """An error in code of another language: its message and call stack, in several lines."""


class Died(ScriptError):
    """The interpreter of that code has ended."""


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int. 1e6 counts as whole."""
    if not _is_number(value) or value != int(value) or value < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any, below: float = math.inf) -> float:
    if not _is_number(value) or not 0 < value < below:
        limit = "" if below == math.inf else f" and below {below:g}"
        raise UsageError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def unknown(what: str, name: object, choices: Iterable[str]) -> UsageError:
    """The error for a name that is not among the choices, with the nearest one."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    guess = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return UsageError(f"unknown {what} {name!r}{guess}; choices: {', '.join(choices) or 'none'}")


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c"."""
    words = [*names[: most - 1], "others"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, int) or math.isfinite(value)
