"""A first marginal-conditional sample, which shows what the model's variables are."""

import functools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import UsageError
from ..model import Model
from .joint import Joint, draw_joint
from .randomness import Purpose, stream
from .values import join, named, numbers

MOST_COORDINATES = 100_000
DRAWS, FEWEST_DRAWS, VALUES = 2000, 400, 4_000_000


@dataclass(frozen=True)
class Pilot:
    draws: Mapping[str, np.ndarray]
    roles: Mapping[str, str]  # "params", "data" or "test function"
    cut_short: bool

    @functools.cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each variable that is an array of numbers of one shape."""
        return {k: v.shape[1:] for k, v in self.draws.items() if numbers(v) is not None}


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise UsageError(f"the model must be a gir.Model(prior, simulate), not {model!r}")


def require_size(coordinates: int) -> None:
    if coordinates > MOST_COORDINATES:
        raise UsageError(
            f"a draw has {coordinates:,} coordinates, and the limit is {MOST_COORDINATES:,}; "
            "check a smaller instance of the model, where errors also show sooner"
        )


def pilot_size(coordinates: int, most: int) -> int:
    return min(most, DRAWS, max(FEWEST_DRAWS, VALUES // max(coordinates, 1)))


def run_pilot(model: Model, seed: int, most: int = DRAWS, deadline: float = math.inf) -> Pilot:
    with stream(seed, Purpose.PILOT) as rng:
        joint = Joint(model, None)
        params, data = joint.draw(rng)
        first = joint.record(params, data)
        arrays = [array for array in map(numbers, first.values()) if array is not None]
        coordinates = sum(array.size for array in arrays)
        require_size(coordinates)
        wanted = pilot_size(coordinates, most)
        parts, count = [], 0
        while count < wanted and (count < 16 or time.time() < deadline):
            size = min(max(16, count // 4), wanted - count)
            parts.append(draw_joint(model, rng, size))
            count += size
    roles = ["params"] * len(named(params, "params")) + ["data"] * len(named(data, "data"))
    roles += ["test function"] * len(joint.test_functions())
    return Pilot(join(parts), dict(zip(map(str, first), roles, strict=True)), count < wanted)
