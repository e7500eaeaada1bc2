"""Parquet tables, read through the optional package pyarrow."""

from typing import Any

import numpy as np

from ..contents import ChainArray, FileContents, Node, Unreadable, record
from ..source import InputFile, file_error, reading, require_byte_limit, require_value_limit


def recognises(source: InputFile) -> bool:
    return source.start.startswith(b"PAR1\x15")


def read(source: InputFile) -> FileContents:
    try:
        from pyarrow import parquet
    except ImportError:
        raise file_error(
            source, None, "Parquet needs pyarrow: python -m pip install pyarrow"
        ) from None

    with reading(source, "Parquet"), source.open() as raw:
        file = parquet.ParquetFile(raw, page_checksum_verification=True)
        groups = [file.metadata.row_group(k) for k in range(file.num_row_groups)]
        chunks = (group.column(k) for group in groups for k in range(group.num_columns))
        require_value_limit(source, sum(chunk.num_values for chunk in chunks))
        require_byte_limit(source, sum(group.total_byte_size for group in groups))
        table = file.read(use_threads=False)
        nodes = [_node(column.combine_chunks()) for column in table.columns]
        return FileContents("Parquet", record(source, table.column_names, nodes))


def _node(column: Any) -> Node:
    from pyarrow import types

    if types.is_struct(column.type):
        return {f.name: _node(x) for f, x in zip(column.type, column.flatten(), strict=True)}
    shape = [len(column)]
    while hasattr(column, "value_lengths"):  # A list in each row.
        sizes = column.value_lengths().unique().to_pylist()
        if len(sizes) != 1 or not sizes[0]:
            return Unreadable("it differs in size from draw to draw")
        column, shape = column.flatten(), [*shape, sizes[0]]
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_boolean(column.type) or types.is_decimal(column.type):
        column = column.cast("double")
    values = np.array(column.to_numpy(zero_copy_only=False))
    if values.dtype.kind not in "iuf":
        values = np.array(["NA" if x is None else str(x) for x in values], object)
    return ChainArray(values.reshape(shape), (shape[0],))
