"""From a NumPyro model and a kernel to a step: tuned, and then frozen.

Each entry of the kernel's state is found, by watching it, to be one of these:

- *fresh*, from `init` in every call: the position, keys, caches, a momentum;
- a *clock*, which runs the same way in every chain: it is set to a random time;
- a setting, or a tally on which no move depends: it stays as tuning left it.

Anything else is refused.
"""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from numpyro.infer.mcmc import MCMCKernel

from ..errors import UsageError
from ..model import Function, Model, Sweep
from .adapting import (
    TRIALS,
    TUNING,
    WATCHED,
    Draw,
    Values,
    assembled,
    goes_on_changing,
    moved,
    own_stream,
    require_sight,
    same,
    trial_draws,
)
from .introspection import reached
from .numpyro_kernel import FORM, Transitions
from .numpyro_model import NumpyroJoint, doubles, seed_from
from .numpyro_sites import survey
from .watchdog import timed

# Transitions in a call, so that what one leaves in the state is used by the next.
ROUNDS = 3
_REMEDY = "Adapt only for the first num_warmup steps, and draw a momentum in init from its key."
_NEW_DATA = (
    "Give the function that builds it an argument `data`, as in lambda model, data: "
    "HMCGibbs(NUTS(model), partial(gibbs_fn, data['y']), ['mu'])."
)


def adapted(
    model: Function, factory: Function, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Model, Sweep]:
    if isinstance(factory, MCMCKernel) or not callable(factory):
        raise UsageError(f"{FORM}, not {type(factory).__name__} itself")
    try:
        with own_stream() as rng, doubles():
            joint = NumpyroJoint(model, args, kwargs)
            example = survey(joint)
            transitions = Transitions(joint, factory, example)
            _require_new_data(transitions, dict(enumerate(args)) | kwargs)
            summed = [k for k in joint.latent if k in joint.discrete and k not in transitions.held]
            joint.carry(example, summed)
            draws = trial_draws(joint, rng)
            joint.require_density(draws)
            step = NumpyroStep(transitions, draws)
            if not summed:
                require_sight(step.who, step.once, joint, draws, _NEW_DATA)
    except jax.errors.JAXTypeError as error:
        raise UsageError(
            "the model and the kernel's init and sample must work under jax.jit, with the data "
            f"traced as well: {str(error).splitlines()[0]}"
        ) from error
    return assembled(
        "NumPyro", joint, {transitions.name: step}, bool(joint.observed and not summed)
    )


def _require_new_data(transitions: Transitions, given: dict[Any, Any]) -> None:
    held = {id(x) for _, x in reached(transitions.factory, code=True)}
    for at, name in transitions.places.items():
        if id(given[at]) in held:
            raise UsageError(
                f"the kernel {transitions.name} refers to the original data {name!r}, and a check "
                f"needs new data for every call. {_NEW_DATA}"
            )


