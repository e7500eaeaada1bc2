import re
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

import gir
from gir.bridges.libraries import LOWEST


@pytest.mark.parametrize("name", LOWEST)
@pytest.mark.parametrize("module", [None, SimpleNamespace(__version__="0.9.1")])
def test_a_library_that_is_absent_or_old_gets_the_command_to_install_it(name, module, monkeypatch):
    monkeypatch.setitem(sys.modules, name, module)
    with pytest.raises(gir.UsageError, match=rf"pip install 'getting-it-right\[{name}\]'"):
        getattr(gir, f"from_{name}")(None, None)
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    lowest = f"{name}>={'.'.join(map(str, LOWEST[name]))}"
    assert any(pin.startswith(lowest) for pin in project["optional-dependencies"][name])


def test_the_page_quotes_the_examples_that_are_run():
    docs = Path(__file__).parents[3] / "docs"
    blocks = re.findall(r"```python\n(.*?)```", (docs / "pymc-numpyro.md").read_text(), re.S)
    for block, name in zip(blocks, ("pymc_step.py", "numpyro_gibbs.py"), strict=True):
        example = (docs / "examples" / name).read_text()
        assert all(part in example for part in block.split("\n\n\n"))
