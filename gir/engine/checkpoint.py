"""Saving a check's progress, and refusing to continue another check's. See docs/long-runs.md."""

import hashlib
import inspect
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..comparison.tally import Tally
from ..errors import UsageError
from ..files.atomic import atomic_write
from ..model import Function, Model, Sweep
from .progress import Progress

FORMAT = 1


@dataclass(frozen=True)
class Saved:
    identity: Mapping[str, Any]
    pilot: np.ndarray  # Each coordinate's median, which shows a change in the model.
    progress: Progress


def save(path: Path, saved: Saved) -> None:
    progress = saved.progress
    header = {
        "format": FORMAT,
        "identity": saved.identity,
        "batches": progress.batches,
        "calls": progress.calls,
        "peak": progress.peak,
        "lengths": sorted(progress.tallies),
    }
    arrays: dict[str, Any] = {"header": np.array(json.dumps(header)), "pilot": saved.pilot}
    if progress.ends:
        arrays["ends"] = np.hstack(progress.ends)
    for length, tally in progress.tallies.items():
        arrays |= {f"{k}_{length}": v for k, v in vars(tally).items() if v is not None}
    try:
        with atomic_write(path) as file:
            np.savez(file, **arrays)
    except OSError as error:
        raise UsageError(f"cannot write the checkpoint {path}: {error.strerror}") from None


def load(path: Path) -> Saved | None:
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if archive.zip.testzip() is not None:
                raise ValueError("a checksum differs")
            arrays = dict(archive)
        header = json.loads(str(arrays["header"]))
        if header["format"] != FORMAT:
            raise _refusal(path, f"has format {header['format']}, and this gir reads {FORMAT}")
        tallies = {
            length: Tally(*(arrays[f"{f.name}_{length}"] for f in fields(Tally)))
            for length in header["lengths"]
        }
        wealths = {length: tally.wealth() for length, tally in tallies.items()}
        ends = (arrays["ends"],) if tallies else ()
        progress = Progress(
            header["batches"], header["calls"], header["peak"], tallies, wealths, ends
        )
        return Saved(header["identity"], arrays["pilot"], progress)
    except UsageError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise _refusal(path, f"is damaged, or is no checkpoint ({error})") from None


def require_same(path: Path, saved: Saved, identity: Mapping[str, Any], pilot: np.ndarray) -> None:
    for name, now in json.loads(json.dumps(identity)).items():
        then = saved.identity.get(name)
        if then != now and name == "source":
            raise _refusal(path, "was saved before the source of the kernel or model changed")
        if then != now:
            raise _refusal(path, f"was saved with {name} = {then}, not {now}")
    if saved.pilot.shape != pilot.shape or not np.allclose(saved.pilot, pilot, equal_nan=True):
        raise _refusal(path, "was saved with a model that draws other values from the same seed")


def _refusal(path: Path, why: str) -> UsageError:
    return UsageError(
        f"the checkpoint {path} {why}; it is left as it is. Name another file to start anew"
    )


def functions_of(model: Model, kernel: Function) -> list[Any]:
    return [
        model.prior,
        model.simulate,
        model.log_likelihood,
        *model.test_functions.values(),
        kernel,
    ]


def source_digest(model: Model, kernel: Function) -> str:
    """A digest of the functions' source and of the settings bound into them."""
    parts = [text for f in functions_of(model, kernel) for text in _described(f, set())]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, bool | int | float | str):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if isinstance(value, Sweep):
        inner = [*value.steps, *value.steps.values()]
    elif isinstance(value, partial):
        inner = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, tuple):
        inner = list(value)
    elif inspect.ismethod(value):
        inner = [value.__func__, *getattr(value.__self__, "__dict__", {}).values()]
    elif inspect.isfunction(value):
        try:
            yield inspect.getsource(value)
        except OSError:
            yield value.__code__.co_code.hex()
            inner = [value.__code__.co_consts]
        used = inspect.getclosurevars(value)
        own = [
            v
            for v in used.globals.values()
            if getattr(v, "__module__", value.__module__) == value.__module__
        ]
        inner += [*used.nonlocals.values(), *own, value.__defaults__]
    elif callable(value) and not inspect.isclass(value) and inspect.ismethod(value.__call__):
        inner = [value.__call__]
    for each in inner:
        yield from _described(each, seen)
