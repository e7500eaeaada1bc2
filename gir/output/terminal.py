"""Reports as text. Users' names go in as `Text`, which rich never reads as markup."""

import io
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .report import Reportable, ReportTable
from .safe_text import for_terminal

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


def rendered(result: Reportable, screen: Console, all_rows: bool, how: str) -> str:
    """The verdict comes last, where the eye is. `how` is the way to get any hidden rows."""

    def say(text: str, label: str = "", style: str = "", plain: str = "") -> None:
        line = Text.assemble((label, style), (for_terminal(text), plain))
        screen.print(line, soft_wrap=not screen.is_terminal)

    def show(grid: ReportTable) -> None:
        rows = grid.rows if all_rows else [grid.rows[k] for k in grid.main]
        screen.print(table(grid.headings, rows, rule=_RULE))
        if hidden := len(grid.rows) - len(rows):
            say(f"{how} shows {hidden} more row{'s' * (hidden > 1)}.", plain="dim")
        say(grid.legend, plain="dim")

    report = result._report()
    with screen.capture() as capture:
        for step in report.steps:
            say(step)
        for grid in report.tables[::-1] if all_rows else report.tables[:1]:
            show(grid)
        say("")
        say(f": {report.summary}", report.verdict.upper(), _COLOURS[report.verdict])
        for k, finding in enumerate(report.findings, 1):
            say(f"  {k}. {finding}", plain="bold")
        for note in report.notes:
            say(f"Note: {note}")
    return capture.get()


def as_text(result: Reportable, all_rows: bool = False) -> str:
    screen = Console(file=io.StringIO(), width=100, force_terminal=False, force_jupyter=False)
    text = rendered(result, screen, all_rows, "full_report()").strip("\n")
    seed = result._report().seed
    return text + ("" if seed is None else f"\nRepeat with seed={seed}.")
