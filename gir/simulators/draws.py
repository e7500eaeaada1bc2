"""Geweke's two simulators, for users who want the draws themselves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import UsageError, whole_number
from ..model import Function, Model
from ..values.batch import ValueBatch, column, joined
from ..values.variable import Variable
from .dependency_probe import unread
from .pilot import Pilot, require_model, run_pilot
from .randomness import Purpose, resolve_seed, stream
from .transition import Transition
from .without_copies import can_skip_copies, uncopied_states

CHUNK, PILOT_DRAWS = 4096, 200
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Mapping[str, np.ndarray]):
    """Params, data and test functions by name, each with the shape (chain, draw, ...)."""

    _arrays: Mapping[str, np.ndarray]
    seed: int
    # What `compare` scores, and the names of what it cannot.
    _scored: Mapping[Variable, np.ndarray] = field(default_factory=dict)
    _unread: Sequence[str] = ()

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"Draws({', '.join(f'{k}: {v.shape}' for k, v in self.items())})"


def marginal_conditional(
    model: Model, *, iterations: int = 250_000, seed: int | None = None
) -> Draws:
    """Independent draws of params from the prior, and of data given them, as one chain.

    Parameters
    ----------
    model : Model
        The prior and the data simulator.
    iterations : int
        The number of draws.
    seed : int, optional
        By default a fresh one, which the result holds.

    Examples
    --------
    >>> import gir
    >>> model, kernel = gir.load("modrak")
    >>> gir.marginal_conditional(model, iterations=100)["mu"].shape
    (1, 100, 2)
    """
    require_model(model)
    iterations, seed = whole_number("iterations", iterations), resolve_seed(seed)
    pilot = _pilot(model)
    with stream(seed, Purpose.MCS) as rng:
        sizes = (min(CHUNK, iterations - done) for done in range(0, iterations, CHUNK))
        chunks = (pilot.joint.draw(rng, size) for size in sizes)
        return _draws(pilot, chunks, seed, (1, iterations), False)


def successive_conditional(
    model: Model,
    kernel: Function,
    *,
    iterations: int = 250_000,
    chains: int = 1,
    seed: int | None = None,
) -> Draws:
    """Draw data given params, then params from the kernel, and repeat.

    Each chain starts from the prior and has `iterations // chains` draws. A draw is the state
    right after the kernel, with the data that the kernel saw.

    Parameters
    ----------
    model, kernel
        As for `check`.
    iterations : int
        The number of draws, over all chains.
    chains : int
        The number of chains.
    seed : int, optional
        By default a fresh one, which the result holds.

    Examples
    --------
    >>> import gir
    >>> gir.successive_conditional(*gir.load("modrak"), iterations=100, chains=4)["mu"].shape
    (4, 25, 2)
    """
    require_model(model)
    iterations, chains = whole_number("iterations", iterations), whole_number("chains", chains)
    if chains > iterations:
        raise UsageError(f"{chains} chains need at least {chains} iterations, not {iterations}")
    seed, length, pilot = resolve_seed(seed), iterations // chains, _pilot(model)
    joint, transition = pilot.joint, Transition(kernel, pilot.layout.forms[0])
    size = chains if transition.batched else None

    def chunks(rng: np.random.Generator) -> Iterator[tuple[ValueBatch, ValueBatch]]:
        states: list[Any] = []
        for _ in range(1 if size else chains):
            params = joint.params(rng, size)
            for _ in range(length):
                if len(states) == CHUNK:
                    yield _gathered(states, size)
                    states = []
                data = joint.data(rng, params, size)
                params = transition(rng, params, data, size)
                states.append((params, data))
        yield _gathered(states, size)

    if can_skip_copies(pilot, transition, chains):
        # The run with copies raises any error again, and then says where and with what input.
        with suppress(Exception), stream(seed, Purpose.SCS) as rng:
            states = uncopied_states(pilot, transition, rng, chains, length)
            return _draws(pilot, states, seed, (chains, length), True)
    with stream(seed, Purpose.SCS) as rng:
        return _draws(pilot, chunks(rng), seed, (chains, length), transition.batched)


def _pilot(model: Model) -> Pilot:
    """Its seed is fixed, so that any two runs of one model name and code their values alike."""
    return run_pilot(model, 0, PILOT_DRAWS)


def _gathered(states: Sequence[Any], size: int | None) -> tuple[ValueBatch, ValueBatch]:
    params, data = zip(*states, strict=True)
    return (
        (joined(params, size), joined(data, size))
        if size
        else (ValueBatch(params), ValueBatch(data))
    )


def _draws(
    pilot: Pilot,
    chunks: Iterable[tuple[ValueBatch, ValueBatch]],
    seed: int,
    shape: tuple[int, int],
    side_by_side: bool,
) -> Draws:
    """As the user's functions gave them, and beside those every leaf and summary by its name."""
    layout, given, scored = pilot.layout, list[Arrays](), list[Arrays]()
    plain = {v.key for v in layout.variables if v.parts == () and not layout.renumberings}
    for params, data in chunks:
        states = params, data, pilot.joint.tests(params, data)
        scored.append(layout.arrays(*states))
        pairs = zip(layout.forms, states, strict=True)
        fields = {name: values for form, batch in pairs for name, values in form.top(batch).items()}
        given.append(
            {name: values.column() for name, values in fields.items() if name not in plain}
        )
        names = list(fields)

    def whole(parts: Sequence[Arrays], name: str) -> np.ndarray:
        arrays = [part[name] for part in parts]
        even = len({array.shape[1:] for array in arrays}) == 1
        flat = np.concatenate(arrays) if even else column([x for array in arrays for x in array])
        if side_by_side:
            return flat.reshape(*shape[::-1], *flat.shape[1:]).swapaxes(0, 1)
        return flat.reshape(*shape, *flat.shape[1:])

    variables = {variable: whole(scored, variable.key) for variable in layout.variables}
    arrays = {variable.key: x for variable, x in variables.items()}
    arrays |= {name: whole(given, name) for name in given[0]}
    arrays = {name: arrays[name] for name in names} | arrays
    return Draws(arrays, seed, variables, unread(pilot.joint, layout, *pilot.draws[:2]))
