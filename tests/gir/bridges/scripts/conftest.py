import functools
import shutil
import subprocess

import pytest

PROGRAMS = {"R": ("Rscript", "r-base-core"), "m": ("octave-cli", "octave")}


@functools.cache
def r_packages():
    words = ["Rscript", "-e", "cat(.packages(all.available = TRUE))"]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()


def require(suffix, *packages):
    program, package = PROGRAMS[suffix]
    if not shutil.which(program):
        pytest.skip(f"{program} is absent; install {package}")
    for name in (name for name in packages if name not in r_packages()):
        pytest.skip(f"R's {name} is absent; install r-cran-{name.lower()}")
    return suffix


@pytest.fixture(params=PROGRAMS)
def suffix(request):
    return require(request.param)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a script, or a file beside it, in the working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = tmp_path / name
        if path.suffix[1:] in PROGRAMS:
            require(path.suffix[1:])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        return name

    return write
