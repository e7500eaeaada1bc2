"""CODA, as BUGS and JAGS write it: an index of row ranges, and a file for each chain."""

import itertools
import re
from pathlib import Path

import numpy as np

from ..errors import UsageError
from .layout import Layout
from .sample import Sample, from_columns
from .table import read_table
from .text import fault, lines

# line.ind with line1.out; CODAindex.txt with CODAchain1.txt or CODA1.txt.
_INDEX = re.compile(r"(.*)(?:\.ind|index\.txt)", re.I)
_CHAIN = re.compile(r"(.*?)(?:chain)?[-_.]?\d*\.(?:out|txt)", re.I)
_ENTRY = re.compile(r"\s*(\S.*?)\s+(\d+)\s+(\d+)\s*", re.A)


def is_index(path: Path) -> bool:
    if path.suffix.lower() == ".ind":
        return True
    return bool(_INDEX.fullmatch(path.name)) and all(
        _ENTRY.fullmatch(text) for _, text in itertools.islice(lines(path), 1)
    )


def _belongs(chain: Path, index: Path) -> bool:
    stem, own = _INDEX.fullmatch(index.name), _CHAIN.fullmatch(chain.name)
    if not stem or not own or (chain.suffix.lower() == ".out") != (index.suffix.lower() == ".ind"):
        return False
    return stem[1].lower() in (own[1].lower(), chain.stem.lower()) and chain != index


def chains_of(index: Path) -> list[Path]:
    next(lines(index), None)
    chains = sorted(path for path in index.parent.iterdir() if _belongs(path, index))
    if not chains:
        raise fault(index, None, "no CODA chain lies beside this index; name the chains' files too")
    return chains


def index_of(chain: Path) -> Path | None:
    if not _CHAIN.fullmatch(chain.name):
        return None
    found = [path for path in chain.parent.iterdir() if _belongs(chain, path) and is_index(path)]
    if not found and chain.suffix.lower() == ".out":
        start = [text.split() for _, text in itertools.islice(lines(chain), 3)]
        if all(len(cells) == 2 and cells[0].isdecimal() for cells in start):
            raise fault(
                chain, None, "this is a CODA chain, but has no index; name its .ind file too"
            )
    return max(found, key=lambda path: len(path.name), default=None)


def read_chain(index: Path, chain: Path) -> Sample:
    layout = Layout(chain, " ", ".", ["the iteration", "the draw"], ["number"] * 2, False, 1, 0, [])
    if not next(lines(chain), None):
        raise fault(chain, 1, "the file is empty")
    table = read_table(layout, [0, 1])
    names, blocks = list[str](), list[np.ndarray]()
    for n, text in lines(index):
        entry = _ENTRY.fullmatch(text)
        if not entry or not 1 <= int(entry[2]) <= int(entry[3]):
            raise fault(index, n, "a CODA index needs a name, its first row and its last row")
        name, block = entry[1].strip('"'), table.values[int(entry[2]) - 1 : int(entry[3])]
        if int(entry[3]) > len(table.values):
            cause = f"the file is cut off: {index} has {name} in rows {entry[2]} to {entry[3]}"
            raise fault(chain, table.line_numbers[-1], cause)
        if blocks and not np.array_equal(block[:, 0], blocks[0][:, 0]):
            raise fault(index, n, f"{name} and {names[0]} were saved at different iterations")
        if (np.diff(block[:, 0]) <= 0).any():
            raise fault(index, n, f"the rows of {name} span two variables in {chain}")
        names.append(name)
        blocks.append(block)
    if not blocks:
        raise fault(index, 1, "the file is empty")
    try:
        return from_columns(names, np.column_stack([b[:, 1] for b in blocks]), [len(blocks[0])])
    except UsageError as error:
        raise fault(index, None, str(error)) from None
