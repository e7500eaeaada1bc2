"""Reading what a fit returns: draws of some or all of the params, in any of the usual containers.

The prior's shapes are known, so nothing is guessed: they tell (draw, ...) from (chain, draw, ...).
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import UsageError, listed
from ...files.column_names import is_weight_name
from ...values.columns import columns_of
from ...values.form import Fixed, Form, Part, get
from ...values.kinds import is_table, numbers, opened
from ...values.walking import show

WEIGHTS = ("weight", "weights", ".weight")
LOG_WEIGHTS = ("log_weight", "log_weights", ".log_weight", "logweights")
CHAIN_COLUMNS = ("chain", ".chain", "chain__")
# What samplers save beside the params.
_BOOKKEEPING = re.compile(r".*__|\..*|chain|draw|iter(ation)?|deviance|lp|log_?(lik|post|prob).*")
# Such as b[2], b[1,2], b(2), b.1.2 and, from R's data.frame, b.1.2. with a last dot.
_INDEXED = re.compile(r"(.+?)(?:\[([\d, ]+)\]|\(([\d, ]+)\)|\.(\d+(?:\.\d+)*)\.?)")


@dataclass(frozen=True)
class FitDraws:
    """The draws of one fit, chain after chain."""

    parts: Mapping[str, np.ndarray]  # By name: (draw, ...), or objects if it has no fixed shape.
    lengths: Sequence[int]  # Of the chains.
    log_weights: np.ndarray | None = None
    extras: Sequence[str] = ()  # Names that came with them, and are no params.

    def __len__(self) -> int:
        return sum(self.lengths)


def read_draws(returned: Any, form: Form) -> FitDraws:
    """`form` is that of the prior's draws."""
    if (isinstance(returned, list) or type(returned) is tuple) and len(returned):
        if opened(returned[0]) is None or isinstance(opened(returned[0]), np.ndarray):
            return _from_columns(_columns(list(returned), form), form)
        if not _is_state(returned[0], form):
            return _concatenated([read_draws(chain, form) for chain in returned])
        returned = _stacked(returned, form)
    return _from_columns(_columns(returned, form), form)


def _is_state(value: Any, form: Form) -> bool:
    """Whether this item of a list is one draw, and not a chain."""
    if isinstance(value, list) or (is_table(value) and value.ndim == 2 and form.parts[0].path):
        return not form.parts[0].path and not isinstance(form.parts[0], Fixed)
    arrays = ((p, numbers(get(value, p.path))) for p in form.parts if isinstance(p, Fixed))
    return all(x is None or x.size == math.prod(part.shape) for part, x in arrays)


def _stacked(states: Sequence[Any], form: Form) -> dict[str, Any]:
    inside = opened(states[0])
    tops = {part.path[0] for part in form.parts if part.path}
    paths = {str(key): (key,) for key in inside if key not in tops} if tops else {}  # type: ignore[union-attr]
    paths |= {p.name: p.path for p in form.parts if get(states[0], p.path) is not None}
    return {name: [get(state, path) for state in states] for name, path in paths.items()}


def _columns(returned: Any, form: Form) -> dict[str, Any]:
    """Each name's values, with the draws first."""
    if hasattr(returned, "posterior"):  # ArviZ
        returned = returned.posterior
    if hasattr(returned, "data_vars"):  # xarray
        leading = ("chain", "draw", "sample")
        return {
            str(name): x.transpose(*(axis for axis in leading if axis in x.dims), ...).values
            for name, x in returned.data_vars.items()
        }
    if getattr(getattr(returned, "dtype", None), "names", None):
        return {name: returned[name] for name in returned.dtype.names}
    if isinstance(returned, Mapping):  # A part of no fixed shape is a list, whatever is in it.
        free = {p.name for p in form.parts if not isinstance(p, Fixed) and p.name in returned}
        rest = columns_of({key: x for key, x in returned.items() if key not in free})
        return (rest or {}) | {name: returned[name] for name in free}
    if isinstance(returned, list) or (columns := columns_of(returned)) is None:
        if returned is not None and len(form.parts) == 1:
            return {form.parts[0].name: returned}
        came = "nothing" if returned is None else f"a {type(returned).__name__} with no names"
        raise UsageError(
            f"the fit returned {came}; it must return draws of {_names(form.parts)} by name, as "
            f"in {form.notation.record(form.parts[0].name).replace('new_value', 'draws')}"
        )
    return columns


