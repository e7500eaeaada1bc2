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