class NumpyroStep:
    def __init__(self, transitions: Transitions, draws: Sequence[Draw]) -> None:
        self.transitions, self.who = transitions, f"the kernel {transitions.name}"
        paths, sizes, moving = zip(*transitions.leaves, strict=True)
        self.paths, self.leaf = paths, np.repeat(np.arange(len(sizes)), sizes)
        self.nothing = np.zeros(len(self.leaf), bool)
        self.put = ~(self._fresh(draws) | np.array(moving)[self.leaf])
        state = self._advance(0, draws[0], count=0)[0]
        for seed, draw in enumerate(draws):
            state = self._advance(seed, draw, state, self.put)[0]
        self.state = state
        self._require_start(draws)
        self.clock, self.times = self._clocks(draws)

    def __call__(self, rng: np.random.Generator, params: Values, data: Values) -> Values:
        return self.once(rng, params, data, ROUNDS)

    def once(
        self, rng: np.random.Generator, params: Values, data: Values, count: int = 1
    ) -> Values:
        state = self.state.copy()
        state[self.clock] = self.times[rng.integers(WATCHED)]
        _, before, after, inside = self._advance(
            seed_from(rng), (params, data), state, self.put, count
        )
        return moved(params, before, after) if inside else params

    def _advance(
        self, seed: Any, draw: Draw, state: Any = None, put: Any = None, count: int = 1
    ) -> Any:
        transitions, (params, data) = self.transitions, draw
        state, put = (np.zeros(len(self.leaf)), self.nothing) if put is None else (state, put)
        given = np.int64(seed), transitions.joint.own(params), data, state, put, np.int64(count)
        return timed(self.who, lambda: transitions.run(transitions.advance, *given), count)

    def _chain(
        self, seed: int, draw: Draw, state: Any = None, put: Any = None, *, length: int
    ) -> np.ndarray:
        states = [self._advance(seed, draw, state, put)[0]]
        for _ in range(length - 1):
            states.append(self._advance(seed, draw, states[-1], ~self.nothing)[0])
        return np.array(states)

    def _differ(self, a: Any, b: Any) -> np.ndarray:
        """The entries of those leaves that differ anywhere, between states or arrays of them."""
        differ = np.atleast_2d((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=0)
        return np.isin(self.leaf, self.leaf[differ])

    def _require_start(self, draws: Sequence[Draw]) -> None:
        for seed, draw in enumerate(draws[:TRIALS]):
            for name, value in self._advance(seed, draw, self.state, self.put, 0)[1].items():
                if not np.allclose(value, draw[0][name], 1e-4, 1e-6):
                    raise UsageError(
                        f"{self.who} does not start {name!r} where it is told to: its init must "
                        "begin at init_params, and its postprocess_fn undo any transform"
                    )

    def _fresh(self, draws: Sequence[Draw]) -> np.ndarray:
        """What follows the chain from its start, and what the data alone fix.

        A step size that is guessed from the start, and then stays, has to be frozen instead.
        """
        of_start, of_draw, runs = self.nothing, self.nothing, self.nothing
        for k, (params, data) in enumerate(draws[:TRIALS]):
            first = self._advance(k, (params, data), count=0)[0]
            after = moved(params, *self._advance(k, (params, data), count=ROUNDS)[1:3])
            # Another type would be compiled for, and that would count as a slow transition.
            after = {name: x.astype(params[name].dtype) for name, x in after.items()}
            elsewhere = self._advance(k + 1, (params | after, data), count=0)[0]
            of_start = of_start | self._differ(first, elsewhere)
            # NaN is left for `sample` to fill in.
            of_draw = of_draw | np.isnan(first)
            of_draw |= self._differ(first, self._advance(k, draws[k + 1], count=0)[0])
        warm, put = self._chain(0, draws[0], length=TUNING)[-1], ~(of_start | of_draw)
        for k, draw in enumerate(draws[:WATCHED]):
            ends = (self._advance(k, draw, warm, put, count)[0] for count in (0, ROUNDS))
            runs = runs | self._differ(*ends)
        return np.where(of_start, runs, of_draw)

    def _clocks(self, draws: Sequence[Draw]) -> tuple[np.ndarray, np.ndarray]:
        first, second = (
            self._chain(k, draws[k], self.state, self.put, length=WATCHED) for k in range(2)
        )
        runs = self.put & (self._differ(first, first[0]) | self._differ(second, second[0]))
        clock = runs & ~self._differ(first, second)
        later = np.concatenate([first, second])[:: -(2 * WATCHED // TRIALS)]
        for leaf in np.unique(self.leaf[runs & ~clock]):
            for k, other in enumerate(later):
                states = self.state, np.where(self.leaf == leaf, other, self.state)
                if not same(*(self._advance(k, draws[k], x, self.put)[2] for x in states)):
                    raise goes_on_changing(self.who, self.paths[leaf], _REMEDY)
        return clock, first[:, clock]