def _from_columns(columns: dict[str, Any], form: Form) -> FitDraws:
    found = {p: x for p in form.parts if (x := _take(columns, p)) is not None}
    log_weights, chain = _log_weights(columns), _pop(columns, CHAIN_COLUMNS)
    extras = _extras(columns, found, form)
    leads = {p.name: _leading_axes(p, x) for p, x in found.items() if isinstance(p, Fixed)}
    lead = next(iter(leads.values()), None) or (_length(*next(iter(found.items()))),)
    if len(set(leads.values())) > 1:
        came = ", ".join(f"{name} has {' by '.join(map(str, x))}" for name, x in leads.items())
        raise UsageError(f"the fit must return as many draws of each parameter, but {came}")
    if not math.prod(lead):
        raise UsageError(
            f"the fit returned no draws of {_names(list(found))}; it needs at least one"
        )
    parts = {p.name: _flattened(p, x, lead) for p, x in found.items()}
    if log_weights is not None and log_weights.size != math.prod(lead):
        raise UsageError(f"the fit returned {log_weights.size} weights for {math.prod(lead)} draws")
    log_weights = None if log_weights is None else log_weights.ravel()
    if len(lead) == 2 or np.shape(chain) != lead:
        return FitDraws(parts, [lead[-1]] * math.prod(lead[:-1]), log_weights, extras)
    order, lengths = np.argsort(chain, kind="stable"), np.unique(chain, return_counts=True)[1]
    parts = {name: x[order] for name, x in parts.items()}
    return FitDraws(
        parts, lengths.tolist(), log_weights if log_weights is None else log_weights[order], extras
    )


def _take(columns: dict[str, Any], part: Part) -> Any:
    """Remove a part's values from `columns`: one array, or a column for each coordinate."""
    if part.name in columns or not isinstance(part, Fixed):
        return columns.pop(part.name, None)
    indexed = {}
    for name in [name for name in columns if name.startswith(part.name)]:
        if (match := _INDEXED.fullmatch(name)) and match[1] == part.name:
            index = tuple(map(int, re.findall(r"\d+", match[2] or match[3] or match[4])))
            indexed[index] = _numbers(part, columns.pop(name))
    if not indexed:
        return None
    # Indices count from 0 or from 1, and an axis of length 1 may have none.
    extents = [len(set(axis)) for axis in zip(*indexed, strict=False)]
    complete = len(indexed) == math.prod(extents) and _squeezed(extents) == _squeezed(part.shape)
    if not complete or len({x.shape for x in indexed.values()}) > 1:
        raise UsageError(
            f"the fit returned {len(indexed)} columns of {part.name}, indexed from {min(indexed)} "
            f"to {max(indexed)}; the prior draws it with shape {part.shape}, and each entry needs "
            "one column, all of one length"
        )
    stacked = np.stack([indexed[index] for index in sorted(indexed)], axis=-1)
    return stacked.reshape(*stacked.shape[:-1], *part.shape)


def _pop(columns: dict[str, Any], names: Sequence[str]) -> Any:
    return next((columns.pop(name) for name in names if name in columns), None)


def _log_weights(columns: dict[str, Any]) -> np.ndarray | None:
    logs, plain = _pop(columns, LOG_WEIGHTS), _pop(columns, WEIGHTS)
    if logs is None and plain is None:
        return None
    if (weights := numbers(plain if logs is None else logs)) is None or (
        logs is None and (weights < 0).any()
    ):
        came = show(plain if logs is None else logs)
        raise UsageError(
            f"the fit's weights must be numbers, and none negative, not {came}. "
            "Call them 'log_weights' if they are logarithms"
        )
    with np.errstate(divide="ignore"):
        return np.log(weights.astype(float)) if logs is None else weights.astype(float)


