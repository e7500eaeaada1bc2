"""Data flows one way: each stage imports only the stages before it."""

import ast
import re
from pathlib import Path

import gir
from gir_kernels import known_errors

STAGES = ["errors", "atomic", "model", "values", "guard", "simulators", "test_functions"]
STAGES += ["comparison", "engine", "files", "output", "result", "methods", "bridges"]
STAGES += ["testing", "cli"]


def test_each_stage_imports_only_earlier_ones_and_never_the_kernels():
    root = Path(gir.__file__).parent
    for path in root.rglob("*.py"):
        parts, text = path.relative_to(root).with_suffix("").parts, path.read_text("utf-8")
        assert "gir_kernels" not in "".join(line for line in text.splitlines() if "import " in line)
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and parts[0] in STAGES:
                assert (
                    STAGES.index(node.module.split(".")[0])
                    < STAGES.index(parts[0]) + (parts == ("model",)) * 2
                ), path


def test_only_the_values_know_the_users_types():
    root = Path(gir.__file__).parent
    for path in set(root.rglob("*.py")) - {*root.glob("values/*.py"), root / "files/table.py"}:
        code = ast.dump(ast.parse(path.read_text("utf-8")))
        assert not re.search(r"'(pandas|scipy\.sparse|_fields|MaskedArray)'", code), path


def test_the_known_errors_use_only_public_names():
    for path in Path(known_errors.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "gir":
                assert node.module == "gir", path
                assert {alias.name for alias in node.names} <= set(gir.__all__), path
