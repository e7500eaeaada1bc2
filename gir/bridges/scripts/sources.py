"""The source files of a script: their digest for checkpoints, and whether they keep state."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .languages import Language

_QUOTED = re.compile(r"""(?=["']([^"'\n\0]{1,200})["'])""")
_COMPILED = (".c", ".cc", ".cpp", ".h", ".hpp", ".f", ".f90")
MODELS = (".stan", ".bug", ".bugs", ".jags")


@dataclass(frozen=True)
class Sources:
    files: tuple[Path, ...]
    digest: str

    @classmethod
    def of(cls, files: Iterable[Path]) -> "Sources":
        """The digest is of their content alone, so that a project may be moved."""
        files = tuple(files)
        digests = sorted(hashlib.sha256(_bytes(path)).digest() for path in files)
        return cls(files, hashlib.sha256(b"".join(digests)).hexdigest())

    def have_changed(self) -> bool:
        return Sources.of(self.files) != self


def working_folder(path: Path, language: Language) -> Path:
    """The present one, unless more of the files that the script names lie beside the script."""
    names = set(_QUOTED.findall(_code(path, language)))
    return max(
        (Path.cwd(), path.parent), key=lambda at: sum(os.path.exists(at / name) for name in names)
    )


def gathered(
    language: Language,
    read: Iterable[Path],
    folders: Iterable[Path],
    cwd: Path,
    also: tuple[str, ...] = (),
) -> Sources:
    """What was `read`, the code that it names, and the functions in `folders` that it calls.

    A file that it names also counts if it has one of the suffixes in `also`.
    """
    functions: dict[str, list[Path]] = {}
    for path in (p for at in folders for s in language.suffixes for p in at.glob(f"*{s}")):
        functions.setdefault(path.stem, []).append(path)

    def named(path: Path) -> Iterator[Path]:
        code = _code(path, language)
        for name in _QUOTED.findall(code):
            if name.endswith(language.suffixes + _COMPILED + also):
                yield from (cwd / name, path.parent / name)
        for word in set(re.findall(r"\w+", code)):
            yield from functions.get(word, ())

    found, waiting = dict[Path, None](), list(read)
    while waiting:
        if os.path.isfile(path := waiting.pop(0)) and (path := path.resolve()) not in found:
            found[path] = None
            waiting += sorted(named(path))
    return Sources.of(found)


def memory(language: Language, sources: Sources) -> str:
    """The first place where the code can keep anything between calls, if there is one."""
    for path in sources.files:
        if found := re.search(language.memory, code := _code(path, language), re.M):
            line = code.count("\n", 0, found.start()) + 1
            return f"`{found[0].strip(' (')}` at {path.name}:{line}"
    return ""


def _code(path: Path, language: Language) -> str:
    text = _bytes(path).decode(errors="replace")
    if path.suffix in _COMPILED:
        return text
    # A comment's sign within quotes begins none.
    pattern = rf"""("[^"\n]*"|(?<![\w)\]}}.'])'[^'\n]*')|{language.comment}"""
    return re.sub(pattern, lambda found: found[1] or "", text, flags=re.M)


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""
