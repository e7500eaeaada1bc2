"""Tables 1 to 3 of the Dirichlet-Laplace corrigendum: its designs and figures, beside ours."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources

import numpy as np

from .study import METHODS, Cell

Grid = list[list[str]]
LEGEND = "Squared error of the posterior median: mean (standard error), above the paper's figure."


@dataclass(frozen=True)
class StudyDesign:
    table: int
    n: int
    q: int
    A: int
    a_label: str
    printed: Mapping[str, float]

    def cells(self, replicates: int, iterations: int, seed: int) -> list[Cell]:
        a = 1 / self.n if self.a_label == "1/n" else 0.5
        return [Cell(self.n, self.q, self.A, a, m, replicates, iterations, seed) for m in METHODS]


@dataclass(frozen=True)
class Entry:
    design: StudyDesign
    cell: Cell
    mean: float
    error: float | None

    @property
    def printed(self) -> float | None:
        return self.design.printed.get(self.cell.method)


def designs(*tables: int) -> list[StudyDesign]:
    text = resources.files(__package__).joinpath("printed.csv").read_text("utf-8")
    return [
        StudyDesign(
            int(row["table"]),
            int(row["n"]),
            int(row["q"]),
            int(row["A"]),
            row["a"],
            {method: float(row[method]) for method in METHODS[:3]},
        )
        for row in csv.DictReader(text.splitlines())
        if int(row["table"]) in tables
    ]


def mean_and_error(losses: np.ndarray) -> tuple[float, float | None]:
    error = float(losses.std(ddof=1) / np.sqrt(len(losses))) if len(losses) > 1 else None
    return float(losses.mean()), error


def grids(entries: Sequence[Entry]) -> dict[str, Grid]:
    """Each table, for each n, by its title: designs in columns, and methods in rows."""
    tables = {}
    for number, n in dict.fromkeys((e.design.table, e.design.n) for e in entries):
        own = [e for e in entries if (e.design.table, e.design.n) == (number, n)]
        cell, digits = own[0].cell, 0 if number == 3 else 1
        columns = list(dict.fromkeys((e.design.q, e.design.A) for e in own))
        grid = [["a, method", *(f"A={A}" if number == 3 else f"q={q} A={A}" for q, A in columns)]]
        for label in ("1/n", "1/2"):
            for method in METHODS:
                row = [e for e in own if (e.design.a_label, e.cell.method) == (label, method)]
                errors = ["" if e.error is None else f" ({e.error:.{digits}f})" for e in row]
                ours = [f"{e.mean:.{digits}f}{error}" for e, error in zip(row, errors, strict=True)]
                grid.append([f"{label} {method}", *ours])
                if method != "exact":
                    grid.append(["printed", *(f"{e.printed:.2f}" for e in row)])
        size = f"{cell.replicates} replicates of {cell.iterations:,} iterations"
        tables[f"Table {number}: n = {n}; {size}; seed {cell.seed}"] = grid
    return tables


def as_markdown(entries: Sequence[Entry]) -> str:
    parts = [LEGEND]
    for title, (head, *rows) in grids(entries).items():
        rows = [[f"*{c}*" for c in row] if row[0] == "printed" else row for row in rows]
        lines = [head, [":--"] + ["--:"] * (len(head) - 1), *rows]
        parts += [f"**{title}**", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    return "\n\n".join(parts) + "\n"


def as_latex(entries: Sequence[Entry]) -> str:
    lines = []
    for title, (head, *rows) in grids(entries).items():
        rows = [[rf"\emph{{{c}}}" for c in row] if row[0] == "printed" else row for row in rows]
        lines += [
            r"\begin{table}",
            r"\centering\footnotesize",
            rf"\caption{{{title}. {LEGEND}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(head) - 1)}}}",
            r"\hline",
            " & ".join(head) + r" \\ \hline",
            *(" & ".join(row) + r" \\" + r" \hline" * row[0].endswith("exact") for row in rows),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def as_csv(entries: Sequence[Entry]) -> str:
    """a is a number, since a spreadsheet would read 1/2 as a date."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    fields = ["n", "q", "A", "a", "method", "replicates", "iterations", "seed"]
    writer.writerow(["table", *fields, "squared_error", "standard_error", "printed"])
    for e in entries:
        settings = [getattr(e.cell, name) for name in fields]
        writer.writerow([e.design.table, *settings, e.mean, e.error, e.printed])
    return file.getvalue()
