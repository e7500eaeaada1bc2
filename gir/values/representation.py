"""What the user's code can tell of a value besides the entries that are scored."""

from abc import ABC, abstractmethod
from typing import Any


class Representation(ABC):
    """Such as the order of a frame's columns, or whether a vector is a row. It is hashable."""

    @property
    @abstractmethod
    def outline(self) -> str:
        """For a message. Code cannot tell two representations with one outline apart."""

    @abstractmethod
    def imposed_on(self, value: Any) -> Any:
        """A value that is scored as this one is, in this representation; or None if none is."""

    @property
    def labels(self) -> dict[str, tuple[Any, ...]]:
        """Names and levels whose order a kernel has to keep, whether or not any code reads it."""
        return {}

    def can_be_scored_as(self, usual: "Representation") -> bool:
        return True
