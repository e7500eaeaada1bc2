"""R's .rds and .RData. They are parsed, and no object in them is evaluated."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..column_names import UNNAMED, is_weight_name
from ..contents import FileContents, Node, Unreadable, chain_array, record, stacked
from ..saved_draws import FEWEST_DRAWS
from ..source import InputFile, ValueCounter, reading, require_value_limit
from ..text import decode_other_bytes

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_OBJECT = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_CHAIN = re.compile(r"(chain\W?)?\d+", re.I)


def recognises(source: InputFile) -> bool:
    return bool(_WORKSPACE.match(source.start) or _OBJECT.match(source.start))


def read(source: InputFile) -> FileContents:
    from rdata import parser

    counter, workspace = ValueCounter(source), _WORKSPACE.match(source.start)
    require_value_limit(source, source.size / 8)

    def counted(expand: Any, state: Any) -> Any:  # 1:1e9 is stored as three numbers.
        counter.take(state.value[0])
        return expand(state)

    compact = {
        name: partial(counted, expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with reading(source, "a file of R's"), source.open() as file:
        top = parser.parse_data(file.read(), altrep_constructor_dict=compact).object
        if workspace:
            items = {name: x for name, x in _pairs(source, top) if name != ".Random.seed"}
            found = {name: _node(source, x) for name, x in items.items()}
            return FileContents(
                ".RData", found, row_names={k: _row_names(source, x) for k, x in items.items()}
            )
        node = _node(source, top)
        tree = node if isinstance(node, dict) else {UNNAMED: node}
        return FileContents(".rds", tree, row_names=dict.fromkeys(tree, _row_names(source, top)))


def _pairs(source: InputFile, item: Any) -> Iterator[tuple[str, Any]]:
    while item is not None and item.info.type.name == "LIST":
        yield _string(source, (item.tag.referenced_object or item.tag).value), item.value[0]
        item = item.value[1]


def _string(source: InputFile, item: Any) -> str:
    raw = b"NA" if item.value is None else item.value
    return decode_other_bytes(source, raw.decode("utf-8", "surrogateescape"))


def _strings(source: InputFile, item: Any) -> list[str]:
    return [_string(source, x) for x in item.value] if item and item.info.type.name == "STR" else []


def _node(source: InputFile, item: Any) -> Node:
    kind = item.info.type.name
    if kind not in ("VEC", "STR", "LGL", "INT", "REAL", "CPLX", "S4"):
        return None
    attributes = dict(_pairs(source, item.attributes))
    classes, names = (
        _strings(source, attributes.get("class")),
        _strings(source, attributes.get("names")),
    )
    for name in filter(is_weight_name, attributes):
        if isinstance(x := attributes[name].value, np.ndarray) and len(x) >= FEWEST_DRAWS:
            return Unreadable(f"its attribute {name} may weight its rows; save that as a column")
    if kind == "S4":
        large = "Dim" in attributes and max(attributes["Dim"].value) >= FEWEST_DRAWS
        known = large or "stanfit" in classes
        return Unreadable(f"it is a {classes[0]}; save it after as.array") if known else None
    if "rvar" in classes:
        draws, chains = attributes["draws"], int(attributes["nchains"].value[0])
        array = _array(source, draws, dict(_pairs(source, draws.attributes)))
        shape = [n for n in array.shape[1:] if n > 1]
        return chain_array(array.reshape(chains, -1, *shape))
    if kind == "VEC":
        items = [_node(source, each) for each in item.value]
        if not names and (states := [_state(source, each) for each in item.value]) and all(states):
            return stacked(states)
        if "data.frame" in classes:
            return _named(source, names, [_column(x) for x in items])
        if "draws_list" in classes:
            return stacked([{key: _column(x) for key, x in chain.items()} for chain in items])
        if "mcmc.list" in classes or all(map(_CHAIN.fullmatch, names)):
            return stacked(items)
        return _named(source, names, items)

    array = _array(source, item, attributes)
    if "mcarray" in classes:  # From rjags, with iterations and chains last.
        return chain_array(np.moveaxis(array, (-1, -2), (0, 1)))
    if "dimnames" in attributes and (table := _table(source, array, attributes)):
        return table
    if "mcmc" in classes:
        return _column(array)
    return array.squeeze()


def _array(source: InputFile, item: Any, attributes: dict[str, Any]) -> np.ndarray:
    array = np.array(_strings(source, item), object) if item.info.type.name == "STR" else item.value
    if "levels" in attributes:
        levels = np.array(["NA", *_strings(source, attributes["levels"])], object)
        array = levels[np.ma.filled(array, 0)]
    elif np.ma.isMA(array):
        array = np.ma.filled(array.astype(float), np.nan)
    return array.reshape(attributes["dim"].value, order="F") if "dim" in attributes else array


def _row_names(source: InputFile, item: Any) -> list[str]:
    """Of a data frame, a matrix or a vector."""
    attributes = dict(_pairs(source, item.attributes))
    if "dimnames" in attributes:
        return _strings(source, attributes["dimnames"].value[0])
    return _strings(
        source, attributes.get("row.names" if item.info.type.name == "VEC" else "names")
    )


def _state(source: InputFile, item: Any) -> dict[str, Node]:
    """A draw as a vector with names, such as c(mu = 0.1, y = 2)."""
    real = item.info.type.name == "REAL"
    names = _strings(source, dict(_pairs(source, item.attributes)).get("names")) if real else []
    if not names or len(set(names)) < len(names):
        return {}
    return dict(zip(names, map(np.array, item.value), strict=True))


def _named(source: InputFile, names: Sequence[str], nodes: Sequence[Node]) -> dict[str, Node]:
    return record(source, [name or f"{UNNAMED} {k}" for k, name in enumerate(names, 1)], nodes)


def _column(node: Node) -> Node:
    if not isinstance(node, np.ndarray):
        return node
    return chain_array(np.atleast_1d(node)[None])


def _table(source: InputFile, array: np.ndarray, attributes: dict[str, Any]) -> Node:
    """An array with the variables' names along one axis, and draws and chains along the others."""
    labels = [_strings(source, each) for each in attributes["dimnames"].value]
    titles = _strings(source, dict(_pairs(source, attributes["dimnames"].attributes)).get("names"))
    named = [k for k, own in enumerate(labels) if not all(map(_CHAIN.fullmatch, own))]
    if not named or array.ndim not in (2, 3) or (array.ndim == 3 and len(named) > 1):
        return None
    array = np.moveaxis(array, named[-1], 0)
    if array.ndim == 2:
        chains = int(attributes["nchains"].value[0]) if "nchains" in attributes else 1
        array = array.reshape(len(array), chains, -1)
    elif not titles or not titles[named[0] == 0].startswith("chain"):
        array = array.swapaxes(1, 2)
    return _named(source, labels[named[-1]], list(map(chain_array, array)))
