"""Reading a checkpoint of format 2, which holds the same sums as today's under other names.

It stores the progress twice: `planned`, at the start of the present round, and `now`. Each has its
counts in the header, and each array's name begins with one of those two words.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...comparison.controls import ControlEvidence
from ...comparison.e_process import EProcess
from ...comparison.ecdf_sums import EcdfSums
from ...comparison.history import History
from ...comparison.sample import Sample, SamplePiece
from ...comparison.tally import Tally
from .kernel_evidence import KernelEvidence
from .progress import CheckProgress, KernelFacts

Arrays = Mapping[str, np.ndarray]
_TALLY = ("chains", "differences", "scores", "steps", "values", "counts", "pairing", "tilts")


def progresses(header: Mapping[str, Any], arrays: Arrays) -> list[CheckProgress]:
    """At the start of the present round, and now."""
    return [_progress(header[name], _prefixed(arrays, f"{name}_")) for name in ("planned", "now")]


def _prefixed(arrays: Arrays, prefix: str) -> Arrays:
    return {key.removeprefix(prefix): x for key, x in arrays.items() if key.startswith(prefix)}


def _progress(header: Mapping[str, Any], arrays: Arrays) -> CheckProgress:
    controls = {key: arrays[f"control_{k}"] for k, key in enumerate(header["controls"])}
    traces = {k: EcdfSums(since, arrays[f"trace_{k}"]) for k, since in header["traces"]}
    chains, references = (_sample(header, arrays, name) for name in ("chains", "partners"))
    facts = arrays.get("moves"), arrays.get("ends"), tuple(header["doubles"]), header["seeded"]
    return CheckProgress(
        **{name: header[name] for name in ("batches", "calls", "peak", "spent", "alone")},
        first_batch=header["begun"],
        evidence=_evidence(header, arrays),
        controls=ControlEvidence(controls, tuple(header["caught"])),
        kernel=KernelFacts(*facts),
        history=History(chains, references, traces, header.get("curves", {})),
        slow=None if header["slow"] is None else tuple(header["slow"]),
    )


def _evidence(header: Mapping[str, Any], arrays: Arrays) -> KernelEvidence:
    lengths, stored = header["lengths"], header["wealth"]
    opening, alone, learnt = (tuple(stored[name]) for name in ("opening", "alone", "learnt"))
    return KernelEvidence(
        header["carried"],
        EProcess(stored["banked"], opening, alone, learnt, stored["tilted"]),
        {
            k: Tally(**{name: arrays[f"{name}_{k}"] for name in _TALLY if f"{name}_{k}" in arrays})
            for k in lengths
        },
        {k: arrays[f"sketch_{k}"] for k in lengths},
        {k: arrays[f"scatter_{k}"] for k in lengths if f"scatter_{k}" in arrays},
    )


def _sample(header: Mapping[str, Any], arrays: Arrays, name: str) -> Sample:
    own = _prefixed(arrays, f"sample_{name}_")
    pieces = (SamplePiece(own["values"], own["keys"], own["batches"]),) if own else ()
    return Sample(pieces, *header["samples"][name])
