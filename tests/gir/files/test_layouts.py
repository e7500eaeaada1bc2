"""Random draws in every layout come back as they were; a damaged file never gives a traceback."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gir import UsageError
from gir.files import source, table
from tests.gir.files.layouts import CHAINS, LAYOUTS, assert_read_back, draws, read_back, written

SEEDS, SHARES = st.integers(0, 2**32), st.floats(0, 1, exclude_max=True)
SUMMED = {"gzip", "bzip2", "xz", "npz", "npz without chains", "xlsx", "mat struct for each chain"}


@pytest.fixture(params=LAYOUTS, scope="module")
def layout(request):
    if request.param == "Parquet":
        pytest.importorskip("pyarrow", reason="needs the parquet extra")
    return request.param


@settings(max_examples=4)
@given(SEEDS, st.sampled_from([3, 1, 4]), st.integers(60, 90), st.booleans())
def test_draws_come_back(tmp_path_factory, layout, seed, chains, length, large):
    mu, theta = draws(seed, chains if layout in CHAINS else 1, length)
    path = written(tmp_path_factory.mktemp("layout"), layout, mu, theta)
    with pytest.MonkeyPatch.context() as patch:
        if large:  # By the fast parser, in several blocks.
            for name, size in (
                ("PANDAS_FROM_BYTES", 0),
                ("INEXACT_FROM_BYTES", 0),
                ("BLOCK_BYTES", 100),
            ):
                patch.setattr(table, name, size)
        assert_read_back([path], mu, theta, 1e-15 * large)


@pytest.mark.parametrize("name", ["interleaved", "RevBayes", "ggmcmc", "Fortran", "npz", "netCDF"])
@pytest.mark.parametrize("shape", [(120, 3), (2, 60)])
def test_many_short_chains_and_few_long_ones(tmp_path, name, shape):
    mu, theta = draws(1, *shape)
    assert_read_back([written(tmp_path, name, mu, theta)], mu, theta)


@pytest.fixture(scope="module")
def example(tmp_path_factory, layout):
    mu, theta = draws(1, 3 if layout in CHAINS else 1, 60)
    path = written(tmp_path_factory.mktemp("example"), layout, mu, theta)
    victim = next(path.parent.glob("*3.*"), path)  # Of CODA, a chain.
    return path, victim, victim.read_bytes(), np.c_[mu.ravel(), theta.reshape(-1, 4)]


def wrong_values(example, content):
    """How many values were read, without complaint, that the file never had."""
    path, victim, _, true = example
    victim.write_bytes(content)
    try:
        arrays, _, remarks = read_back(path)
    except UsageError as error:
        assert "\n" not in str(error)
        return 0, ""
    values = np.concatenate([x.ravel() for x in arrays.values()])
    wrong = 0 if remarks.obstacles else (~np.isin(values, true)).sum()
    return wrong, " ".join(remarks.notes)


@settings(max_examples=8)
@given(SHARES)
def test_a_cut_file_gives_an_error_or_true_values(layout, example, share):
    wrong, notes = wrong_values(example, example[2][: int(share * len(example[2]))])
    # A cut inside the last number can only be noted, and rows that a resumed run replaced are
    # true until it has.
    assert wrong <= (3 if "BEAST" in layout else 0) + ("cut off" in notes)


@settings(max_examples=8)
@given(SHARES, st.binary(min_size=1, max_size=4))
def test_a_damaged_file_gives_no_traceback(layout, example, share, junk):
    content, at = example[2], int(share * len(example[2]))
    wrong, _ = wrong_values(example, content[:at] + junk + content[at + len(junk) :])
    assert not wrong or layout not in SUMMED  # Without a checksum, other digits are other draws.


def test_the_size_limit(example, monkeypatch):
    monkeypatch.setattr(source, "MOST_VALUES", 250)
    example[1].write_bytes(example[2])
    with pytest.raises(UsageError, match="more than the limit"):
        read_back(example[0])
