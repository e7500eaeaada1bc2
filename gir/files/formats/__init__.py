"""A reader for each format of file, and the choice among them.

Each module has `recognises(source)`, which goes by the content and not the name, and
`read(source)`, which returns `FileContents`.
"""

import re
from importlib import import_module
from typing import Any

from ..source import InputFile, file_error, members

# In the order in which they are tried.
FORMATS = ["matlab", "hdf5", "netcdf", "npz", "xlsx", "parquet", "r", "octave", "coda", "stan"]
FORMATS += ["delimited"]
_REFUSED = {
    b"Octave-1-": "in Octave's binary format; save it with -v7 or -text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x80": "a pickle, which could run code; save it with numpy.savez",
    b"ARROW1": "in the Feather format; save it as Parquet",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1f]")


def reader_of(source: InputFile) -> Any:
    for mark, what in _REFUSED.items():
        if source.start.startswith(mark) and b"\0" in source.start:
            raise file_error(source, None, f"the file is {what}")
    for name in FORMATS:
        if (reader := import_module(f".{name}", __name__)).recognises(source):
            return reader
    if not _CONTROL.search(source.start):  # It would be text, but for a NUL.
        line = 1 + source.start.partition(b"\0")[0].count(b"\n")
        raise file_error(source, line, "the text has a NUL byte; is the file damaged?")
    if members(source):
        cause = "this zip archive is neither .xlsx nor .npz; unpack it, or save it as one of them"
        raise file_error(source, None, cause)
    raise file_error(
        source, None, "the file is binary, and in no format that is known; save it as CSV"
    )
