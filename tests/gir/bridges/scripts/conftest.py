import shutil

import pytest

PROGRAMS = {"R": ("Rscript", "r-base-core"), "m": ("octave-cli", "octave")}


def require(suffix):
    program, package = PROGRAMS[suffix]
    if not shutil.which(program):
        pytest.skip(f"{program} is absent; install {package}")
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
