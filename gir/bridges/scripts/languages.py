"""R and Octave: the command that starts each, its suffixes, and its phrases in messages."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .notations import OctaveNotation, RNotation
from .representations import ScriptNotation

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Language:
    name: str
    suffixes: tuple[str, ...]
    command: tuple[str, ...]
    install: str
    notation: ScriptNotation
    comment: str  # A pattern, as is the next.
    memory: str  # What lets a function remember anything from one call to the next.
    phrases: Mapping[str, str]  # For the advice; see wording.py.


R = Language(
    "R",
    (".R", ".r"),
    # With less room, a batch's values make R collect garbage so often that it is a seventh slower.
    ("Rscript", "--min-nsize=1500k", str(HERE / "r" / "bridge.R")),
    "install R: apt-get install r-base-core, brew install r, or from https://cran.r-project.org",
    RNotation(1, "[{}]", ""),
    r"#.*",
    r"<<-|->>|\b(?:assign|new\.env|list2env|setRefClass|R6Class|globalenv)\(|\.GlobalEnv|"
    r"\benvironment\(\)|^[ \t]+static +(?!const|inline)",
    {
        "option": "gir_options <- list({} = c({}))",
        "tests": "gir_options <- list(test_functions = list(name = g))",
        "step": "function(params, data)",
        "sweep": "gibbs <- list(mu = draw_mu, sigma = draw_sigma)",
        "prior": "prior <- function() list(mu = rnorm(1))",
        "seed": "seed = sample.int(1e9, 1)",
    },
)
OCTAVE = Language(
    "Octave",
    (".m",),
    ("octave-cli", "-qH", "--path", str(HERE / "octave"), "--eval", "gir_bridge"),
    "install Octave: apt-get install octave, brew install octave, or from https://octave.org",
    OctaveNotation(1, "({})", ":"),
    r"(?:^|[ \t;])[%#].*",
    r"\b(?:global|persistent) +\w+|\b(?:containers\.Map|setappdata|assignin)\b|< *handle\b",
    {
        "option": "s.gir_options.{} = {{{}}}",
        "tests": "s.gir_options.test_functions.name = @g",
        "step": "function of (params, data)",
        "sweep": "s.gibbs = struct('mu', @draw_mu, 'sigma', @draw_sigma)",
        "prior": "s.prior = @() struct('mu', randn)",
        "seed": "randi(1e9)",
    },
)
LANGUAGES = [R, OCTAVE]


def language_of(path: str) -> Language | None:
    return next((language for language in LANGUAGES if path.endswith(language.suffixes)), None)
