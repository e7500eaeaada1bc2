"""Users' names in scripts that matplotlib's own font lacks."""

import functools
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.text import Text


def make_legible(text: Text) -> None:
    """Add installed fonts that have its letters. A letter that none has is shown by its code."""
    if text.get_text().isascii():
        return
    families, letters = list(text.get_fontfamily()), []
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    for letter in text.get_text():
        if not letter.isascii() and not own.get_char_index(ord(letter)):
            families += filter(None, [family := _family_with(letter)])
            letter = letter if family else ascii(letter)[1:-1]
        letters.append(letter)
    text.set_text("".join(letters))
    text.set_fontfamily(list(dict.fromkeys(families)))


@functools.cache
def _family_with(letter: str) -> str | None:
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        with suppress(OSError, RuntimeError):  # It may be gone, or have only bitmaps.
            font = font_manager.get_font(entry.fname)
            # "Last Resort" has a placeholder for every letter.
            if font.get_char_index(ord(letter)) and "last resort" not in entry.name.lower():
                return entry.name
    return None
