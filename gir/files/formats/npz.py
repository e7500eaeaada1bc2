"""numpy's .npz and .npy. Nothing in them is unpickled."""

import math
import zipfile
from typing import IO

from numpy.lib import format as npy

from ..contents import NAMELESS, Contents, Node
from ..source import Room, Source, fault, members, reading


def recognises(source: Source) -> bool:
    names = members(source)
    return source.start.startswith(npy.MAGIC_PREFIX) or any(n.endswith(".npy") for n in names)


def read(source: Source) -> Contents:
    room, tree = Room(source), {}
    with reading(source, "a file of numpy's"), source.open() as file:
        if source.start.startswith(npy.MAGIC_PREFIX):
            return Contents(".npy", {NAMELESS: _node(file, "it", room)}, numpy=True)
        archive = zipfile.ZipFile(file)
        for name in archive.namelist():
            with archive.open(name) as member:
                tree[name.removesuffix(".npy")] = _node(member, name, room)
    return Contents(".npz", tree, numpy=True)


def _node(file: IO[bytes], name: str, room: Room) -> Node:
    old = npy.read_magic(file) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if kind.hasobject:
        cause = f"{name} holds pickled objects, which are never loaded; save numbers"
        raise fault(room.source, None, cause)
    room.take(math.prod(shape) * max(1, kind.itemsize / 8))
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if file.read(1):  # At the end, a zip archive also checks the sum.
        raise ValueError(f"{name} is longer than its header says")
    return {field: array[field] for field in kind.names} if kind.names else array
