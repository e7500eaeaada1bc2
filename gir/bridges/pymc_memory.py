"""A PyMC step method, tuned and then made a function of the generator, the point and the data.

Every call starts from one snapshot of the object. What the step would go on changing is found by
watching it, and is one of these:

- a *blank*, which it fills in when it first runs, such as a cache or a momentum: it is blank again;
- a *cache* of the log density, its gradient or the position: it is computed for the new point;
- a *clock*, which runs the same way in every chain: it is set to a random time;
- a tally on which no move depends, or an order that is shuffled: it stays as in the snapshot.

Anything else is refused.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import Function as CompiledFunction
from pytensor.compile import SharedVariable
from pytensor.tensor.random.type import RandomGeneratorType

from ..errors import UsageError, listed
from .adapting import TRIALS, WATCHED, Draw, Values, goes_on_changing, own_stream, same
from .introspection import GENERATORS, Absent, Slot, Snapshot, contents, copied, is_blank, reached
from .pymc_model import PymcJoint, reseed
from .watchdog import timed

_REMEDY = (
    "Adapt only while self.tune is true. Let a cache or a momentum start as None, and fill it in "
    "when the step first runs."
)
# Moves that must differ, where none does without the other steps, for a cache to be out of date.
STALE = 20
# For each transition of a chain: the point after it, and a copy of the value in each slot.
History = list[tuple[Values, dict[str, Any]]]


class FrozenMethod:
    def __init__(self, name: str, method: Any, joint: PymcJoint, draws: Sequence[Draw]) -> None:
        self.name, self.method, self.joint = f"the step method {name}", method, joint
        self.blanks: list[tuple[Slot, Any]] = []
        self.caches: list[tuple[Slot, Callable[[Values], Any]]] = []
        self.clocks: list[tuple[Slot, list[Any]]] = []
        if not hasattr(method, "tune"):
            method.tune = True
        with joint.swapped(draws[0][1]):
            if hasattr(method, "setup_chain"):  # Only once: it may undo the tuning.
                method.setup_chain(np.random.default_rng(0), len(draws), WATCHED)
            getattr(method, "reset_tuning", lambda: None)()
        self._find_generators()
        built = self.snapshot = Snapshot(method)
        self._find_memory(draws)
        built.restore()
        self._tune(draws)
        self._find_generators()
        self.snapshot = Snapshot(method)
        self._require_fixed(draws)

    @property
    def remembers(self) -> bool:
        return bool(self.blanks or self.caches)

    def begin(self, rng: np.random.Generator, point: Values) -> None:
        """Make it ready to go on from `point`, whatever it did before."""
        self._set_rng(rng)
        reseed(self.shared_generators, rng)
        for generator in self.generators:
            seed = int(rng.integers(2**32))
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(seed).state
            else:
                generator.seed(seed)
        self._forget(point)
        time = rng.integers(WATCHED)
        for slot, values in self.clocks:
            slot.set(values[time])

    def _forget(self, point: Values) -> None:
        for slot, blank in self.blanks:
            slot.set(blank)
        for slot, function in self.caches:
            slot.set(function(point))

    def step(self, point: Values) -> Values:
        own = {name: np.array(value) for name, value in point.items()}
        answer = timed(self.name, partial(self.method.step, own))
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], dict)):
            raise UsageError(f"{self.name} must return (point, stats) from step, not {answer!r}")
        return point | answer[0]

    def require_current(self, others: Sequence["FrozenMethod"], draws: Sequence[Draw]) -> None:
        """Refuse a cache that is right until one of the `others` moves, and is used after that.

        The bias can be too small for a check to find. A memory is a cache, and no momentum, if the
        step's moves on its own are the same with it and without it.
        """

        def second_move(k: int, between: Sequence[FrozenMethod], forgets: bool) -> Values:
            for each in (self, *between):
                each.snapshot.restore()
            with own_stream(k) as rng, self.joint.swapped(draws[k][1]):
                point = self.joint.point(*draws[k])
                for each in (self, *between):
                    each.begin(rng, point)
                    point = each.step(point)
                if forgets:
                    self._forget(point)
                return self.step(point)

        def matters(k: int, between: Sequence[FrozenMethod]) -> bool:
            a, b = (second_move(k, between, forgets) for forgets in (False, True))
            return not all(np.allclose(a[key], b[key], 1e-6, 0, equal_nan=True) for key in a)

        stale = 0
        for k in range(len(draws)):
            if matters(k, ()) or (k == len(draws) // 4 and not stale):
                return
            if (stale := stale + matters(k, others)) == STALE:
                slots = listed([repr(slot.path) for slot, _ in [*self.blanks, *self.caches]])
                raise UsageError(
                    f"{self.name} keeps {slots} from its last call, and uses that after another "
                    "step method has moved the point, when it is out of date. Compute it anew in "
                    "each call of step, or whenever the point has changed."
                )

    def _set_rng(self, rng: np.random.Generator) -> None:
        """Later releases of PyMC have `setup_chain` in the place of `set_rng`."""
        getattr(self.method, "set_rng", partial(setattr, self.method, "rng"))(rng)

    def _find_generators(self) -> None:
        """Those that `_set_rng` does not replace."""
        self._set_rng(np.random.default_rng(0))
        before = reached(self.method, code=True)
        self._set_rng(np.random.default_rng(0))
        kept = {id(x) for _, x in before} - {id(np.random.mtrand._rand), id(random._inst)}
        found = [x for _, x in reached(self.method, code=True) if id(x) in kept]
        self.generators: list[Any] = [x for x in found if isinstance(x, GENERATORS)]
        shared = [x for x in found if isinstance(x, SharedVariable)]
        shared += [v for x in found if isinstance(x, CompiledFunction) for v in x.get_shared()]
        self.shared_generators = [x for x in shared if isinstance(x.type, RandomGeneratorType)]

    def _chain(self, seed: int, draw: Draw, length: int, tuning: int = 0) -> History:
        self.snapshot.restore()
        history = []
        with own_stream(seed) as rng, self.joint.swapped(draw[1]):
            self.begin(rng, point := self.joint.point(*draw))
            for time in range(tuning + length):
                if tuning and time == tuning:
                    self.method.stop_tuning()
                point = self.step(point)
                values = {slot.path: _kept(slot.get()) for slot, _ in self.snapshot.slots()}
                history.append((point, values))
        return history[tuning:]

    def _short_chains(self, draws: Sequence[Draw], tuning: int = 0) -> list[History]:
        """One long chain could be stuck, and then nothing in it would be seen to change."""
        return [self._chain(k, draws[k], TRIALS // 2, tuning) for k in range(TRIALS)]

    def _move(self, seed: int, draw: Draw, *changes: tuple[Slot, Any]) -> Values:
        self.snapshot.restore()
        with own_stream(seed) as rng, self.joint.swapped(draw[1]):
            self.begin(rng, point := self.joint.point(*draw))
            for slot, value in changes:
                slot.set(value)
            return self.step(point)

    def _matters(self, slot: Slot, history: History, draws: Sequence[Draw]) -> bool:
        later = history[:: -(len(history) // TRIALS)][:TRIALS]
        return not all(
            same(self._move(k, draws[k]), self._move(k, draws[k], (slot, values[slot.path][1])))
            for k, (_, values) in enumerate(later)
            if slot.path in values
        )

    def _find_memory(self, draws: Sequence[Draw]) -> None:
        """The blanks and the caches, which have to be known before tuning changes the data."""
        (params, data), other = draws[0], draws[1]
        # The same data with another seed and start: the end of the first chain.
        history = self._chain(0, (params, data), 2 * TRIALS, TRIALS)
        slots = list(self.snapshot.slots())
        with self.joint.swapped(data):
            end = params | self.joint.params(history[-1][0])
        again, elsewhere = (self._chain(1, draw, 1, TRIALS) for draw in ((end, data), other))
        short = self._short_chains(draws, tuning=1)
        for slot, built in slots:
            first, *others = (_course(slot, chain)[-1] for chain in (history, again, elsewhere))
            from_data = first == others[0] != others[1]
            runs = _runs(slot, history, *short) and len({_course(slot, x)[-1] for x in short}) > 1
            default = getattr(type(slot.holder), str(slot.key), Absent)
            if is_blank(default if built is Absent else built) and (runs or from_data):
                self.blanks.append((slot, {} if isinstance(built, dict) else built))
        blank = {slot.path for slot, _ in self.blanks}
        for slot, _ in slots:
            value = history[-1][1].get(slot.path, (None, None))[1]
            real = isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f"
            if real and slot.path not in blank and _runs(slot, history, *short):
                self._find_cache(slot, draws)

    def _find_cache(self, slot: Slot, draws: Sequence[Draw]) -> None:
        """Several chains are tried, since a cache that starts too high keeps one stuck."""
        chains = ((draws[k], self._chain(k, draws[k], 2 * TRIALS, TRIALS)) for k in range(TRIALS))
        for (_, data), chain in (each for each in chains if _runs(slot, each[1][:TRIALS])):
            if self._matters(slot, chain, draws):
                with self.joint.swapped(data):
                    fits = (f for f in self._cacheable() if _follows(slot, f, chain))
                    self.caches += [(slot, function) for function in islice(fits, 1)]
            return

    def _cacheable(self) -> Iterator[Callable[[Values], Any]]:
        model, variables = self.joint.model, self.method.vars
        yield partial(_position, [x.name for x in variables])
        yield (density := model.compile_logp())
        yield partial(_negative, density)
        try:
            gradient = model.compile_dlogp([model.values_to_rvs[x] for x in variables])
        except (NotImplementedError, TypeError, ValueError):
            return
        yield from (gradient, partial(_negative, gradient))

    def _tune(self, draws: Sequence[Draw]) -> None:
        """On new data each time: the settings have to suit every posterior that a check meets."""
        with own_stream() as rng:
            for params, data in draws:
                with self.joint.swapped(data):
                    self.begin(rng, point := self.joint.point(params, data))
                    self.step(point)
            with self.joint.swapped(draws[-1][1]):
                self.method.stop_tuning()
        for slot, blank in self.blanks:
            slot.set(blank)

    def _require_fixed(self, draws: Sequence[Draw]) -> None:
        first, second = ([self._move(k, draws[k]) for k in range(TRIALS)] for _ in range(2))
        if not all(map(same, first, second)):
            raise UsageError(
                f"{self.name} gives other results from the same seed, so it has a generator or a "
                "memory outside its attributes. Draw from self.rng, and keep its state on self."
            )
        history, other = (self._chain(k, draws[k], WATCHED) for k in range(2))
        short = self._short_chains(draws)
        ends = [time for chain in short for time in chain]
        handled, clocks = {slot.path for slot, _ in [*self.blanks, *self.caches]}, []
        for slot, _ in list(self.snapshot.slots()):
            if slot.path in handled or not _runs(slot, history, other, *short):
                continue
            if _runs(slot, history) and _course(slot, history) == _course(slot, other):
                clocks.append((slot, [values[slot.path][1] for _, values in history]))
            elif not _is_harmless(slot, other + ends) and any(
                self._matters(slot, chain, draws) for chain in (history, other, ends)
            ):
                raise goes_on_changing(self.name, slot.path, _REMEDY)
        self.clocks = clocks


def _kept(value: Any) -> tuple[Any, Any]:
    # A list that grows, such as a history, is told by its length and its end.
    long = isinstance(value, list) and len(value) > TRIALS and not np.isscalar(value[0])
    return contents((len(value), value[-TRIALS:]) if long else value), copied(value)


def _course(slot: Slot, history: History) -> list[Any]:
    return [values.get(slot.path, (None,))[0] for _, values in history]


def _runs(slot: Slot, *histories: History) -> bool:
    return any(len(set(_course(slot, history))) > 1 for history in histories)


def _is_harmless(slot: Slot, history: History) -> bool:
    """Whether the step is as right with this slot held at any one of its values."""
    if isinstance(slot.holder, pm.DEMetropolisZ) and slot.key == "_history":
        return True
    values = [values[slot.path][1] for _, values in history if slot.path in values]
    if not all(isinstance(value, list | np.ndarray) and np.iterable(value) for value in values):
        return False
    items = {tuple(sorted(map(repr, map(contents, value)))) for value in values}
    return len(items) == 1


def _follows(slot: Slot, function: Callable[[Values], Any], history: History) -> bool:
    """Over the later half, since a cache may be out of date until the first move."""
    pairs = ((function(point), values[slot.path][1]) for point, values in history[TRIALS:])
    return all(np.shape(a) == np.shape(b) and np.allclose(a, b, 1e-9, 1e-12) for a, b in pairs)


def _position(names: Sequence[str], point: Values) -> np.ndarray:
    return np.concatenate([np.ravel(point[name]) for name in names])


def _negative(function: Callable[[Values], Any], point: Values) -> Any:
    return -function(point)
