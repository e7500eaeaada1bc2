"""Data flows one way: each stage imports only the stages before it."""

import ast
from pathlib import Path

import gir

STAGES = ["errors", "model", "simulators", "test_functions", "comparison", "files", "result"]
STAGES += ["verdict", "engine", "diagnosis", "output", "testing", "cli"]


def test_each_stage_imports_only_earlier_ones_and_never_the_kernels():
    root = Path(gir.__file__).parent
    for path in root.rglob("*.py"):
        parts, text = path.relative_to(root).with_suffix("").parts, path.read_text("utf-8")
        assert "gir_kernels" not in "".join(line for line in text.splitlines() if "import " in line)
        for node in ast.parse(text).body:
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and parts[0] in STAGES:
                assert STAGES.index(node.module.split(".")[0]) < STAGES.index(parts[0]), path
