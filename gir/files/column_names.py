"""What the name of a column says: a coordinate of an array, a chain, an iteration, or a weight.

Programs spell one thing in many ways, such as theta[1,2] and theta.1.2, or .chain and Chain. The
spellings that are recognised are all here.
"""

import re
import unicodedata

from ..values.variable import bracketed

# Each of these is written as `bare_name` returns it.
CHAIN_NAMES = {"chain", "chains", "chainid", "chainno", "replicateid"}
RUN_NAMES = {"run", "rep", "replicate", "replication", "sim", "walker"}  # Chains, or variables.
ITERATION_NAMES = {"iteration", "iterations", "iter", "it", "draw", "sample", "gen", "generation"}
_WEIGHT = re.compile(
    r".*weight.*|(log|ln)?(importance|imp|is|i)?(w|wts?|wgts?)|lw"
    r"|mult|multiplicity|counts?|freq|frequency|repeats"
)
_LOGARITHM = re.compile(r".*(log|ln)(importance|imp|is|i|sample)?w.*|.*weights?log|log.*|lw")

# What a nameless array is called. The columns of a table with no header are "column 1" and so on.
UNNAMED = "column"

Index = tuple[int, ...]
# theta[1,2] and theta(1,2); Stan's theta.1.2; and what R's make.names does: theta.1.2., theta.1..2.
_INDEXED = re.compile(r"(.+?)(\[[\d, \[\]]+\]|\([\d, ]+\)|\.\d+(?:\.+\d+)*\.?)", re.A)


def bare_name(name: str) -> str:
    """So that .chain, chain__ and Chain are one name."""
    return re.sub(r"[\W_]", "", name).lower()


def caseless(name: str) -> str:
    """So that names agree in any case, and whether or not an accent is a character of its own."""
    return unicodedata.normalize("NFC", name).casefold()


def split_index(name: str) -> tuple[str, Index]:
    """From "theta.1.2" to ("theta", (1, 2))."""
    match = _INDEXED.fullmatch(name)
    index = tuple(map(int, re.findall(r"\d+", match[2]))) if match else ()
    return (match[1], index) if match and index else (name, ())


def with_brackets(name: str) -> str:
    """From "theta.1.2" to "theta[1,2]"."""
    stem, index = split_index(name)
    return stem + bracketed(index)


def is_positional(name: str) -> bool:
    """Whether a column has only its position for a name, since its table has no header."""
    return name.startswith(f"{UNNAMED} ")


def is_weight_name(name: str) -> bool:
    """Whether the weights of draws go by such a name. A model's variable may have it too."""
    spellings = name, name.rpartition(".")[2]  # The second is a field of a record.
    return not split_index(name)[1] and any(_WEIGHT.fullmatch(bare_name(s)) for s in spellings)


def is_log_weight_name(name: str) -> bool:
    """Whether weights of this name are logarithms, as .log_weight and lw are."""
    return any(_LOGARITHM.fullmatch(bare_name(s)) for s in (name, name.rpartition(".")[2]))
