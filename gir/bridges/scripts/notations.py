"""Values as R and Octave write them, so that an input in a message can be pasted there."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...values.walking import MOST_SHOWN
from . import headers
from .headers import Header, header_of
from .r_objects import RObject, r_object_of
from .representations import ScriptNotation

_NA_BITS = (0x7FF8_0000_0000_07A2, 0x7FF8_40F4_4000_0000)  # The NaN that is NA in R, and in Octave.
_NA = {"double": "NA_real_", "integer": "NA_integer_", "character": "NA_character_"}
_RESERVED = "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_.*_)?"
_VALUES = "..."  # Stands for the entries in an outline.


class RNotation(ScriptNotation):
    def written(self, value: Any) -> str:
        return _in_r(_as_r(value))

    def place(self, number: int, header: Header) -> str:
        return f"[[{number}]]"

    def record(self, key: str) -> str:
        return f"list({_name_in_r(key)} = new_value)"

    def outline(self, header: Header, keys: Sequence[Any]) -> str:
        shell = r_object_of(header)
        if shell.type == "list":
            return _in_r(_with_names(replace(shell, items=[...] * len(keys)), keys))
        # An integer serves wherever a double does.
        type_ = "double" if shell.type == "integer" else shell.type
        text = _in_r(replace(shell, type=type_, items=[...] * math.prod(header.dims)))
        return f"a plain {type_.replace('double', 'numeric')} vector" if text == _VALUES else text

    def advice_on_order(self, name: str, what: str, wanted: str) -> str:
        if what == "levels":
            fix = f"use factor({name}, levels = {wanted})"
            return f"it means different things by label and by code; {fix}"
        if what == "names":
            return f"it means different things by name and by position; return {name}[{wanted}]"
        return super().advice_on_order(name, what, wanted)

    def labels(self, header: Header) -> dict[str, tuple[Any, ...]]:
        shell = r_object_of(header)
        axes = [axis.items for axis in shell.attribute("dimnames")] or [shell.attribute("names")]
        dims = shell.attribute("dim") or [len(axes[0])]
        # A column's row names are those of the vector that it stands for.
        long = [axis for axis, length in zip(axes, dims, strict=False) if length != 1]
        words = ["names"] if len(header.shape) < 2 else ["row names", "column names"]
        words += (f"names on axis {k + 1}" for k in range(len(words), len(long)))
        found = dict(zip(words, long if len(header.shape) < 2 else axes, strict=False))
        found["levels"] = shell.attribute("levels")
        if shell.attributes.get("row.names", shell).type == "character":
            found["row names"] = shell.attribute("row.names")
        return {what: tuple(labels) for what, labels in found.items() if labels}


def _as_r(value: Any) -> RObject:
    if value is None or isinstance(value, Header):
        return RObject("NULL" if value is None else repr(value))
    shell = r_object_of(header_of(value))
    if isinstance(value, dict):
        return _with_names(replace(shell, items=list(map(_as_r, value.values()))), list(value))
    flat = np.asarray(value).ravel("F")[:MOST_SHOWN]
    items = flat.tolist()
    if flat.dtype.kind == "U":
        items = [
            None if x == "<NA>" else re.sub("^(<NA>.*)'$", r"\1", x, flags=re.S) for x in items
        ]
    elif flat.dtype.kind == "f":
        whole = shell.type in ("integer", "logical")
        items = [None if _is_na(x) or (whole and math.isnan(x)) else x for x in items]
    if shell.type == "complex":
        items = list(zip(items[::2], items[1::2], strict=True))
    return replace(shell, items=items)


def _with_names(shell: RObject, keys: Sequence[Any]) -> RObject:
    named = keys and isinstance(keys[0], str)
    names = {"names": RObject("character", keys)} if named else {}
    return replace(shell, attributes=names | shell.attributes)


def _in_r(x: RObject) -> str:
    rest = dict(x.attributes)
    is_factor = "factor" in x.attribute("class") and "levels" in rest
    type_ = "character" if is_factor else x.type
    if type_ not in (*_NA, "logical", "list", "raw", "complex", "Matrix"):
        return x.type
    inline = any(names := x.attribute("names")) and None not in names and "dim" not in rest
    names = rest.pop("names").items if inline and not is_factor else ()
    items = [_item_in_r(item, type_) for item in x.items]
    if names:
        items = [f"{_name_in_r(k)} = {v}" if k else v for k, v in zip(names, items, strict=False)]
    if of := rest.pop("gir_object", None):
        text = _call("new", [_quoted(of.attribute("class")[0]), *items])
    elif type_ == "list" and not rest.pop("gir_vector", None):
        text = _call("list", items)
    elif set(items) == {_VALUES} or (len(items) == 1 and not names):
        text = items[0]
    else:
        text = _call("c", items) if items else f"{type_}()"
    if type_ == "raw":
        text = f"as.raw({text})"
    if is_factor:
        maker = "ordered" if "ordered" in rest.pop("class").items else "factor"
        text = f"{maker}({text}, levels = {_in_r(rest.pop('levels'))})"
    elif len(x.attribute("dim")) == 2:
        maker = "Matrix::Matrix" if type_ == "Matrix" else "matrix"
        words = [text, *map(str, rest.pop("dim").items)]
        dimnames = rest.pop("dimnames", RObject())
        if any(axis.items for axis in dimnames.items):
            words.append(f"dimnames = {_in_r(dimnames)}")
        text = _call(maker, words)
    more = [f"{_name_in_r(name)} = {_in_r(value)}" for name, value in rest.items()]
    return _call("structure", [text, *more]) if more else text


def _item_in_r(item: Any, type_: str) -> str:
    if item is ...:
        return _VALUES
    if type_ == "list":
        return _in_r(item)
    if item is None:
        return _NA.get(type_, "NA")
    if type_ == "complex":
        return "complex(real = {}, imaginary = {})".format(*(_item_in_r(x, "") for x in item))
    if isinstance(item, str):
        return _quoted(item)
    if type_ == "logical":
        return "TRUE" if item else "FALSE"
    return _number(item) + "L" * (type_ == "integer")


def _name_in_r(name: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and not re.fullmatch(_RESERVED, name)
    return name if plain else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


class OctaveNotation(ScriptNotation):
    def written(self, value: Any) -> str:
        if value is None or isinstance(value, Header):
            return "[]" if value is None else repr(value)
        header = header_of(value)
        if header.kind == headers.RECORD:
            return _struct(value, map(self.written, value.values()))
        if isinstance(value, dict):
            return _in_octave(header, list(map(self.written, value.values())))
        items = np.asarray(value).ravel("F")[:MOST_SHOWN].tolist()
        if header.kind == headers.TEXT:
            return _in_octave(header, list(map(_text_in_octave, items)))
        if header.attributes.startswith("complex"):
            pairs = zip(items[::2], items[1::2], strict=True)
            return _in_octave(header, [f"complex({_number(a)}, {_number(b)})" for a, b in pairs])
        return _in_octave(header, list(map(_number, items)))

    def place(self, number: int, header: Header) -> str:
        return f"({number})" if header.attributes.startswith("struct") else f"{{{number}}}"

    def record(self, key: str) -> str:
        return _struct([key], ["new_value"])

    def outline(self, header: Header, keys: Sequence[Any]) -> str:
        if header.kind == headers.RECORD:
            return _struct(keys, [_VALUES] * len(keys))
        plain = {headers.LOGICAL: "logical", headers.LIST: "cell", headers.TEXT: "char"}
        # The precision is no matter of form.
        kind = header.attributes.split(" ")[0].replace("single", "") or plain.get(
            header.kind, "numeric"
        )
        return f"a {'x'.join(map(str, _size(header)))} {kind} array"


def _size(header: Header) -> tuple[int, ...]:
    dims = header.dims[header.attributes.startswith("complex") :]
    return (
        (1, *dims)
        if header.kind == headers.LIST and len(dims) == 1
        else (*dims, 1, 1)[: max(2, len(dims))]
    )


def _in_octave(header: Header, items: Sequence[str]) -> str:
    size, maker = _size(header), header.attributes.removeprefix("complex ")
    is_cell = maker == "cell" or (header.kind == headers.LIST and not maker)
    if maker.startswith("struct") and not items:
        fields = ", ".join(map(_text_in_octave, maker.split()[1:]))
        empty = f"cell2struct(cell({len(maker.split()) - 1}, 0), {{{fields}}})"
        return _call("reshape", [empty, *map(str, size)])
    text = ("; " if size[0] > 1 and size[1:] == (1,) else ", ").join(items)
    text = f"{{{text}}}" if is_cell else text if size == (1, 1) else f"[{text}]"
    if len(size) > 2 or min(size) != 1 or 0 in size:
        text = _call("reshape", [text, *map(str, size)])
    if header.kind == headers.LOGICAL:
        text = f"logical({text})"
    return f"{maker}({text})" if maker and header.kind <= headers.LOGICAL else text


def _struct(keys: Iterable[str], texts: Iterable[str]) -> str:
    """`struct` would make an array of a bare cell."""
    fields = (f"{{{text}}}" if text.startswith(("{", "reshape({")) else text for text in texts)
    pairs = zip(map(_text_in_octave, keys), fields, strict=True)
    return _call("struct", map(", ".join, pairs))


def _text_in_octave(text: str) -> str:
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return re.sub(r"\\u00(\w\w)", lambda found: f"\\{int(found[1], 16):03o}", _quoted(text))


def _is_na(x: float) -> bool:
    return int(np.float64(x).view(np.uint64)) in _NA_BITS


def _number(x: float) -> str:
    if _is_na(x):
        return "NA"
    return repr(float(x)).removesuffix(".0").replace("nan", "NaN").replace("inf", "Inf")


def _call(function: str, words: Iterable[str]) -> str:
    return f"{function}({', '.join(words)})"
