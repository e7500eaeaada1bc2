"""CODA, as BUGS and JAGS write it: an index of row ranges, and a file for each chain."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..contents import FileContents, Unreadable, record
from ..dialect import Dialect
from ..source import InputFile, file_error, opened
from ..table import read_table
from ..text import head, lines, number
from . import delimited

# line.ind with line1.out; CODAindex.txt with CODAchain1.txt or CODA1.txt.
_PACKED = r"(?:\.gz|\.bz2|\.xz)?"
_INDEX = re.compile(rf"(.*)(?:(\.ind)|index\.txt){_PACKED}", re.I)
_CHAIN = re.compile(rf"(.*?)(chain)?[-_.]?(\d*)(?:(\.out)|\.txt){_PACKED}", re.I)
# JAGS puts what all chains share, such as pD, in index0 and chain0; and means in tables.
_EXTRA = re.compile(rf"(.*)(?:index0|chain0|(table)\d+)\.txt{_PACKED}", re.I)
_ENTRY = re.compile(r"\s*(\S.*?)\s+(\d+)\s+(\d+)\s*", re.A)


def recognises(source: InputFile) -> bool:
    """A chain has no header, and an iteration and a value in each line."""
    rows = [line.split() for line in head(source)]
    rows = rows[:-1] or rows
    if not rows or not all(len(r) == 2 and r[0].isdecimal() for r in rows[:20]):
        return False
    iterations = np.array([float(row[0]) for row in rows[:20]])
    steps = np.diff(iterations)
    # Each variable's rows rise evenly from one start, as no column of counts does.
    even = len(set(steps[steps > 0])) <= 2 and (iterations[1:][steps <= 0] == iterations[0]).all()
    return number(rows[0][1]) is not None and bool(even and steps.all())


def is_index(source: InputFile) -> bool:
    entries = [_ENTRY.fullmatch(line) for line in head(source)[:20]]
    if named := _INDEX.fullmatch(source.path.name):
        return bool(named[2] or (entries and entries[0]))
    found = [entry for entry in entries if entry and number(entry[1].split()[0]) is None]
    ends = [0, *(int(entry[3]) for entry in found)]
    follow = all(int(e[2]) == end + 1 < int(e[3]) for e, end in zip(found, ends, strict=False))
    return len(found) == len(entries) > 0 and follow


def is_extra(path: Path) -> bool:
    extra = _EXTRA.fullmatch(path.name)
    own = f"{extra[1]}index{'.' if extra[2] else '0.'}".lower() if extra else ""
    return bool(own) and any(p.name.lower().startswith(own) for p in path.parent.iterdir())


def _belongs(chain: Path, index: Path) -> bool:
    stem, own = _INDEX.fullmatch(index.name), _CHAIN.fullmatch(chain.name)
    if not stem or not own or bool(stem[2]) != bool(own[4]) or chain == index:
        return False
    return stem[1].lower() in (own[1].lower(), chain.name[: own.end(3)].lower())


def chains_of(index: Path) -> list[Path]:
    chains = [path for path in index.parent.iterdir() if _belongs(path, index)]
    if not (chains := [path for path in chains if not is_extra(path)]):
        raise file_error(
            index, None, "no CODA chain lies beside this index; name the chains' files too"
        )
    return sorted(chains, key=lambda path: (len(path.name), path.name))


def index_of(chain: InputFile, named: Sequence[InputFile] = ()) -> InputFile | None:
    """The one that was named, or else the one beside it."""
    if len(named) == 1:
        return named[0]
    beside = [opened(path) for path in chain.path.parent.iterdir() if _belongs(chain.path, path)]
    return max(filter(is_index, beside), key=lambda index: len(index.path.name), default=None)


def read(source: InputFile, index: InputFile | None = None) -> FileContents:
    names = ["the iteration", "the draw"]
    table = read_table(Dialect(source, " ", ".", names, ["number"] * 2, False, 1, 0, []))
    iterations, index = table.columns[0], index or index_of(source)
    for line in itertools.islice(table.bad_cells[0], 1):
        raise file_error(source, line, table.cause(0, line))
    if index is None:
        own = _CHAIN.fullmatch(source.path.name)
        if (np.diff(iterations) <= 0).any() or (own and own[4]):
            cause = "this is a CODA chain, but has no index to say where each variable lies"
            raise file_error(source, None, f"{cause}; name its .ind or index.txt file too")
        return delimited.read(source)

    names, ranges = list[str](), list[slice]()
    for n, text in lines(index):
        entry = _ENTRY.fullmatch(text)
        if not entry or not 1 <= int(entry[2]) <= int(entry[3]):
            raise file_error(index, n, "a CODA index needs a name, its first row and its last row")
        name, rows = entry[1].strip('"'), slice(int(entry[2]) - 1, int(entry[3]))
        if rows.stop > len(iterations):
            cause = f"the file is cut off: {index} has {name} in rows {entry[2]} to {entry[3]}"
            raise file_error(source, table.line_numbers[-1], cause)
        if (np.diff(iterations[rows]) <= 0).any():
            raise file_error(index, n, f"the rows of {name} span two variables in {source}")
        names.append(name)
        ranges.append(rows)
    if not ranges:
        raise file_error(index, 1, "the file is empty")
    times = [iterations[rows].tobytes() for rows in ranges]
    usual = Counter(times).most_common(1)[0][0]
    other = Unreadable(f"it was saved at other iterations than {names[times.index(usual)]}")
    nodes = [
        delimited.column(table, 1, rows) if time == usual else other
        for rows, time in zip(ranges, times, strict=True)
    ]
    if (last := max(rows.stop for rows in ranges)) < len(iterations):
        beyond = f"{source} has {len(iterations) - last:,} rows past the last that {index} names"
        names.append("the rest")
        nodes.append(Unreadable(beyond))
    return FileContents(
        "CODA", record(index, names, nodes), index.notes + delimited.unfinished_line_note(table)
    )
