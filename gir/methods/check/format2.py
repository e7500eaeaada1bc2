"""A run's state as a JSON header and named arrays, and back. docs/long-runs.md lists them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ...comparison.course import Course
from ...comparison.sample import Piece, Sample
from ...comparison.tally import Tally
from ...comparison.traces import Trace
from ...comparison.wealth import Wealth
from ...engine.running import State
from .progress import Progress

Arrays = dict[str, np.ndarray]
_PLAIN = ["batches", "calls", "peak", "begun", "spent", "carried"]
_PLAIN += ["alone", "caught", "slow", "doubles", "seeded"]
_SAMPLES = ("chains", "partners")


def stored(state: State) -> tuple[dict[str, Any], Arrays]:
    header, arrays = {}, Arrays()
    for name, progress in vars(state).items():
        course = progress.course
        header[name] = {count: getattr(progress, count) for count in _PLAIN} | {
            "wealth": vars(progress.wealth),
            "lengths": sorted(progress.tallies),
            "controls": list(progress.controls),
            "samples": {k: [getattr(course, k).below, getattr(course, k).count] for k in _SAMPLES},
            "traces": [[k, trace.since] for k, trace in course.traces.items()],
        }
        arrays |= {f"{name}_{key}": array for key, array in _arrays(progress).items()}
    # Planning needs only the size of the samples.
    header["now"]["curves"] = state.now.course.curves
    for name in _SAMPLES:
        if (sample := getattr(state.now.course, name)).pieces:
            arrays |= {f"now_sample_{name}_{k}": array for k, array in vars(sample.whole).items()}
    return header, arrays


def _arrays(progress: Progress) -> Arrays:
    arrays = {"moves": progress.moves, "ends": progress.ends}
    arrays |= {f"control_{k}": sums for k, sums in enumerate(progress.controls.values())}
    arrays |= {f"trace_{k}": trace.sums for k, trace in progress.course.traces.items()}
    for length, tally in progress.tallies.items():
        arrays |= {f"{f.name}_{length}": getattr(tally, f.name) for f in fields(tally)}
        arrays[f"sketch_{length}"] = progress.sketches[length]
        arrays[f"scatter_{length}"] = progress.scatters.get(length)
    return {name: array for name, array in arrays.items() if array is not None}


def state(header: Mapping[str, Any], arrays: Arrays) -> State:
    def own(name: str) -> Arrays:
        return {
            key.removeprefix(f"{name}_"): x for key, x in arrays.items() if key.startswith(name)
        }

    return State(*(_progress(header[name], own(name)) for name in ("planned", "now")))


def _progress(header: Mapping[str, Any], arrays: Arrays) -> Progress:
    names, lengths = [f.name for f in fields(Tally)], header["lengths"]
    traces = {k: Trace(since, arrays[f"trace_{k}"]) for k, since in header["traces"]}
    chains, partners = (Sample(_pieces(arrays, k), *header["samples"][k]) for k in _SAMPLES)
    return Progress(
        **_with_tuples({k: header[k] for k in _PLAIN}),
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
        course=Course(chains, partners, traces, header.get("curves", {})),
    )


def _pieces(arrays: Arrays, name: str) -> tuple[Piece, ...]:
    keys = [f"sample_{name}_{field.name}" for field in fields(Piece)]
    return (Piece(*(arrays[key] for key in keys)),) if keys[0] in arrays else ()


def _with_tuples(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(x) if isinstance(x, list) else x for key, x in entries.items()}
