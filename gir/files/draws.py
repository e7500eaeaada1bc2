"""How the files that were named make one side of a comparison."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import UsageError
from .axes import Axes, readings
from .contents import leaves
from .formats import coda, delimited, netcdf, reader_of
from .sample import Sample, differing, joined, some
from .source import Source, fault, opened, path_and_part, require_room


def read_side(
    names: Sequence[str | Path], side: str = "scs", axes: Axes | None = None
) -> list[Sample]:
    """The possible readings of these files, each of which holds one chain or more."""
    sources = [opened(*path_and_part(name)) for name in names]
    extras = [str(source) for source in sources if coda.is_extra(source.path)]
    sources = [source for source in sources if str(source) not in extras]
    indexes = [source for source in sources if coda.is_index(source)]
    sources = [source for source in sources if source not in indexes]
    sources = sources or [opened(p, i.part) for i in indexes for p in coda.chains_of(i.path)]
    if not sources:
        raise fault(extras[0], None, "JAGS keeps summaries such as pD here; name a chain's file")

    options, seen, values = [], set(), 0
    for source in sources:
        if (key := (source.path.resolve(), source.part)) in seen:
            raise fault(source, None, "the file is named twice, and a copy is no independent chain")
        seen.add(key)
        options.append(_read(source, indexes, side, axes))
        require_room(source, values := values + sum(x.size for x in options[-1][0].arrays.values()))

    found = []
    for first in options[0]:
        alike = [next((s for s in each if not differing(first, s)), None) for each in options[1:]]
        if all(sample is not None for sample in alike):
            found.append(joined([first, *(sample for sample in alike if sample is not None)]))
    if not found:
        first = options[0][0]
        other = next(each[0] for each in options if differing(first, each[0]))
        odd = some(differing(first, other), 8)
        raise UsageError(f"{first.source} and {other.source} are on one side, but differ in {odd}")
    note = f"JAGS' summaries, such as pD, were left out: {some(extras)}."
    return [sample.noted(note) for sample in found] if extras else found


def _read(source: Source, indexes: Sequence[Source], side: str, axes: Axes | None) -> list[Sample]:
    reader = reader_of(source)
    if reader is netcdf:
        contents = netcdf.read(source, side)
    elif reader is coda or (reader is delimited and coda.index_of(source, indexes)):
        contents = coda.read(source, coda.index_of(source, indexes))
    else:
        contents = reader.read(source)
    return readings(contents, leaves(source, contents.tree), str(source), axes)
