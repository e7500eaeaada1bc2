"""Saving a run's progress, and refusing another run's. docs/architecture.md has the format."""

import json
import logging
import time
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import atomic_write
from ..errors import UsageError
from ..simulators.randomness import resolve_seed
from .design import Design, State
from .settings import Settings
from .sources import Source
from .storage import Arrays, decode, encode

FORMAT = 3
# Saves are this many seconds apart, and take no more than this share of the time.
SAVE_EVERY, SAVING_SHARE = 1.0, 0.03
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoint:
    """The file that the settings name. With none, it holds a seed and saves nothing."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.path = None if settings.checkpoint is None else Path(settings.checkpoint)
        self.source, model = source, source.model
        self.identity: dict[str, Any] = {"seed": settings.seed, "alpha": settings.alpha}
        if self.path:
            self.identity |= settings.identity or {"source": source.digest}
            self.identity |= {k: list(v) for k in ("ignore", "labels") if (v := getattr(model, k))}
        self.unsaved: State | None = None
        self.due, self.warning = 0.0, ""

    def __enter__(self) -> "Checkpoint":
        with ExitStack() as held:
            if self.path:
                self._lock(self.path.resolve(), held)
            there = self.path and self.path.exists()
            self.header, self.arrays = self._load() if there else ({}, {})
            stored, seed = self.header.get("identity", {}).get("seed"), self.identity["seed"]
            self.seed = self.identity["seed"] = resolve_seed(stored if seed is None else seed)
            self.held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self.held:
            self.flush()

    def _lock(self, path: Path, held: ExitStack) -> None:
        """The system frees the lock of a run that is killed."""
        import filelock

        if not path.parent.is_dir():
            raise UsageError(f"cannot write {self.path}: there is no folder {path.parent}")
        lock = filelock.FileLock(path.with_name(f".{path.name}.lock"))
        try:
            lock.acquire(timeout=0.5)
        except filelock.Timeout:
            raise self.refusal("is in use by another run") from None
        except OSError as error:
            raise UsageError(f"cannot write {self.path}: {error.strerror}") from None

        def remove() -> None:
            with suppress(OSError):
                Path(lock.lock_file).unlink()

        held.callback(lock.release)
        held.callback(remove)

    def stored(self, design: Design) -> State:
        if not self.header:
            return State(design.start())
        header, version = self.header, self.header["format"]
        if (unit := header.get("unit", "kernel calls")) != design.unit:
            raise self.refusal(f"is of another command: it holds {unit}, not {design.unit}")
        # Where an older format's digest cannot be made again, the replay alone vouches for it.
        digests = self.source.has_digest_of_format(version)
        self._require_identity({k: v for k, v in self.identity.items() if k != "source" or digests})
        if header.get("test functions", design.test_functions) != design.test_functions:
            raise self.refusal("was saved with a model that has other test functions")
        try:
            if version < FORMAT:
                return design.migrated(header, self.arrays)
            batch, progress, sums = design.types
            kinds = {"progress": progress, "pending": Sequence[batch], "early": Mapping[int, sums]}  # type: ignore[valid-type]
            return State(**{k: decode(kinds[k], header["state"][k], self.arrays) for k in kinds})
        except (KeyError, TypeError) as error:
            raise self.refusal(f"is damaged (it lacks {error})") from None

    def begin(self, design: Design, state: State) -> None:
        """A file that cannot be written is an error now, and only a warning once the run is on."""
        self.design = design
        self._save(state)

    def keep(self, state: State) -> None:
        self.unsaved = state
        if self.design.saves_every_batch or time.time() > self.due:
            self.flush()

    def flush(self) -> None:
        try:
            if self.unsaved:
                self._save(self.unsaved)
        except UsageError as error:
            warning = f"The checkpoint was not always saved: {error}."
            if not self.warning:
                logging.getLogger("gir").warning("gir: warning: %s; the run goes on", error)
            self.warning = warning
        self.unsaved = None

    def _save(self, state: State) -> None:
        if self.path is None:
            return
        began = time.time()
        self.due = began + SAVE_EVERY
        encoded, arrays = encode(state)
        header = {
            "format": FORMAT,
            "unit": self.design.unit,
            "identity": self.identity,
            "test functions": self.design.test_functions,
            "state": encoded,
        }
        with atomic_write(self.path) as file:
            np.savez(file, header=np.array(json.dumps(header)), **arrays)  # type: ignore[arg-type]
        self.due = max(self.due, began + (time.time() - began) / SAVING_SHARE)

    def _require_identity(self, identity: Mapping[str, Any]) -> None:
        stored = {"ignore": None, "labels": None} | json.loads(json.dumps(identity))
        for name, now in stored.items():
            then = self.header["identity"].get(name)
            if then != now and name == "source":
                raise self.refusal("was saved before the source of the sampler or model changed")
            if then != now:
                raise self.refusal(f"was saved with {name} = {then}, not {now}")

    def _load(self) -> tuple[dict[str, Any], Arrays]:
        assert self.path
        try:
            with zipfile.ZipFile(self.path) as zipped:
                if zipped.testzip() is not None:
                    raise ValueError("a checksum differs")
            with np.load(self.path, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays["header"]))
            known = header["format"] in range(1, FORMAT + 1)
            if known and not {"seed", "alpha"} <= set(header["identity"]):
                raise ValueError("it has no seed")
        except _DAMAGE as error:
            raise self.refusal(f"is damaged, or is no checkpoint ({error})") from None
        if not known:
            raise self.refusal(f"has format {header['format']}, and this gir reads 1 to {FORMAT}")
        return header, arrays

    def refusal(self, why: str) -> UsageError:
        return UsageError(
            f"the checkpoint {self.path} {why}; it is left as it is. "
            "Name another file to start anew"
        )
