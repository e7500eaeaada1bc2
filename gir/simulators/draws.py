"""Geweke's two simulators, for users who want the draws themselves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import UsageError, whole_number
from ..model import Function, Model
from .joint import Joint, Record, draw_joint
from .pilot import require_model, run_pilot
from .randomness import Purpose, resolve_seed, stream
from .transition import Transition
from .values import join

_CHUNK = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Mapping[str, np.ndarray]):
    """Params, data and test functions by name, each with the shape (chain, draw, ...)."""

    _arrays: Mapping[str, np.ndarray]
    seed: int
    _roles: Mapping[str, str] = field(default_factory=dict)
    _log_scale: Mapping[str, str] = field(default_factory=dict)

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
    """Independent draws of params from the prior, and of data given them, as one chain."""
    require_model(model)
    iterations, seed = whole_number("iterations", iterations), resolve_seed(seed)
    roles = run_pilot(model, seed, most=1).roles
    with stream(seed, Purpose.MCS) as rng:
        sizes = (min(_CHUNK, iterations - done) for done in range(0, iterations, _CHUNK))
        arrays = join([draw_joint(model, rng, size) for size in sizes])
    return Draws({k: v[np.newaxis] for k, v in arrays.items()}, seed, roles, model.log_scale)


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
    """
    require_model(model)
    iterations, chains = whole_number("iterations", iterations), whole_number("chains", chains)
    if chains > iterations:
        raise UsageError(f"{chains} chains need at least {chains} iterations, not {iterations}")
    seed, length = resolve_seed(seed), iterations // chains
    pilot = run_pilot(model, seed, most=100)
    transition = Transition(model, kernel, pilot, finite=False)
    joint = Joint(model, chains if transition.many else None)
    parts = []
    records: list[Record] = []
    with stream(seed, Purpose.SCS) as rng:
        for _ in range(1 if transition.many else chains):
            params, data = joint.draw(rng)
            for step in range(length):
                data = joint.data(rng, params) if step else data
                params = transition(rng, params, data, joint.size)
                if len(records) == _CHUNK:
                    parts.append(joint.gather(records))
                    records = []
                records.append(joint.record(params, data))
    arrays = join([*parts, joint.gather(records)])
    for name, flat in arrays.items():
        if transition.many:
            arrays[name] = flat.reshape(length, chains, *flat.shape[1:]).swapaxes(0, 1)
        else:
            arrays[name] = flat.reshape(chains, length, *flat.shape[1:])
    return Draws(arrays, seed, pilot.roles, model.log_scale)
