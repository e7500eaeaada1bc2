"""Keeping users' text harmless, and readable in any terminal's encoding."""

import sys


def printable(text: str) -> str:
    """A name with its control characters spelt out, so that it cannot act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def for_terminal(text: str) -> str:
    """And with what standard output cannot encode spelt out too."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "×".encode(encoding, "ignore"):
        text = text.replace("×", "x")
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
