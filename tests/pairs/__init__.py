"""Pairs of a right and a wrong sampler, written as users write them.

Each is a function of `wrong` that returns (model, kernel). Its docstring names the method and,
after the colon, the error of the wrong twin.
"""

from . import gibbs, metropolis, nonreversible, truncated

PAIRS = {
    function.__name__: function
    for module in (gibbs, metropolis, nonreversible, truncated)
    for name, function in vars(module).items()
    if getattr(function, "__module__", None) == module.__name__ and not name.startswith("_")
}
