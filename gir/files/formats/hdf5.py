"""HDF5 files of plain arrays: MATLAB's version 7.3, Octave's -hdf5, and any other."""

import math
from typing import Any

import numpy as np

from ..contents import FileContents, Node, matlab_object, stacked
from ..source import InputFile, ValueCounter, file_error, reading

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NETCDF_MARKS = {"_NCProperties", "_Netcdf4Dimid", "DIMENSION_LIST"}


def recognises(source: InputFile) -> bool:
    if source.start[512:520] == SIGNATURE:
        return True
    if not source.start.startswith(SIGNATURE):
        return False
    import h5py

    with reading(source, "HDF5"), source.open() as raw, h5py.File(raw) as file:
        # visititems ends at the first true answer, and follows no link to another file.
        file.visititems(lambda name, item: _require_inside(source, name, item))
        return not file.visititems(
            lambda _, item: any(k in item.attrs for k in _NETCDF_MARKS) or None
        )


def _require_inside(source: InputFile, name: str, item: Any) -> None:
    if getattr(item, "external", None) or getattr(item, "is_virtual", False):
        raise file_error(
            source, None, f"the values of {name} lie in another file; save them in this one"
        )


def read(source: InputFile) -> FileContents:
    import h5py

    matlab = source.start.startswith(b"MATLAB")
    with reading(source, "HDF5"), source.open() as raw, h5py.File(raw) as file:
        octave = any("OCTAVE_NEW_FORMAT" in item.attrs for item in _members(file).values())
        tree = _node(file, ValueCounter(source), matlab or octave)
    name = "MATLAB 7.3" if matlab else "Octave HDF5" if octave else "HDF5"
    return FileContents(name, tree, numpy=not (matlab or octave))


def _members(group: Any) -> dict[str, Any]:
    import h5py

    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _node(item: Any, counter: ValueCounter, by_column: bool) -> Node:
    """MATLAB and Octave store an array `by_column`, so that its axes appear reversed."""
    import h5py

    attributes = item.attrs
    if "MATLAB_object_decode" in attributes or "MATLAB_empty" in attributes:
        return matlab_object(np.array(attributes.get("MATLAB_class", ""), str).item())
    if isinstance(item, h5py.Group):
        parts = {name: _node(part, counter, by_column) for name, part in _members(item).items()}
        if "MATLAB_sparse" in attributes:
            starts = np.atleast_1d(parts["jc"]).astype(int)
            shape = int(attributes["MATLAB_sparse"]), len(starts) - 1
            counter.take(math.prod(shape))
            dense = np.zeros(shape)
            if "data" in parts:
                dense[parts["ir"], np.arange(shape[1]).repeat(np.diff(starts))] = parts["data"]
            return dense.squeeze()
        if "OCTAVE_NEW_FORMAT" not in attributes:
            return parts
        if item["type"][()] != b"cell":
            return parts["value"]
        shape = parts["value"].pop("dims")
        return stacked([parts["value"][name] for name in sorted(parts["value"])], shape)
    _require_inside(counter.source, item.name, item)
    counter.take((item.size or 0) * max(1, item.dtype.itemsize / 8))
    array: Any = np.asarray(item[()]).T if by_column else np.asarray(item[()])
    if h5py.check_ref_dtype(item.dtype):  # A cell array, or a field of a struct array.
        return stacked([_node(item.file[to], counter, by_column) for to in array.flat], array.shape)
    if attributes.get("MATLAB_class") in (b"char", "char"):
        return np.array("".join(map(chr, array.flat)))
    if array.dtype.names and not by_column:
        return {name: array[name] for name in array.dtype.names}
    return array.squeeze() if by_column else array
