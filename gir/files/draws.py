"""Reading the draws of one simulator from one file or several, each of a chain or more."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import UsageError
from .axes import Axes, interpretations
from .contents import leaves
from .formats import coda, delimited, netcdf, reader_of
from .saved_draws import SavedDraws, concatenated, differing_names, first_few
from .source import InputFile, file_error, opened, path_and_part, require_value_limit


def read_draws(
    names: Sequence[str | Path], side: str = "scs", axes: Axes | None = None
) -> list[SavedDraws]:
    """The possible readings of these files, each of which holds one chain or more."""
    sources = [opened(*path_and_part(name)) for name in names]
    extras = [str(source) for source in sources if coda.is_extra(source.path)]
    sources = [source for source in sources if str(source) not in extras]
    indexes = [source for source in sources if coda.is_index(source)]
    sources = [source for source in sources if source not in indexes]
    sources = sources or [opened(p, i.part) for i in indexes for p in coda.chains_of(i.path)]
    if not sources:
        raise file_error(
            extras[0], None, "JAGS keeps summaries such as pD here; name a chain's file"
        )

    options, seen, values = [], set(), 0
    for source in sources:
        if (key := (source.path.resolve(), source.part)) in seen:
            raise file_error(
                source, None, "the file is named twice, and a copy is no independent chain"
            )
        seen.add(key)
        options.append(_read(source, indexes, side, axes))
        require_value_limit(
            source, values := values + sum(x.size for x in options[-1][0].arrays.values())
        )

    found = []
    for first in options[0]:
        alike = [
            next((s for s in each if not differing_names(first, s)), None) for each in options[1:]
        ]
        if all(sample is not None for sample in alike):
            found.append(concatenated([first, *(sample for sample in alike if sample is not None)]))
    if not found:
        first = options[0][0]
        other = next(each[0] for each in options if differing_names(first, each[0]))
        odd = first_few(differing_names(first, other), 8)
        raise UsageError(f"{first.source} and {other.source} are on one side, but differ in {odd}")
    note = f"JAGS' summaries, such as pD, were left out: {first_few(extras)}."
    return [sample.noted(note) for sample in found] if extras else found


def _read(
    source: InputFile, indexes: Sequence[InputFile], side: str, axes: Axes | None
) -> list[SavedDraws]:
    reader = reader_of(source)
    if reader is netcdf:
        contents = netcdf.read(source, side)
    elif reader is coda or (reader is delimited and coda.index_of(source, indexes)):
        contents = coda.read(source, coda.index_of(source, indexes))
    else:
        contents = reader.read(source)
    contents = replace(contents, notes=[*source.notes, *contents.notes])
    return interpretations(contents, leaves(source, contents.tree), str(source), axes)
