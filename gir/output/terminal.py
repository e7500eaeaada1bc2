"""Results as text. Users' names go in as `Text`, which rich never reads as markup."""

import io
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..result.calibration import Calibration
from ..result.records import Diagnosis, Printable, Proof, Result
from . import calibration
from .words import cells, for_terminal, headings, legend, rows_that_matter

_COLOURS = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}
# A rule under the headings that any encoding has.
_RULE = box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)


def console(stderr: bool = False) -> Console:
    """In a pipe, tables get all the width that they need."""
    screen = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 240
    return screen


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    gap: int = 1,
    rule: box.Box = box.SIMPLE_HEAD,
) -> Table:
    grid = Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 0, 0, gap))
    for k, heading in enumerate(headings):
        grid.add_column(Text(heading), justify="right" if k else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(for_terminal(cell)) for cell in row))
    return grid


def rendered(result: Printable, screen: Console, all_rows: bool, how: str) -> str:
    """The verdict comes last, where the eye is. `how` is the way to get any hidden rows."""

    def say(text: str, label: str = "", style: str = "", plain: str = "") -> None:
        line = Text.assemble((label, style), (for_terminal(text), plain))
        screen.print(line, soft_wrap=not screen.is_terminal)

    def show(head: Sequence[str], lines: list[list[str]], total: int, key: str) -> None:
        screen.print(table(head, lines, rule=_RULE))
        if hidden := total - len(lines):
            say(f"{how} shows {hidden} more row{'s' * (hidden > 1)}.", plain="dim")
        say(key, plain="dim")

    assert isinstance(result, Result | Diagnosis | Proof)
    accuracy = result.parameters if isinstance(result, Calibration) else []
    with screen.capture() as capture:
        if not isinstance(result, Result):
            for step in result.steps:
                say(step.message)
        elif result.table and (all_rows or not accuracy):
            rows = result.table if all_rows else rows_that_matter(result)
            show(headings(result), list(map(cells, rows)), len(result.table), legend(result))
        if isinstance(result, Calibration) and accuracy:
            some = accuracy if all_rows else accuracy[: calibration.ROWS]
            lines = list(map(calibration.cells, some))
            show(calibration.HEADINGS, lines, len(accuracy), calibration.legend(result))
        say("")
        say(f": {result.summary}", result.verdict.upper(), _COLOURS[result.verdict])
        for k, finding in enumerate(result.findings if isinstance(result, Result) else [], 1):
            say(f"  {k}. {finding.message}", plain="bold")
        for note in result.notes:
            say(f"Note: {note}")
    return capture.get()


def as_text(result: Printable, all_rows: bool = False) -> str:
    screen = Console(file=io.StringIO(), width=100, force_terminal=False, force_jupyter=False)
    text = rendered(result, screen, all_rows, "full_report()").strip("\n")
    seed = getattr(result, "seed", None)
    return text + ("" if seed is None else f"\nRepeat with seed={seed}.")