def _extras(columns: Mapping[str, Any], found: Mapping[Part, Any], form: Form) -> list[str]:
    """The names that are left over. Beside a missing parameter, one may be its misspelling."""
    missing = [part for part in form.parts if part not in found]
    known = form.names - {part.name for part in missing}
    bases = {name: re.split(r"[\[(]|\.\d", name)[0] or name for name in columns}
    unknown = (
        base if base not in form.names else name
        for name, base in bases.items()
        if base not in known
    )
    extras = [name for name in dict.fromkeys(unknown) if not _BOOKKEEPING.fullmatch(name)]
    if missing and extras:
        raise UsageError(
            f"the fit returned {listed([repr(name) for name in extras], 6)}, which the prior does "
            f"not draw, and did not return {_names(missing)}; use the prior's names, as in "
            "b or b[1], or return only the params that are to be tested"
        )
    for name in extras:
        if is_weight_name(name) and np.ndim(columns.get(name, 0)):
            raise UsageError(
                f"the fit returned {name!r}, which the prior does not draw. If those are the "
                "weights of its draws, call them 'weights' or 'log_weights'; if not, leave them out"
            )
    if not found:
        raise UsageError(f"the fit returned no draws; it must return draws of {_names(missing)}")
    return extras


def _leading_axes(part: Fixed, values: Any) -> tuple[int, ...]:
    """(draws,) or (chains, draws)."""
    shape = _numbers(part, values).shape
    if shape[:1] == (0,):
        return (0,)
    for axes in (1, 2):
        if len(shape) >= axes and _squeezed(shape[axes:]) == _squeezed(part.shape):
            return shape[1:2] if axes == 2 and shape[0] == 1 else shape[:axes]
        if axes == 1 and shape[:1] == (1,) and len(shape) == 2 and math.prod(part.shape) == 1:
            return shape[1:]
    wanted = ", ".join(["draws", *map(str, part.shape)])
    hint = ". Put the draws first" * (len(shape) > 1 and shape[:-1] == part.shape)
    raise UsageError(
        f"the fit returned {part.name} with shape {shape}; the prior draws it with shape "
        f"{part.shape}, so it must have shape ({wanted}) or (chains, {wanted}){hint}"
    )


def _flattened(part: Part, values: Any, lead: tuple[int, ...]) -> np.ndarray:
    count = math.prod(lead)
    if isinstance(part, Fixed):
        return _numbers(part, values).reshape(count, *part.shape)
    if (_length(part, values), *lead[1:]) != lead:
        raise UsageError(f"the fit returned {len(values)} draws of {part.name}, not {lead[0]}")
    rows = [row for chain in values for row in chain] if len(lead) == 2 else values
    return np.fromiter(rows, object, count)


def _length(part: Part, values: Any) -> int:
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__"):
        raise UsageError(f"the fit must return a list of draws of {part.name}, not {show(values)}")
    return len(values)


def _numbers(part: Fixed, values: Any) -> np.ndarray:
    array = numbers(values)
    if array is None and getattr(values, "dtype", None) == np.dtype(object):
        array = numbers(values.tolist())
    if array is None:
        raise UsageError(
            f"the fit returned {part.name} as {show(values)}; it must be numbers, with shape "
            f"{part.shape} in each draw, as the prior draws it"
        )
    return array


def _concatenated(chains: Sequence[FitDraws]) -> FitDraws:
    first = chains[0]
    if any(chain.parts.keys() != first.parts.keys() for chain in chains):
        came = " and ".join(dict.fromkeys(str(list(chain.parts)) for chain in chains))
        raise UsageError(f"the fit's chains must have the same params, but have {came}")
    weights = [chain.log_weights for chain in chains if chain.log_weights is not None]
    if weights and len(weights) < len(chains):
        raise UsageError("the fit returned weights for some of its chains and not for others")
    return FitDraws(
        {name: np.concatenate([chain.parts[name] for chain in chains]) for name in first.parts},
        [length for chain in chains for length in chain.lengths],
        # Each chain's weights have a scale of their own.
        np.concatenate([w - np.logaddexp.reduce(w) for w in weights]) if weights else None,
        first.extras,
    )


def _squeezed(shape: Sequence[int]) -> list[int]:
    return [length for length in shape if length != 1]


def _names(parts: Sequence[Part]) -> str:
    return listed([part.name for part in parts], 6)
