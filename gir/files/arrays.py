"""Draws in numpy's .npz and MATLAB's .mat. Nothing in them is unpickled or run."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..errors import UsageError
from .sample import Sample, readings
from .text import fault, require_room


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except UsageError:
        raise
    except Exception as error:  # The parsers raise a dozen kinds on a damaged file.
        raise fault(path, None, f"this is not {kind}, or is cut off or damaged ({error})") from None


def read_npz(path: Path) -> list[Sample]:
    arrays, values = dict[str, np.ndarray](), 0.0
    with _reading(path, "an .npz file"), zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                old = npy.read_magic(file) == (1, 0)
                shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    file
                )
            if kind.hasobject:
                cause = f"{member} holds pickled objects, which are never loaded; save numbers"
                raise fault(path, None, cause)
            require_room(path, values := values + math.prod(shape) * max(1, kind.itemsize / 8))
        with np.load(path, allow_pickle=False) as loaded:
            for name, array in loaded.items():
                fields = array.dtype.names
                arrays |= {field: array[field] for field in fields} if fields else {name: array}
    return readings(arrays, str(path))


def read_mat(path: Path) -> Sample:
    """Draws run along the longest axis. A struct's fields count too."""
    from scipy import io

    with _reading(path, "a .mat file"):
        if io.matlab.matfile_version(str(path))[0] == 2:
            raise fault(path, None, "MATLAB's format 7.3 is not read; use save(..., '-v7')")
        require_room(path, sum(math.prod(shape) for _, shape, _ in io.whosmat(str(path))))
        loaded = io.loadmat(str(path), simplify_cells=True)
    found: dict[str, object] = {}
    for name, value in loaded.items():
        if not name.startswith("__"):
            found |= value if isinstance(value, dict) else {name: value}
    arrays = {k: v for k, v in found.items() if isinstance(v, np.ndarray) and v.size > 1}
    if not arrays:
        raise fault(path, None, "the file holds no arrays of draws")
    draws = max(max(array.shape) for array in arrays.values())
    for name, array in arrays.items():
        if draws not in array.shape and max(array.shape) > draws / 10:
            raise fault(
                path, None, f"{name} has the size {array.shape}, but others have {draws} draws"
            )
    kept = {
        name: np.moveaxis(array, array.shape.index(draws), 0)
        for name, array in arrays.items()
        if draws in array.shape
    }
    samples = readings({name: kept.get(name) for name in found}, str(path))
    return next(sample for sample in samples if sum(sample.lengths) == draws)
