"""Opening a file: unpacking gzip, bzip2 and xz, the limits on size, and errors that name it."""

import bz2
import gzip
import lzma
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import UsageError

MOST_VALUES = 200_000_000  # In the files of one side.
MOST_BYTES = 8_000_000_000  # In one file, after unpacking.
BLOCK_BYTES = 1 << 22  # That are read at once.
_PACKED: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


@dataclass(frozen=True)
class InputFile:
    path: Path
    part: str  # What follows the colon in file:name.
    open: Callable[[], Any]  # Gives the unpacked bytes, as a file.
    start: bytes  # The first of them, by which the format is recognised.
    size: int
    notes: list[str] = field(default_factory=list)  # What was assumed, as the text was decoded.

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)


def file_error(where: object, line: int | None, cause: str) -> UsageError:
    return UsageError(located(where, line, cause))


def located(where: object, line: int | None, text: str) -> str:
    return f"{where}{f', line {line}' if line else ''}: {text}"


def require_value_limit(where: object, values: float) -> None:
    if values > MOST_VALUES:
        cause = f"about {values:,.0f} values are more than the limit of {MOST_VALUES:,}"
        raise file_error(where, None, f"{cause}; thin the draws, or keep fewer columns")


def require_byte_limit(where: object, size: int) -> None:
    if size > MOST_BYTES:
        raise file_error(where, None, f"its content is over the limit of {MOST_BYTES / 1e9:g} GB")


class ValueCounter:
    """Counts values before they are loaded."""

    def __init__(self, source: InputFile) -> None:
        self.source, self.values = source, 0.0

    def take(self, values: float) -> None:
        self.values += values
        require_value_limit(self.source, self.values)


@contextmanager
def reading(where: object, kind: str) -> Iterator[None]:
    """Around a library's parser, which raises a dozen kinds of error on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UsageError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        cause = f"cannot be read as {kind}; is it cut off or damaged? ({detail})"
        raise file_error(where, None, cause) from None


def path_and_part(name: str | Path) -> tuple[Path, str]:
    """A file that exists under the whole name comes first, as does a drive's letter."""
    head, colon, part = str(name).rpartition(":")
    if not colon or Path(name).exists() or "/" in part or "\\" in part:
        return Path(name), ""
    return Path(head), part


def opened(path: Path, part: str = "") -> InputFile:
    try:
        if path.exists() and not path.is_file():
            raise file_error(path, None, "this is a folder or a pipe; name a file")
        with path.open("rb") as file:
            start, size = file.read(4096), path.stat().st_size
    except OSError as error:
        raise file_error(path, None, error.strerror or "cannot be read") from None
    unpack = next((unpack for marks, unpack in _PACKED.items() if start.startswith(marks)), None)
    if unpack:
        with reading(path, "a compressed file"), unpack(path) as file:
            size = len(start := file.read(4096))
            while piece := file.read(BLOCK_BYTES):
                require_byte_limit(path, size := size + len(piece))
    if not start:
        raise file_error(path, 1, "the file is empty")
    require_byte_limit(path, size)
    return InputFile(path, part, partial(unpack or open, path, "rb"), start, size)


def members(source: InputFile) -> list[str]:
    """The names in a zip archive; none for any other file."""
    if not source.start.startswith(b"PK\x03\x04"):
        return []
    with reading(source, "a spreadsheet or zip archive"), source.open() as file:
        entries = zipfile.ZipFile(file).infolist()
    require_byte_limit(source, sum(entry.file_size for entry in entries))
    return [entry.filename for entry in entries]
