"""MATLAB's .mat up to version 7, which Octave also writes. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from typing import Any

import numpy as np

from ..contents import FileContents, Node, matlab_object, stacked
from ..source import BLOCK_BYTES, InputFile, ValueCounter, reading, require_value_limit

HEADER = 128  # Bytes.
MATRIX, COMPRESSED = 14, 15  # The format's codes for these types of element.
_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # Of numbers and of text.
_VERSION_5 = {b"\0\1IM": "<", b"\1\0MI": ">"}


def recognises(source: InputFile) -> bool:
    return source.start[124:HEADER] in _VERSION_5 or _is_version_4(source.start)


def _is_version_4(start: bytes) -> bool:
    """It has no signature: five integers, of which the last is the length of the first name."""
    for order in "<>" if len(start) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start)
        name = start[20 : 20 + length]
        if (
            kind < 1053
            and imaginary < 2
            and name[-1:] == b"\0"
            and name[:-1].decode("latin-1").isidentifier()
        ):
            return True
    return False


def read(source: InputFile) -> FileContents:
    from scipy.io import loadmat

    counter = ValueCounter(source)
    require_value_limit(source, source.size / 8)
    with reading(source, "a .mat file"), source.open() as file:
        data = file.read()
        if order := _VERSION_5.get(data[124:HEADER]):
            data = _unpacked(source, memoryview(data), order)
            _require_sound(memoryview(data)[HEADER:], order)
        loaded = loadmat(io.BytesIO(data))
        del data
        tree = {name: _node(x, counter) for name, x in loaded.items() if not name.startswith("__")}
    return FileContents("MATLAB", tree)


def _unpacked(source: InputFile, data: memoryview, order: str) -> bytes:
    """SciPy would expand a compressed variable to any size."""
    out, at = io.BytesIO(), HEADER
    out.write(data[:at])
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        element, at = data[at : at + 8 + size], at + 8 + size
        if kind != COMPRESSED:
            out.write(element)
            continue
        stream, step = zlib.decompressobj(), BLOCK_BYTES // 256
        for start in range(8, len(element), step):
            out.write(stream.decompress(element[start : start + step]))
            require_value_limit(source, out.tell() / 8)
        if not stream.eof:
            raise ValueError("a variable ends early")
    return out.getvalue()


def _require_sound(data: memoryview, order: str) -> None:
    """SciPy trusts the type of each element, and crashes the process on one that is unknown."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        if kind >> 16:  # A small element has its size and its data within these eight bytes.
            kind, size = kind & 0xFFFF, 0
        if kind == MATRIX:
            at += 8  # Its elements follow. Octave can overstate their size.
            continue
        if kind not in _TYPES or at + 8 + size > len(data):
            raise ValueError("an element is of no known type, or ends early")
        at += 8 + size + -size % 8


def _node(value: Any, counter: ValueCounter) -> Node:
    if hasattr(value, "toarray"):
        counter.take(math.prod(value.shape))
        matrix = value.tocsc()
        matrix.check_format()
        return matrix.toarray().squeeze()
    if type(value).__name__ == "MatlabOpaque":  # Its last word is the name of its class.
        words = [word for word in value.item(0) if isinstance(word, str | bytes)]
        return matlab_object(np.array(words[-1], str).item())
    if type(value) is not np.ndarray:  # A function, or an object of the old kind.
        return None
    counter.take(value.size)
    if value.dtype.names:
        return {name: _node(value[name], counter) for name in value.dtype.names}
    if value.dtype == object:
        return stacked([_node(item, counter) for item in value.flat], value.shape)
    return value.squeeze()
