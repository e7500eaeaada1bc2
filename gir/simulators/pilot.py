"""The pilot: a first sample from the joint distribution, which shows the model's variables.

The test functions are fitted on it, and it is never part of the test itself.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError, unknown
from ..guard.global_state import quietly
from ..guard.guarded_call import this_thread
from ..model import Model, is_batched, title
from ..values.batch import ValueBatch, joined
from ..values.copying import holds_objects, is_plain, shared_objects
from ..values.form import Form
from ..values.layout import Layout
from ..values.ragged import Ragged
from ..values.variable import MOST_COORDINATES, NUMPY, matrix, require_size
from .joint import Joint
from .label_tables import renumberings
from .randomness import Purpose, stream

# The pilot has as many draws as hold VALUES, within these limits. The first few show its size.
DRAWS, FEWEST_DRAWS, VALUES, FIRST_DRAWS = 2000, 200, 600_000, 16
# Draws that show the model's constant objects; and fewer, where each may fill the memory.
SURVEY_DRAWS, FEW_SURVEY_DRAWS = 100, 3
HURRY = 1 / 3  # Of the time that the pilot may take.


@dataclass(frozen=True)
class Pilot:
    joint: Joint
    layout: Layout
    draws: Sequence[ValueBatch]  # Of the params, the data and the user's test functions.
    size: int  # The most numbers in a draw, however they are summarised.
    hurried: bool  # Whether the model is so slow that the time limit has a say.

    @property
    def elaborate(self) -> bool:
        """Whether the state is more than dicts of numbers and arrays."""
        return not all(is_plain(batch.rows[0]) for batch in self.draws[:2])

    @property
    def has_costly_draws(self) -> bool:
        """Whether draws are slow to make or to read, as those of another language are."""
        return self.hurried or self.elaborate or hasattr(self.joint.model.prior, "language")

    def require_params(self) -> None:
        if all(variable.role == "data" for variable in self.layout.variables):
            raise UsageError(
                "the prior draws nothing that can be scored; return numbers and arrays, in a dict "
                "or an object, or give the model test_functions={name: g}"
            )

    def values(self) -> np.ndarray:
        """With the shape (coordinate, draw)."""
        return matrix(self.layout.variables, self.layout.arrays(*self.draws))


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise UsageError(f"the model must be a gir.Model(prior, simulate), not {model!r}")


def pilot_size(coordinates: int, most: int) -> int:
    return min(most, DRAWS, max(FEWEST_DRAWS, VALUES // max(coordinates, 1)))


def run_pilot(model: Model, seed: int, most: int = DRAWS, deadline: float = math.inf) -> Pilot:
    began = time.time()
    _require_small(model, seed)
    joint = Joint(model, _shared(model, seed, deadline))
    with stream(seed, Purpose.PILOT) as rng:
        pieces = [joint.draw(rng, FIRST_DRAWS)]
        size = _size(_forms(joint, pieces[0]), pieces[0])
        require_size(size)
        count, wanted = FIRST_DRAWS, pilot_size(size, most)
        while count < wanted and time.time() < deadline:
            pieces.append(joint.draw(rng, min(max(FIRST_DRAWS, count // 2), wanted - count)))
            count += pieces[-1][0].size
    hurried = count < wanted or time.time() - began > HURRY * (deadline - began)
    params, data = (joined(each) for each in zip(*pieces, strict=True))
    draws = params, data, joint.tests(params, data)
    forms = _forms(joint, draws)
    names = sorted(name for form in forms[:2] for name in form.names - {"params", "data"})
    for name in set(model.ignore) - forms[0].names - forms[1].names:
        raise unknown("name in ignore", name, names)
    layout = Layout(forms, draws, renumberings(joint, forms, draws, seed), model.log_scale)
    return Pilot(joint, layout, draws, max(size, _size(forms, draws)), hurried)


def _forms(joint: Joint, draws: Sequence[ValueBatch]) -> list[Form]:
    forms, model = list[Form](), joint.model
    for role, batch in zip(("params", "data", "test function"), draws, strict=False):
        taken = {name for form in forms for name in form.names}
        batch.read = None
        options = model.ignore, bool(model.labels), taken, getattr(model.prior, "notation", NUMPY)
        forms.append(Form(role, batch, joint.shared, *options))
    return forms


def _size(forms: Sequence[Form], draws: Sequence[ValueBatch]) -> int:
    arrays = (
        x for form, batch in zip(forms, draws, strict=True) for x in form.read(batch).values()
    )
    return sum((x.values if isinstance(x, Ragged) else x)[0].size for x in arrays)


def _require_small(model: Model, seed: int) -> None:
    """Refuse a model that is too large after one draw, since a few more could fill the memory."""

    def measured(joint: Joint) -> tuple[int, bool]:
        # The pilot meets any error too, and says where and with what input.
        with suppress(Exception), stream(seed, Purpose.PROBE) as rng, quietly():
            draw = joint.draw(rng, 1)
            return _size(_forms(joint, draw), draw), holds_objects([x.rows for x in draw])
        return 0, False

    size, has_objects = measured(Joint(model))
    if size > MOST_COORDINATES and has_objects:  # A constant object counts as one coordinate.
        most = max(FEW_SURVEY_DRAWS, SURVEY_DRAWS * MOST_COORDINATES // size)
        size, _ = measured(Joint(model, _shared(model, seed, math.inf, most)))
    require_size(size)


def _shared(model: Model, seed: int, deadline: float, most: int = SURVEY_DRAWS) -> tuple[Any, ...]:
    """The model's constant objects, from draws that are not copied."""
    size = (1,) if is_batched(model.prior) else ()

    def draws(rng: np.random.Generator) -> Iterator[Any]:
        for k in range(most):
            state = [
                this_thread.guard.call(title("prior", model.prior), (), model.prior, rng, *size)
            ]
            if is_batched(model.simulate) == bool(size):
                who = title("simulate", model.simulate)
                state.append(this_thread.guard.call(who, state[:1], model.simulate, rng, state[0]))
            if not (k or holds_objects(state)) or (k > 2 and time.time() > deadline):
                return
            yield state

    with stream(seed, Purpose.PROBE) as rng:
        try:
            return shared_objects(draws(rng))
        except Exception:  # The pilot meets it too, and says where and with what input.
            return ()
