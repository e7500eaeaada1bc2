"""Picture formats, known without loading matplotlib, so that a bad name is refused at once."""

from pathlib import Path

from ..atomic import require_writable
from ..errors import unknown

FORMATS = (".png", ".pdf", ".svg")


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise unknown("picture format", path.suffix or path.name, FORMATS)
    return path.suffix.lower()[1:]


def require_picture(path: Path) -> None:
    picture_format(path)
    require_writable(path)
