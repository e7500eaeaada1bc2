"""Files of draws: which format each is, and how several make one side."""

from collections.abc import Sequence
from pathlib import Path

from . import arrays, coda
from .columns import read_draws_table
from .sample import Sample, joined
from .text import fault, opening, require_room


def read_side(paths: Sequence[Path]) -> list[Sample]:
    """The possible readings of these files, each of which holds one chain or more."""
    indexes = [path for path in paths if coda.is_index(path)]
    files = [path for path in paths if path not in indexes]
    files = files or [chain for index in indexes for chain in coda.chains_of(index)]
    options, values = [], 0
    for k, path in enumerate(files):
        start = opening(path)
        if any(map(path.samefile, files[:k])):
            raise fault(path, None, "the file is named twice, and a copy is no independent chain")
        if path.suffix.lower() == ".mat" or start.startswith(b"MATLAB "):
            options.append([arrays.read_mat(path)])
        elif path.suffix.lower() == ".npz":
            options.append(arrays.read_npz(path))
        elif index := (indexes[0] if len(indexes) == 1 else coda.index_of(path)):
            options.append([coda.read_chain(index, path)])
        else:
            options.append([read_draws_table(path)])
        values += sum(array.size for array in options[-1][0].arrays.values())
        require_room(path, values)
    return [joined(samples, files) for samples in zip(*options, strict=False)]
