"""Saving a check's progress, and refusing to continue another check's. See docs/long-runs.md."""

import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import atomic_write
from ..comparison.tally import Tally
from ..comparison.wealth import Wealth
from ..errors import UsageError
from ..model import Function, Model
from ..simulators.randomness import resolve_seed
from . import format1
from .batch import run_batch
from .job import Job
from .progress import Progress
from .running import State
from .schedule import plan
from .settings import Settings
from .sources import is_built_in, source_digest

FORMAT = 2
_COUNTS = (
    "batches",
    "calls",
    "peak",
    "begun",
    "spent",
    "carried",
    "alone",
    "caught",
    "slow",
    "doubles",
)
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
Arrays = dict[str, np.ndarray]


class Checkpoint:
    """The file that the settings name. With none, it holds a seed and saves nothing."""

    def __init__(self, model: Model, kernel: Function, settings: Settings) -> None:
        self.path = None if settings.checkpoint is None else Path(settings.checkpoint)
        self.budget, self.built_in = settings.limits[0], self.path and is_built_in(model, kernel)
        self.header, self.arrays = self._load() if self.path and self.path.exists() else ({}, {})
        stored = self.header.get("identity", {})
        self.seed = resolve_seed(stored.get("seed") if settings.seed is None else settings.seed)
        self.identity: dict[str, Any] = {"seed": self.seed, "alpha": settings.alpha}
        if self.path:
            self.identity |= settings.identity or {"source": source_digest(model, kernel)}
            self.identity |= {k: list(v) for k in ("ignore", "labels") if (v := getattr(model, k))}

    def resume(self, job: Job) -> State:
        state = State(Progress(), Progress())
        if self.header:
            state = self._migrated(job) if self.header["format"] == 1 else self._continued(job)
        if state.now.calls > self.budget:
            raise UsageError(
                f"the checkpoint {self.path} already holds {state.now.calls:,} kernel calls; "
                "ask for at least that many iterations"
            )
        self.tests = len(job.scorer)
        self.save(state)
        return state

    def _continued(self, job: Job) -> State:
        self._require_identity(self.identity)
        try:
            state = State(*(_progress(self.header[k], self.arrays, k) for k in ("planned", "now")))
        except (KeyError, TypeError) as error:
            raise self._refusal(f"is damaged (it lacks {error})") from None
        if self.header["test functions"] != len(job.scorer):
            raise self._refusal("was saved with a model that has other test functions")
        if (stored := state.now.ends) is not None:
            opening = plan(job, _opening(state.now))[: state.now.batches - state.now.begun]

            def replay() -> np.ndarray:
                outcomes = (run_batch(job, batch, math.inf).scored for batch in opening)
                # A batch that now breaks down gives nothing, where the stored one gave values.
                blank = np.full((len(stored), 1), np.nan)
                return np.hstack(
                    [blank if x is None or x.ends is None else x.ends for x in outcomes]
                )

            self._require_replay(stored, replay)
        return state

    def _migrated(self, job: Job) -> State:
        # The source of the built-in kernels has changed since, so the replay alone vouches for
        # them.
        self._require_identity(
            {k: v for k, v in self.identity.items() if k != "source" or not self.built_in}
        )
        if "ends" in self.arrays:
            stored = self.arrays["ends"]
            self._require_replay(stored, lambda: format1.first_ends(job, stored.shape[1]))
        progress = format1.progress(self.header)
        return State(progress, progress)

    def _require_identity(self, identity: Mapping[str, Any]) -> None:
        stored = {"ignore": None, "labels": None} | json.loads(json.dumps(identity))
        for name, now in stored.items():
            then = self.header["identity"].get(name)
            if then != now and name == "source":
                raise self._refusal("was saved before the source of the kernel or model changed")
            if then != now:
                raise self._refusal(f"was saved with {name} = {then}, not {now}")

    def _require_replay(self, stored: np.ndarray, replay: Callable[[], np.ndarray]) -> None:
        """A coordinate that two replays do not agree on has random numbers that no seed fixes."""

        def agree(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            if a.shape[0] < b.shape[0] or a.shape[1] < b.shape[1]:
                return np.zeros(len(b), bool)
            return np.isclose(a[: len(b), : b.shape[1]], b, 1e-5, 1e-9, equal_nan=True).all(axis=1)

        again = replay()
        same = agree(stored, again)
        if not same.all() and (agree(replay(), again) & ~same).any():
            raise self._refusal(
                "was saved with a kernel or model that gave other values from the same seed"
            )

    def save(self, state: State) -> None:
        if self.path is None:
            return
        header = {"format": FORMAT, "identity": self.identity, "test functions": self.tests}
        arrays: Arrays = {}
        for name, progress in vars(state).items():
            header[name] = {count: getattr(progress, count) for count in _COUNTS} | {
                "wealth": vars(progress.wealth),
                "lengths": sorted(progress.tallies),
                "controls": list(progress.controls),
            }
            arrays |= {f"{name}_{key}": array for key, array in _arrays(progress).items()}
        with atomic_write(self.path) as file:
            np.savez(file, header=np.array(json.dumps(header)), **arrays)  # type: ignore[arg-type]

    def _load(self) -> tuple[dict[str, Any], Arrays]:
        assert self.path
        try:
            with zipfile.ZipFile(self.path) as zipped:
                if zipped.testzip() is not None:
                    raise ValueError("a checksum differs")
            with np.load(self.path, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays["header"]))
            known = header["format"] in (1, FORMAT)
            if known and not {"seed", "alpha"} <= set(header["identity"]):
                raise ValueError("it has no seed")
        except _DAMAGE as error:
            raise self._refusal(f"is damaged, or is no checkpoint ({error})") from None
        if not known:
            raise self._refusal(f"has format {header['format']}, and this gir reads 1 to {FORMAT}")
        return header, arrays

    def _refusal(self, why: str) -> UsageError:
        return UsageError(
            f"the checkpoint {self.path} {why}; it is left as it is. "
            "Name another file to start anew"
        )


