"""numpy's .npz and .npy. Nothing in them is unpickled."""

import math
import zipfile
from typing import IO

from numpy.lib import format as npy

from ..column_names import UNNAMED
from ..contents import FileContents, Node
from ..source import InputFile, ValueCounter, file_error, members, reading


def recognises(source: InputFile) -> bool:
    names = members(source)
    return source.start.startswith(npy.MAGIC_PREFIX) or any(n.endswith(".npy") for n in names)


def read(source: InputFile) -> FileContents:
    counter, tree = ValueCounter(source), {}
    with reading(source, "a file of numpy's"), source.open() as file:
        if source.start.startswith(npy.MAGIC_PREFIX):
            return FileContents(".npy", {UNNAMED: _node(file, "it", counter)}, numpy=True)
        archive = zipfile.ZipFile(file)
        for name in archive.namelist():
            with archive.open(name) as member:
                tree[name.removesuffix(".npy")] = _node(member, name, counter)
    return FileContents(".npz", tree, numpy=True)


def _node(file: IO[bytes], name: str, counter: ValueCounter) -> Node:
    old = npy.read_magic(file) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if kind.hasobject:
        cause = f"{name} holds pickled objects, which are never loaded; save numbers"
        raise file_error(counter.source, None, cause)
    counter.take(math.prod(shape) * max(1, kind.itemsize / 8))
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if file.read(1):  # At the end, a zip archive also checks the sum.
        raise ValueError(f"{name} is longer than its header says")
    return {field: array[field] for field in kind.names} if kind.names else array
