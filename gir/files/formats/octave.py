"""Octave's default text format, in which lines of comment give each variable's name and size."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from ..contents import FileContents, Node, record, stacked
from ..source import InputFile, ValueCounter, file_error, reading
from ..text import blocks, head

_NAME = re.compile(r"^[#%] name: ", re.M)
_FIELD = re.compile(r"^[#%] ([\w ,]+)(?:: *(.*))?\n", re.M)
_NUMERIC = re.compile(r"((float|u?int\d+) )?(scalar|matrix)|bool( matrix)?")


def recognises(source: InputFile) -> bool:
    pairs = itertools.pairwise(head(source))
    return any(_NAME.match(a) and b[1:].startswith(" type: ") for a, b in pairs)


def read(source: InputFile) -> FileContents:
    text, counter = "".join(text for _, text in blocks(source)), ValueCounter(source)
    if not text.endswith("\n"):
        raise file_error(
            source, text.count("\n") + 1, "the last line has no end; is the file cut off?"
        )
    records, found = iter(_NAME.split(text)[1:]), []
    with reading(source, "Octave's text format"):
        for first in records:
            found.append(_variable(first, records, counter))
    names, nodes = zip(*found, strict=True)
    return FileContents("Octave text", record(source, names, nodes))


def _variable(text: str, records: Iterator[str], counter: ValueCounter) -> tuple[str, Node]:
    name, _, text = text.partition("\n")
    fields, body = dict(_FIELD.findall(text)), _FIELD.sub("", text)
    kind, order = fields["type"].removeprefix("global "), "C"
    shape = [int(fields[key]) for key in ("rows", "columns") if key in fields]
    if "ndims" in fields:
        sizes, _, body = body.partition("\n")
        shape, order = list(map(int, sizes.split())), "F"
    counter.take(size := math.prod(shape))

    if kind.endswith("string"):
        return name, np.array(body.strip())
    count = size if kind == "cell" else int(fields.get("length", 0))
    parts = [_variable(each, records, counter) for each in itertools.islice(records, count)]
    if len(parts) < count:
        raise ValueError(f"{name} has {len(parts):,} of its {count:,} parts")
    if kind == "cell":  # Its items come column after column.
        places = np.arange(size).reshape(shape, order="F").ravel()
        return name, stacked([parts[k][1] for k in places], shape)
    if kind.endswith("struct"):  # Each field of a struct array is a cell.
        return name, dict(parts)
    if "complex" in kind:
        return name, np.zeros(shape, complex).squeeze()
    if not (_NUMERIC.fullmatch(kind) or kind.startswith("sparse") or kind.endswith("range")):
        return name, None
    values = np.fromstring(body.replace("NA", "nan"), sep=" ") if body.strip() else np.empty(0)
    if kind.endswith("range"):
        base, limit, step = values[:3]
        counter.take(size := int((limit - base) / step + 1e-9) + 1)
        return name, base + step * np.arange(size)
    if kind.startswith("sparse"):
        array, (rows, columns, values) = np.zeros(shape), values.reshape(int(fields["nnz"]), 3).T
        array[rows.astype(int) - 1, columns.astype(int) - 1] = values
        return name, array.squeeze()
    if len(values) != size:
        raise ValueError(f"{name} has {len(values):,} of its {size:,} values")
    array = values.reshape(shape, order=order).squeeze()  # type: ignore[call-overload]
    return name, array.astype(np.float32) if kind.startswith("float") else array
