"""ArviZ's groups of draws, in a netCDF file or as an object. Their axes are named."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import UsageError, listed
from ..column_names import is_weight_name
from ..contents import FileContents, Node, chain_array
from ..source import InputFile, ValueCounter, reading
from .hdf5 import SIGNATURE


def recognises(source: InputFile) -> bool:
    return source.start.startswith((SIGNATURE, b"CDF\x01", b"CDF\x02"))


def read(source: InputFile, side: str = "scs") -> FileContents:
    import xarray

    plain: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    with reading(source, "netCDF"), source.open() as file:
        if source.start.startswith(b"CDF"):
            groups = {"": xarray.open_dataset(file, engine="scipy", **plain)}
        else:
            _require_value_limit(source)
            groups = xarray.open_groups(file, engine="h5netcdf", **plain)
        try:
            named = {name.strip("/"): group for name, group in groups.items()}
            return contents_of(named, side, "netCDF", bool(source.part))
        finally:
            for group in groups.values():
                group.close()


def _require_value_limit(source: InputFile) -> None:
    """xarray loads the coordinates as it opens a file."""
    import h5py

    counter = ValueCounter(source)
    with source.open() as raw, h5py.File(raw) as file:
        file.visititems(lambda _, item: counter.take(getattr(item, "size", 0) or 0))


def groups_of(draws: Any) -> dict[str, Any] | None:
    """Those of an InferenceData, a DataTree or a Dataset of draws; None for anything else."""
    if getattr(draws, "children", None) and hasattr(draws, "data_vars"):
        return dict(draws.children)
    if hasattr(draws, "data_vars"):
        return {"": draws} if "draw" in draws.dims else None
    if hasattr(draws, "to_netcdf") and callable(getattr(draws, "groups", None)):
        return {name: draws[name] for name in draws.groups()}
    return None


def contents_of(
    groups: Mapping[str, Any], side: str, format: str, every: bool = False
) -> FileContents:
    """The prior for mcs and the posterior for scs, or the one there is, with its predictions."""
    groups = {name: group for name, group in groups.items() if len(group.data_vars)}
    kinds = ["prior", "posterior"] if side == "mcs" else ["posterior", "prior"]
    pairs = ([name for name in (kind, f"{kind}_predictive") if name in groups] for kind in kinds)
    chosen = list(groups) if every or "" in groups else next(filter(None, pairs), [])
    if not chosen:
        found = listed(list(groups) or ["nothing"], 8)
        raise UsageError(f"{side} has no posterior or prior group, but {found}; choose one")
    tree: dict[str, Node] = {}
    for name in chosen:
        nodes = {str(key): _node(x) for key, x in groups[name].data_vars.items()}
        tree |= {name: nodes} if name else nodes
    statistics = "sample_stats_prior" if chosen[0].startswith("prior") else "sample_stats"
    for name in (name for name in [*chosen, statistics] if name in groups and not every):
        group = groups[name]
        beside = group.coords if name in chosen else group.variables
        tree |= {str(key): _node(group[key]) for key in beside if is_weight_name(str(key))}
    notes = []
    if side == "scs" and "posterior_predictive" in chosen and not every:
        notes.append(
            "The scs data come from posterior_predictive. They must be those that the kernel saw: "
            "with data simulated afterwards, a kernel that ignores them would pass."
        )
    inside = "" if every or "" in chosen else f": {listed(chosen)}"
    return FileContents(format + inside, tree, notes, numpy=True)


def _node(variable: Any) -> Node:
    if "draw" not in variable.dims:
        return None if "chain" in variable.dims else np.asarray(variable)
    if "chain" not in variable.dims:
        variable = variable.expand_dims("chain")
    return chain_array(np.asarray(variable.transpose("chain", "draw", ...)))
