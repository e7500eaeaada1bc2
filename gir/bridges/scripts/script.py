"""Calls of a loaded R or Octave script's functions, with their seeds, errors and warnings."""

import functools
import logging
import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import Died, ScriptError, UsageError
from ...guard.crash_record import DEADLINE
from ...guard.global_state import is_quiet
from ...guard.guarded_call import DECAY, given, this_thread
from ...values.batch import part
from .interpreter import Ended, Interpreter
from .languages import Language
from .progress import BatchProgress, while_loading
from .sources import Sources
from .wire import Reader, Writer

# All the state of a Mersenne twister. Of 32-bit seeds, two in a long run would be the same.
SEED_WORDS = 624
DONE, RAISED, REFUSED = range(3)
# Loading again may take this many seconds, and this many times as long as at first.
TO_LOAD, TIMES_FIRST = 10.0, 10
# R's uniforms have 32 bits, so two of this many are equal by chance once in a million runs.
DRAWS_KEPT = 90
MOST_WARNINGS = 20  # Stan's differ from fit to fit.


@dataclass(frozen=True)
class Target:
    language: Language
    path: Path
    name: str
    settings: Mapping[str, Any]
    folder: Path  # Where it runs.
    role: str = "kernel"  # Or "fit"; or "any", if the function's arguments are to tell.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Target) and self.token == other.token


class Script:
    """Its interpreter is started when it is needed, and again after a hang or a crash."""

    def __init__(self, target: Target, sources: Sources | None = None, seconds: float = 0) -> None:
        self.target, self.sources, self.seconds = target, sources, seconds
        self.interpreter: Interpreter | None = None
        self.lock, self.usual = threading.Lock(), dict[str, float]()
        # For each function: the draws that followed its first requests, with their seeds.
        self.draws: dict[str, dict[float, float]] = {}
        self.told_of_seed, self.warned = False, set[str]()

    def __reduce__(self) -> Any:
        return _on_a_worker, (self.target, self.sources, self.seconds)

    def load(self) -> dict[str, Any]:
        """What the script offers. Its seed is fixed, so that all its copies draw one design."""
        target, began, language = self.target, time.time(), self.target.language
        if self.sources and self.sources.have_changed():
            raise UsageError(
                f"{target.path}, or a file that it reads, has changed since it was loaded, or is "
                "not on this worker's machine; start again"
            )
        arguments = [str(target.path), target.name, dict(target.settings)]
        columns = [np.fromiter([each], object) for each in arguments]
        request, _ = _request("load", np.random.default_rng(0), columns, 1)
        interpreter = Interpreter(language, target.folder, target.role)
        meanwhile = while_loading(TO_LOAD + TIMES_FIRST * self.seconds)
        try:
            reply = interpreter.ask(request, meanwhile)
        except Ended as how:
            raise Died(
                f"{language.name} ended with {how} while loading {target.path.name}; a script "
                "must define its functions and run to its end"
            ) from None
        try:
            self._opened(reply, f"while loading {target.path.name}")
        except UsageError:
            interpreter.end()
            raise
        meanwhile()
        self.interpreter, self.seconds = interpreter, self.seconds or time.time() - began
        return part(reply.column(1), 0)

    def call(self, name: str, rng: np.random.Generator, inputs: Sequence[Any], size: int) -> Any:
        """One function on each of `size` chains, in turn and from one stream of random numbers."""
        request, seed = _request(name, rng, inputs, size)
        with self.lock:
            if not (self.interpreter and self.interpreter.is_usable):
                began = time.time()
                self.load()
                if name == "fit":  # Its time limit is not for compiling a model again.
                    this_thread.guard.crash_record.header[DEADLINE] += time.time() - began
            assert self.interpreter
            usual = DECAY * self.usual.get(name, 0.0)
            shown = [None, *inputs] if name == "fit" else inputs  # It has no params.
            progress = BatchProgress(
                self.interpreter.marked, shown, size, usual, self.target.language.notation
            )
            try:
                draws = self._opened(reply := self.interpreter.ask(request, progress), "")
            except Ended as how:
                progress.locate()
                who = (this_thread.guard.current or [name])[0]
                raise Died(
                    f"the {self.target.language.name} process ended with {how} in {who}"
                    + given(progress.given())
                ) from None
            except (ScriptError, KeyboardInterrupt) as error:
                progress.locate()
                if not this_thread.guard.current and isinstance(error, ScriptError):
                    error.add_note(f"gir: raised in {name}{given(progress.given())}")
                raise
            mean = (time.time() - progress.began) / size
            # The first call may have been compiling.
            self.usual[name] = max(progress.usual, mean) if name in self.usual else 0.0
            self._notice_reseeding(name, seed, draws)
        # As in Python, what `rng` gives next shows how many numbers the function has used.
        if advance := getattr(rng.bit_generator, "advance", None):
            advance(int(sum(map(abs, draws)) * 2**32))
        return reply.column(size, tag_all=name.startswith("step:"))

    def _opened(self, reply: Reader, when: str) -> list[float]:
        """Act on the head of a reply. It has the next draw of each of the language's generators."""
        status, draws = reply.count(), reply.numbers(reply.count()).tolist()
        language, texts = self.target.language.name, reply.texts(reply.count())
        if status == REFUSED:
            raise UsageError(f"{self.target.path.name}: {texts.pop()}")
        error = texts.pop() if status == RAISED else None
        for text in texts:
            if text not in self.warned and len(self.warned) < MOST_WARNINGS and not is_quiet():
                self.warned.add(text)
                text = text if text.isprintable() else repr(text)
                logging.getLogger("gir").warning("gir: %s warns: %s", language, text)
        if error is not None:
            raise ScriptError(f"{language} stopped{f' {when}' * bool(when)}: {error}")
        return draws

    def _notice_reseeding(self, name: str, seed: float, draws: list[float]) -> None:
        seeds = self.draws.setdefault(name, {})
        fractions = (x for x in draws if x % 1 and len(seeds) < DRAWS_KEPT)  # Counts may coincide.
        if any(seeds.setdefault(x, seed) != seed for x in fractions) and not self.told_of_seed:
            self.told_of_seed = True
            logging.getLogger("gir").warning(
                "gir: warning: %s seems to set the seed, so its calls repeat the same random "
                "numbers. Take that out of the function: gir seeds each call.",
                (this_thread.guard.current or [name])[0],
            )


@functools.lru_cache(maxsize=1)
def _on_a_worker(target: Target, sources: Sources, seconds: float) -> Script:
    """One interpreter serves all the checks of an `explain`."""
    return Script(target, sources, seconds)


def _request(
    name: str, rng: np.random.Generator, columns: Sequence[Any], size: int
) -> tuple[bytes, float]:
    writer, seed = Writer(), np.floor(rng.random(SEED_WORDS) * (2**32 - 1))
    writer.numbers += [(size, len(columns)), seed]
    writer.texts.append(name)
    for stacked in columns:
        writer.column(stacked, size)
    return writer.message(), seed[0] + seed[1] / 2**32
