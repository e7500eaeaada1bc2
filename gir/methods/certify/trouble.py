"""Why a density could not be had. A message is a clause about the function, beginning with "it"."""

SPLIT = "Make each update a step of a Sweep"


class Untraceable(Exception):
    """`remedy` is what would make it traceable."""

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(reason)
        self.reason, self.remedy = reason, remedy


class Impossible(Untraceable):
    """The value certainly has no probability."""

    def __init__(self) -> None:
        super().__init__("it cannot give a value that it has to")


class Blurred(Untraceable):
    """At this point, doubles are too coarse."""

    def __init__(self) -> None:
        super().__init__(
            "its density is lost in rounding, or is not smooth",
            "Compute in double precision, under a prior that keeps values moderate",
        )


class TooLarge(BaseException):
    """It is no `Exception`, since it has to pass through the user's handlers."""
