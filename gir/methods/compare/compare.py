"""`gir.compare`: from two sets of saved draws to a `Result`.

One side, mcs, holds independent draws of parameters and data from the model. The other, scs, holds
chains that alternate the kernel with fresh data (Geweke 2004). The steps are in this order:
`matching` chooses the axes and names, `weights` applies any weights, `pairing` accounts for each
variable, `precision` rounds both sides alike, and `verdict` tests them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...engine.settings import ALPHA
from ...errors import listed, positive_number
from ...files.column_names import is_weight_name
from ...files.long_tables import require_wide
from ...files.saved_draws import SavedDraws, described, first_few
from ...result.obstacles import unread
from ...result.records import Result
from ...values.variable import require_size
from .dependence import require_unstacked
from .in_memory import read_in_memory
from .matching import match_sides
from .options import CompareOptions
from .pairing import PairedDraws, pair_variables
from .precision import round_alike
from .verdict import verdict_of
from .weights import apply_weights


def compare(
    mcs: Mapping[str, Any],
    scs: Mapping[str, Any],
    *,
    alpha: float = ALPHA,
    ignore: Sequence[str] = (),
    pair: Mapping[str, str] | None = None,
    weights: str | None = None,
) -> Result:
    """Test a sampler from draws that were made elsewhere.

    Many independent chains get an exact test, and a few long ones an asymptotic test. A pass needs
    every variable that varies in `mcs` to be tested.

    Parameters
    ----------
    mcs : dict of arrays, data frame, list of states, Draws or ArviZ object
        Marginal-conditional draws: parameters from the prior, and data given them. An array has
        the shape (draw, ...) or (chain, draw, ...).
    scs : the same
        Successive-conditional draws: chains that simulate data and call the kernel by turns. Each
        draw has the new parameters beside the data that the kernel saw.
    alpha : float
        The probability that a correct kernel fails.
    ignore : list of str
        Variables or coordinates to leave out, such as ``["tau", "y[3]"]``.
    pair : dict
        From a variable's name in `mcs` to its name in `scs`, where they differ.
    weights : str
        The name of the array that holds a weight for each draw: a count of repeats, or an
        importance weight. With a name such as ``log_weight``, it holds their logarithms.

    Returns
    -------
    Result
        Its `verdict` is "pass", "fail" or "inconclusive".

    Examples
    --------
    With mu ~ N(0, 1) and y ~ N(mu, 1), the posterior is N(y / 2, 1 / 2). Here each of 1,000 chains
    takes one step of a kernel whose mean is wrong.

    >>> import gir, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> mu = rng.normal(size=4000)
    >>> mcs = {"mu": mu, "y": rng.normal(mu)}
    >>> y = rng.normal(rng.normal(size=(1000, 1)))
    >>> gir.compare(mcs, {"mu": rng.normal(y, 0.5**0.5), "y": y}).verdict
    'fail'
    """
    options = CompareOptions.from_arguments(ignore, pair, weights)
    return compare_saved(*match_sides(*read_in_memory(mcs, scs), options), options, alpha)


def compare_saved(
    first: SavedDraws, second: SavedDraws, options: CompareOptions, alpha: float
) -> Result:
    """The result for mcs and scs, as `match_sides` returns them."""
    alpha = positive_number("alpha", alpha, below=1)
    sides = {"mcs": first, "scs": second}
    read = [f"Read {name} from {described(s)}." for name, s in sides.items() if s.format]
    first, second = apply_weights(first, second, options)
    require_wide(first, options.to_ignore)
    alike = len(second.lengths) == 1 and (second.chain_hint or all(second.shapes().values()))
    hint = first.chain_hint if alike else ""
    mcs, scs, remarks = pair_variables(first, second, options)
    require_size(len(mcs.series()))
    require_unstacked(mcs, first.source)
    round_alike(mcs, scs, remarks)
    remarks.obstacles += unread(list(dict.fromkeys([*first.unread, *second.unread])))
    result, related = verdict_of(mcs, scs, remarks, alpha, first.weighted or second.weighted)

    summary, notes = [result.summary], list(result.notes)
    if result.verdict == "inconclusive":
        summary.append(hint)
    else:
        notes.insert(0, hint)
    if result.verdict == "pass":
        summary += _limits_of_a_pass(mcs, related, options, [*first.settings, *second.settings])
    elif result.verdict == "fail":  # Its summary does not say what went untested.
        notes += remarks.obstacles + _weights_as_variables(mcs, options)
    return replace(
        result, summary=" ".join(filter(None, summary)), notes=read + list(filter(None, notes))
    )


def _limits_of_a_pass(
    mcs: PairedDraws, related: bool, options: CompareOptions, settings: Sequence[str]
) -> list[str]:
    """Sentences on what the test could not have seen."""
    without = f", without {listed(options.ignore, 12)}" if options.ignore else ""
    found = [f"Only the saved variables were tested{without}."]
    if names := [k for k in dict.fromkeys(settings) if not (k in mcs.arrays or options.ignores(k))]:
        found.append(
            f"Taken for settings, with no value for each draw, and not tested: {first_few(names)}."
        )
    if not related:
        found.append(
            "No two of them depend on each other under mcs, so the data were probably not saved, "
            "and a kernel that ignores the data would pass. Save them beside the parameters."
        )
    elif len(mcs.variables) == 1:
        found.append(
            f"There is only {mcs.variables[0].key}: unless the data are among its coordinates, "
            "they were not saved, and a kernel that ignores the data would pass."
        )
    return found


def _weights_as_variables(mcs: PairedDraws, options: CompareOptions) -> list[str]:
    return [
        f"{v.key} was tested as a variable; if it holds the weights of the draws, use "
        f"{options.to_weight(v.key)}."
        for v in mcs.variables
        if v.size == 1 and is_weight_name(v.key) and v.key not in options.pair
    ]