def _opening(progress: Progress) -> Progress:
    """As it was before the first batch that is in its sums."""
    return Progress(progress.begun, progress.spent, spent=progress.spent, alone=progress.alone)


def _arrays(progress: Progress) -> Arrays:
    arrays = {"moves": progress.moves, "ends": progress.ends}
    arrays |= {f"control_{k}": sums for k, sums in enumerate(progress.controls.values())}
    for length, tally in progress.tallies.items():
        arrays |= {f"{f.name}_{length}": getattr(tally, f.name) for f in fields(tally)}
        arrays[f"sketch_{length}"] = progress.sketches[length]
        arrays[f"scatter_{length}"] = progress.scatters.get(length)
    return {name: array for name, array in arrays.items() if array is not None}


def _progress(header: Mapping[str, Any], stored: Arrays, name: str) -> Progress:
    arrays = {key.removeprefix(f"{name}_"): x for key, x in stored.items() if key.startswith(name)}
    counts = _with_tuples({k: header[k] for k in _COUNTS})
    names, lengths = [f.name for f in fields(Tally)], header["lengths"]
    return Progress(
        **counts,
        wealth=Wealth(**_with_tuples(header["wealth"])),
        tallies={
            k: Tally(**{n: arrays[f"{n}_{k}"] for n in names if f"{n}_{k}" in arrays})
            for k in lengths
        },
        sketches={k: arrays[f"sketch_{k}"] for k in lengths},
        scatters={k: arrays[f"scatter_{k}"] for k in lengths if f"scatter_{k}" in arrays},
        controls={key: arrays[f"control_{k}"] for k, key in enumerate(header["controls"])},
        moves=arrays.get("moves"),
        ends=arrays.get("ends"),
    )


def _with_tuples(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(x) if isinstance(x, list) else x for key, x in entries.items()}
