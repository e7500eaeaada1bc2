"""Why a step is not exact: each reason with its words, and the exceptions that carry one.

Code branches on a `Reason`, never on its words. The words are a clause about the step or the
function, with `{}` for the details, and then what the user can do about it.
"""

from dataclasses import dataclass
from enum import Enum

_SPLIT = "Make each update a step of a Sweep"
_SMALLER = "Certify it at a smaller size, where its errors are the same"
_SMALLER_OR_LONGER = f"{_SMALLER}, or allow more time"
_DOUBLES = "Compute in double precision, under a prior that keeps values moderate"
_USUAL_DRAWS = "Draw with rng's usual methods or with scipy.stats"


class Reason(Enum):
    # The model.
    OTHER_LANGUAGE = "its draws are made in {}", ""
    TOO_MANY_COORDINATES = "a draw has {:,} coordinates, and the limit is {:,}", _SMALLER
    SLOW_MODEL = "the model is too large or too slow to be traced", _SMALLER_OR_LONGER
    MODEL_UNTRACEABLE = "{} cannot be traced: {}", "Give the model its {}"
    GIVEN_NOT_FINITE = (
        "{} is not finite at a state that the step starts from or gives",
        "See that the step keeps to the model's support",
    )

    # The code, which is no function of its draws.
    VARYING_SHAPE = "{}", "Only values of fixed shapes can be traced"
    UNSUPPORTED = "it {}", _USUAL_DRAWS
    COMPILED = "it hands rng to compiled code", "Make its draws in Python"
    OWN_RANDOMNESS = (
        "it has random numbers or a memory of its own",
        "Draw from rng, and keep no state between calls",
    )
    READS_IGNORED = (
        "it reads {}, which the model ignores",
        "Compute that from the params, or make it a constant",
    )
    SINGLE_PRECISION = "it computes in single precision", "Use doubles"
    RAISES = "it raises {} when it is traced", _USUAL_DRAWS
    NOT_FINITE = "it returns a value that is not finite", "Look for an overflow or a log of 0"
    NEVER_MOVES = "it changed nothing at any point", "See that it returns the new values"

    # Its density, which cannot be computed.
    LOOP = (
        "the number of its draws varies, as in a rejection or slice sampler",
        "Draw by the inverse distribution function, or with scipy.stats",
    )
    VARYING_DRAWS = "the sizes of its draws vary from call to call", "Draw arrays of a fixed size"
    SECOND_TRY = (
        "one of its draws is used only for some values of another, as a second try is",
        "Draw by the inverse distribution function, or with scipy.stats",
    )
    MANY_TO_ONE = (
        "several values of its draws give one result, as with a wrap, a sort or a reflection at "
        "both ends, and not all of them could be found",
        "Draw the value directly, or reject a proposal that is out of range",
    )
    LATENT = (
        "it makes more draws than it returns values, and they could not be integrated out",
        "Keep the latent draws in the params, or draw from their marginal distribution directly",
    )
    SHARED_LATENT = "a draw that it does not return affects several that it does", _SPLIT
    SEVERAL_CHOICES = (
        "several of its draws decide on one value, as when a variable is updated twice",
        _SPLIT,
    )
    MANY_CHOICES = "it has too many discrete outcomes to sum over", _SMALLER
    ODD_THRESHOLD = (
        "it rounds a draw, or compares it with a threshold, and that draw underflows or is not "
        "uniform, normal, exponential, logistic or Gumbel",
        "Make the choice with rng.random() or rng.choice",
    )
    CLIPPED = (
        "a draw of it has no effect in part of its range, as with a clip, an underflow, or a "
        "rejection that reverses a direction",
        "If it has a clip or a floor, take that out",
    )
    NOT_SOLVED = "its draws could not be recovered from the values that it returns", _SPLIT
    ROUNDING = "its density is lost in rounding, or is not smooth", _DOUBLES
    SLIGHT = "it has a gap of {:.1e}, which is too small to tell from rounding", _DOUBLES
    SUBSPACE = (
        "it changes more continuous values than it has draws, or a draw is lost in rounding",
        "Draw each free coordinate, under a prior that keeps values moderate",
    )
    CHANGES_CENSORING = "it changes which of the data are censored or fixed", _SPLIT
    MARGINAL_UNKNOWN = "what it integrates out could not be drawn at its result", _SPLIT

    # The time.
    OUT_OF_TIME = (
        "it is too large or too slow to be traced in its share of the time",
        (_SMALLER_OR_LONGER),
    )
    STUCK = "a call of it did not end", "{}"
    NOT_EXAMINED = "the run ended before it was examined", "Allow more time"

    # Signs of an error. None is proof of one.
    NOT_CONDITIONAL = (
        "it does not draw from the model's conditional {}",
        "Compare it with the model term by term, unless another draw is meant to make up for this",
    )
    NOT_REVERSIBLE = (
        "it is not reversible: it lacks detailed balance {}",
        "If it is meant to be a Metropolis–Hastings step, correct its ratio",
    )
    ACCEPTANCE = (
        "it lacks detailed balance {}",
        "Compare its ratio with the model and the proposal, if it is meant to be reversible",
    )
    PART_OF_AN_UPDATE = (
        "one of its draws lacks detailed balance {}",
        f"The step may be right without being reversible. {_SPLIT}",
    )
    READS_REPLACED = (
        "it lacks detailed balance {}",
        "Compute each update from the latest values",
    )
    IGNORES = (
        "it lacks detailed balance {}",
        "If it is meant to integrate out {}, which it does not read, redraw that in an exact Gibbs "
        "step",
    )
    NO_WAY_BACK = (
        "it is not reversible: its move of {} cannot be undone, as no draws were found that lead "
        "back",
        "If it is meant to be a Metropolis–Hastings step, let its proposal go both ways",
    )
    DIMENSIONS = (
        "its draws of {} are continuous in {} dimensions, and the model's in {}",
        "Make one continuous draw for each free coordinate, with a variance above 0",
    )
    LEAVES_SUPPORT = (
        "it gives a state at which the density of {} could not be computed, since {}",
        "See that it keeps each constraint, and updates what is derived from its draws",
    )
    CHOICE_VARIES = (
        "its chance to choose an update depends on what that update changes",
        "Choose with fixed chances",
    )
    UPDATE_VARIES = "whether it updates a variable depends on its earlier draws", _SPLIT
    USES_STALE = "it uses {} after integrating that out", "Redraw it first"
    GAP_AFTER_COLLAPSE = "it lacks detailed balance after integrating a variable out", _SPLIT


