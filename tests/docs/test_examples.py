import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial(run, capfd, tmp_path):
    runpy.run_path(str(EXAMPLES / "tutorial.py"), run_name="__main__")
    assert re.findall(r"^(PASS|FAIL)", capfd.readouterr().out, re.M) == ["PASS", "FAIL"]
    assert (tmp_path / "broken.png").read_bytes().startswith(b"\x89PNG")
    out = run("explain", f"{EXAMPLES}/tutorial.py:broken", "--seed", 1, "--iterations", 8000)[1]
    assert "step tau is wrong" in out


def test_a_dirichlet_laplace_kernel_on_the_natural_scale(run):
    assert (
        run("check", f"{EXAMPLES}/own_dirichlet_laplace.py", "--seed", 1, "--iterations", 4000)[0]
        == 0
    )


def test_a_whole_fit_in_python(run):
    for name, status in (("fit", 0), ("no_jacobian", 1)):
        assert (
            run("calibrate", f"{EXAMPLES}/whole_fit.py:{name}", "--seed", 1, "--fits", 60)[0]
            == status
        )


def test_a_step_method_of_blackjax(run):
    pytest.importorskip("blackjax", reason="needs the blackjax extra")
    for name, status in (("kernel", 0), ("stale", 1)):
        words = f"{EXAMPLES}/blackjax_mala.py:{name}", "--seed", 1, "--iterations", 5000
        assert run("check", *words)[0] == status


@pytest.mark.skipif(not shutil.which("Rscript"), reason="Rscript is absent; install r-base-core")
def test_a_sampler_in_r(run):
    subprocess.run(["Rscript", EXAMPLES / "sampler.R"], check=True)
    for kind, verdict in (("right", "pass"), ("wrong", "fail")):
        result = json.loads(run("compare", "mcs.csv", f"scs_{kind}.csv", "--json")[1])
        assert (result["verdict"], result["method"]) == (verdict, "exact")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {
        "",
        *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings),
    }


def test_links_lead_somewhere():
    links = [
        (page.parent / path if path else page, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link[0].exists()] == []
    assert [
        (path, anchor) for path, anchor in links if anchor and anchor not in anchors(path)
    ] == []
