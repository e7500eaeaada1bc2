import csv

import numpy as np
import pytest
from scipy import stats

from gir_kernels.dirichlet_laplace import study, tables
from gir_kernels.dirichlet_laplace.figures import figure1
from gir_kernels.dirichlet_laplace.study import Cell

SMALL = "--replicates", 2, "--iterations", 20, "--jobs", 1


def test_the_designs():
    designs = tables.designs(1, 2, 3)
    assert [sum(d.table == k for d in designs) for k in (1, 2, 3)] == [24, 24, 12]
    theta, y = designs[-1].cells(3, 10, 1)[0].data()
    assert (y.shape, (theta == 10).sum(), (theta == 7).sum(), (theta == 0).sum()) == (
        (3, 1000),
        10,
        90,
        900,
    )


def test_the_exact_squared_error_matches_the_reference():
    losses = Cell(100, 5, 5, 0.01, "exact", 2000, 0, 1).losses()
    assert abs(losses.mean() - 21.60) < 4.5 * stats.sem(losses)


def test_only_the_correct_samplers_agree_with_exact_at_a_half():
    exact, *samplers = (Cell(100, 20, 5, 0.5, m, 30, 2000, 1).losses() for m in study.METHODS[::-1])
    agree = [stats.ttest_rel(losses, exact).pvalue > 1e-4 for losses in samplers]
    assert agree == [True, True, False]


def test_tables_in_every_format_from_one_computation(run, tmp_path, monkeypatch):
    rows = list(
        csv.DictReader(run("tables", "--table", 3, *SMALL, "--format", "csv")[1].splitlines())
    )
    assert (len(rows), rows[0]["method"], rows[3]["printed"]) == (48, "original", "")
    monkeypatch.setattr(Cell, "losses", pytest.fail)
    cell = f"{float(rows[0]['squared_error']):.0f} ({float(rows[0]['standard_error']):.0f})"
    for form, mark in [
        ("table", "─"),
        ("markdown", "| :-- |"),
        ("latex", r"\begin{tabular}{lrrrrrr}"),
    ]:
        out = run("tables", "--table", 3, *SMALL, "--format", form, "--out", "tables.md")[1]
        assert all(part in out for part in (cell.split()[0], mark, rows[0]["printed"]))
    assert cell in (tmp_path / "tables.md").read_text()


def test_an_interrupted_run_goes_on_and_a_damaged_cell_is_named(run, tmp_path):
    whole = run("tables", "--table", 1, *SMALL)[1]
    assert all(f"Table 1: n = {n};" in whole for n in (100, 200))
    assert [len(line.split()) for line in whole.splitlines() if "printed" in line] == [7] * 12
    first, second, *_ = sorted((tmp_path / "gir-cache").iterdir())
    first.unlink()
    assert run("tables", "--table", 1, *SMALL)[1] == whole
    second.write_text("{")
    status, _, errors = run("tables", "--table", 1, *SMALL)
    assert (status, second.name in errors) == (2, True)


def test_a_stored_cell_of_format_1_is_read(tmp_path):
    (tmp_path / "100_5_5_0.5_exact_2_20_1_0.0.json").write_text(
        '{"format": 1, "n": 100, "q": 5, "A": 5, "a": 0.5, "method": "exact", "replicates": 2, '
        '"iterations": 20, "seed": 1, "floor": 0.0, "losses": [1.5, 2.5]}'
    )
    cell = Cell(100, 5, 5, 0.5, "exact", 2, 20, 1)
    assert study.stored([cell], tmp_path)[cell].tolist() == [1.5, 2.5]


def test_a_cut_off_prior_shrinks_less():
    """The reference value, by quadrature apart from this project, is 573."""
    losses = Cell(1000, 100, 4, 0.001, "exact", 100, 0, 1, floor=1e-20).losses()
    assert abs(losses.mean() - 573) < 4.5 * stats.sem(losses)


def test_the_floors_figure(run, tmp_path):
    status, out, _ = run("floors", *SMALL)
    assert (status, "1e-300" in out) == (0, True)
    assert (tmp_path / "figures/floors.png").read_bytes().startswith(b"\x89PNG")


def test_only_the_top_row_of_figure_1_leaves_its_band(monkeypatch):
    monkeypatch.setattr(figure1, "MISS", 1e-4)
    panels = figure1.compute(100_000, 50, 1, lambda done, total: None)
    outside = {name: [panel.outside.any() for panel in row] for name, row in panels.items()}
    assert all(outside["original"][1:])
    assert not np.any(outside["corrected"] + outside["alternative"])


@pytest.mark.parametrize(("name", "start"), [("one.pdf", b"%PDF"), ("one.svg", b"<?xml")])
def test_the_figure_command_with_the_papers_single_chain(run, tmp_path, name, start):
    assert run("figure", "--chains", 1, "--iterations", 1000, "--out", name)[0] == 0
    assert (tmp_path / name).read_bytes().startswith(start)