# A step with one of these gets a statistical test.
SIGNS_OF_ERROR = {
    Reason.NOT_CONDITIONAL,
    Reason.NOT_REVERSIBLE,
    Reason.PART_OF_AN_UPDATE,
    Reason.ACCEPTANCE,
    Reason.READS_REPLACED,
    Reason.IGNORES,
    Reason.NO_WAY_BACK,
    Reason.DIMENSIONS,
    Reason.LEAVES_SUPPORT,
    Reason.CHOICE_VARIES,
    Reason.UPDATE_VARIES,
    Reason.USES_STALE,
    Reason.GAP_AFTER_COLLAPSE,
    Reason.GIVEN_NOT_FINITE,
    Reason.CLIPPED,
}


@dataclass(frozen=True)
class Cause:
    """A reason, with the details that fill its words."""

    reason: Reason
    details: tuple[object, ...] = ()

    @property
    def clause(self) -> str:
        return self.reason.value[0].format(*self.details)

    @property
    def sentences(self) -> str:
        """The clause and the remedy, each with its full stop."""
        text = ". ".join(filter(None, self.reason.value)).format(*self.details)
        return text.removesuffix(".") + "."


class Untraceable(Exception):
    """A density could not be computed."""

    def __init__(self, reason: Reason, *details: object) -> None:
        self.cause = Cause(reason, details)
        super().__init__(self.cause.clause)


class Impossible(Untraceable):
    """The value that was asked for certainly has no probability."""

    def __init__(self) -> None:
        super().__init__(Reason.NOT_SOLVED)


class LostInRounding(Untraceable):
    """At this point, doubles are too coarse for the density."""

    def __init__(self) -> None:
        super().__init__(Reason.ROUNDING)


class OutOfTime(BaseException):
    """It is no `Exception`, since it has to pass through the user's handlers."""
