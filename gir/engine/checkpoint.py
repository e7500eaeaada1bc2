"""Saving a check's progress, and refusing to continue another check's. See docs/long-runs.md."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..comparison.tally import Tally
from ..errors import UsageError
from ..files.atomic import atomic_write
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
    with atomic_write(path) as file:
        np.savez(file, **arrays)


def load(path: Path) -> Saved | None:
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as zipped:
            if zipped.testzip() is not None:
                raise ValueError("a checksum differs")
        with np.load(path, allow_pickle=False) as archive:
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
