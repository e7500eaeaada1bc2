"""A test function's shift as a sentence in the user's names, such as "mu is too spread out"."""

from ..errors import listed
from ..test_functions.catalogue import FunctionBlock

# For each kind: the sentence, and the words for a score that is too high and for one too low.
_WORDS = {
    ("level",): ("{a} is {} than it should be", "larger", "smaller"),
    ("spread",): ("{a} is {} spread out than it should be", "more", "less"),
    ("size",): ("{a} is {} spread out than it should be", "more", "less"),
    ("low",): ("{a} is very low {} often than it should be", "more", "less"),
    ("high",): ("{a} is very high {} often than it should be", "more", "less"),
    ("extreme",): ("{a} has extreme values {} often than it should", "more", "less"),
    ("peak",): ("{a} is {} peaked and heavy-tailed than it should be", "more", "less"),
    ("level", "level"): (
        "{a} and {b} are more {} related than they should be",
        "positively",
        "negatively",
    ),
    ("size", "level"): (
        "{a} is too spread out where {b} is {}, and too little where it is {}",
        "large",
        "small",
    ),
    ("size", "size"): (
        "{a} and {b} are far out together {} often than they should be",
        "more",
        "less",
    ),
}
# The kernel does not draw the data, so it is the other factor that is wrong.
_AGAINST_DATA = ("{a} is too large where {b} is {}, and too small where it is {}", "large", "small")
# A value is its prediction plus its residual, so its product with that shifts with either error.
_AGAINST_ITSELF = (
    "{a} has the wrong spread, or a mean that depends wrongly on the rest: it rises {} with its "
    "own residual than it should",
    "more",
    "less",
)


def is_of_proportions(function: FunctionBlock) -> bool:
    """Whether it says no more than that one discrete variable's values have other shares."""
    first, last = function.factors[0], function.factors[-1]
    if len(function.factors) == 1:
        one_count = function.shapes == ("level",) and first.count == 1
        return first.quantity.is_text or (bool(first.quantity.names) and not one_count)
    one = first.quantity.source == last.quantity.source and first.quantity.source.size == 1
    return one and bool(first.quantity.names or last.quantity.names)


def meaning(function: FunctionBlock, too_high: bool) -> str:
    factors, (sentence, *words) = function.factors, _WORDS[function.shapes]
    if len(factors) == 2:
        factors = tuple(factors[j] for j in function.subject_first)
    first, last = factors[0].quantity, factors[-1].quantity
    a, b = factors[0].label(plain=True), factors[-1].label(plain=True)
    named = {n for q in (first, last) for n in (q.source.name, *q.source.parts)}
    residuals = (q for q in (first, last) if q.kind == "residual")
    given = list(dict.fromkeys(v for q in residuals for v in q.variables if v not in named))
    if is_of_proportions(function):
        a, what = a if first.is_text else first.source.name, "categories"
        what = what if first.source.categories else "values"
        sentence = f"{{a}} takes its {what} in other proportions than it should"
    elif len(factors) == 2 and a == b:  # A quantity and its own residual.
        if function.shapes == ("level", "level"):
            sentence, *words = _AGAINST_ITSELF
        elif first.kind == "residual":
            a = f"the residual of {a}"
        else:
            b = "its residual"
    elif first.is_text or last.is_text:
        sentence = "{a} and {b} are not related as they should be"
    elif function.shapes == ("level", "level") and first.source.role != last.source.role == "data":
        sentence, *words = _AGAINST_DATA
    elif first.kind == "residual" and first.source.role == "data":
        a = f"the residual of {a}"
    if len(factors) == 1 and first.given_rest:
        given = ["its other entries", *given]
    sentence = sentence.format(*words[:: 1 if too_high else -1], a=a, b=b)
    return f"{sentence}, given {listed(given)}" if given else sentence
