"""Chains, counters and names in files of draws, and the errors for files that cannot be read."""

import gzip
import re
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

from gir import UsageError
from gir.files import source, table
from gir.files.draws import read_draws
from gir.methods.compare.options import CompareOptions
from gir.methods.compare.pairing import pair_variables
from tests.gir.files.layouts import DOTTED as DOTS
from tests.gir.files.layouts import NAMES, coda, draws, frame, stan_text, written

N = 30
DRAWS = draws(1, 1, N)
FRAME = frame(*DRAWS)
VALUES, MU, DOTTED = FRAME.to_numpy(), DRAWS[0][0], FRAME.rename(columns=DOTS)


@pytest.fixture
def read(tmp_path):
    def read(*contents):
        paths = [tmp_path / f"draws{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return read_draws(paths)

    return read


def test_matlabs_files_without_a_header(tmp_path):
    for separator in (",", "   "):
        np.savetxt(tmp_path / "draws.txt", VALUES, delimiter=separator)
        arrays = read_draws([tmp_path / "draws.txt"])[0].arrays
        assert np.array_equal(np.column_stack(list(arrays.values())), VALUES)


def test_chains_come_from_files_a_chain_column_or_a_counter(read):
    halves = FRAME[:20].to_csv(index=False), DOTTED[20:].to_csv(index=False)
    assert read(*halves)[0].lengths == [20, 10]
    mixed = read(FRAME.assign(chain=["a", "b"] * 15).to_csv(index=False))[0]
    assert (mixed.lengths, mixed.arrays["mu"][:15].tolist()) == ([15, 15], MU[::2].tolist())
    assert read(FRAME.assign(iter=[*range(10)] * 3).to_csv(index=False))[0].lengths == [10] * 3


def test_variables_that_only_look_like_counters_or_vectors_are_kept(read):
    state = np.random.default_rng(1).integers(2, size=N)
    frame = pd.DataFrame({"state": state, "on": state > 0, "sigma": MU, "sigma.2": MU**2})
    arrays = read(frame.to_csv(index=False))[0].arrays
    assert list(arrays) == ["state", "on", "sigma", "sigma[2]"]
    assert arrays["on"].tolist() == state.tolist()


def test_indices_from_0_match_indices_from_1(read):
    sides = read("b[0],b[1]\n1.5,2.5\n")[0], read("b.2,b.1\n2.5,1.5\n")[0]
    mcs, scs, remarks = pair_variables(*sides, CompareOptions())
    assert mcs[:].tolist() == scs[:].tolist() == [[1.5], [2.5]]
    assert "counts from 0" in remarks.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file is empty"),
        ("a,b\n", "line 1: there are no numbers"),
        (
            "a,b\n1.5,2.5\n3.5\n1.5,2.5\n1.5,2.5\n",
            "line 3: the row has 1 cell where the table has 2",
        ),
        (
            "a,b\n1.5,2.5\n1.5,2.5\n3.5",
            "line 4: the row has 1 cell where the table has 2; the file seems cut",
        ),
        *(
            (text.replace(",", separator), message)
            for separator in ",\t "
            for text, message in [
                ("a,b,c\n0,1.5,2.5\n" + "1,2,3,4,5\n" * 4, "line 3: the row has 5 cells where"),
                (
                    "a,b,c\n" + "0,1.5,2.5\n" * 2 + "1,2.5\n" * 9,
                    "line 4: the row has 2 cells where",
                ),
                ("a,b\n1,1.5,2.5\n" + "2,2,3,4,5\n" * 4, "line 3: the row has 5 cells where"),
            ]
        ),
        ("a,b\nu,1.5\n" + "v,2.5,3.5,4.5\n" * 4, "line 3: the row has 4 cells where"),
        ("a,b,c\n1.5,2.5\n1.5,2.5\n", "line 2: the row has 2 cells where the table has 3"),
        ("a,b\n1.5,2.5,3.5\n1.5,2.5,3.5\n", "line 2: the row has 3 cells where the table has 2"),
        (
            stan_text(*DRAWS, warm_up=0, rows=13),
            "line 18: the file is cut off: it has 12 of its 30",
        ),
    ],
)
def test_a_bad_table_names_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(UsageError, match=re.escape(f"draws0.csv, {message}")):
        read(content)


def test_an_assumed_encoding_is_noted_for_draws(tmp_path):
    (tmp_path / "a.csv").write_bytes("мю,y\n0.5,1.5\n".encode("cp1251"))
    assert "line 1: the text is not UTF-8" in read_draws([tmp_path / "a.csv"])[0].notes[0]


def test_files_of_one_side_must_agree_and_differ(read, tmp_path):
    with pytest.raises(UsageError, match="differ in b, c"):
        read("a,b\n1.5,2.5\n", "a,c\n1.5,2.5\n")
    with pytest.raises(UsageError, match="named twice"):
        read_draws([tmp_path / "draws0.csv"] * 2)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    np.savez(tmp_path / "draws.npz", x=np.array([Marker()]))
    with pytest.raises(UsageError, match="pickled"):
        read_draws([tmp_path / "draws.npz"])
    assert not (tmp_path / "ran").exists()


def test_what_pandas_writes_for_unnamed_columns_and_indexes(read):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(3, (N, 3)))
    for index in (True, False):
        assert list(read(counts.to_csv(index=index))[0].arrays) == ["0", "1", "2"]
    sample = read(FRAME.set_index(pd.MultiIndex.from_product([range(3), range(10)])).to_csv())[0]
    assert (list(sample.arrays), sum(sample.lengths)) == (NAMES, N)


def test_two_columns_cannot_name_one_coordinate(read):
    with pytest.raises(UsageError, match=re.escape("'b[1]' and 'b.1' name one coordinate")):
        read("b[1],b.1\n1.5,2.5\n")


@pytest.mark.parametrize("layout", ["CODA", "npz", "mat", "MATLAB 7.3", "netCDF", "gzip", "Octave"])
def test_a_cut_off_file_is_refused(tmp_path, layout):
    path = written(tmp_path, layout, *DRAWS)
    path = next(tmp_path.glob("*.out"), path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(UsageError, match=f"{path.name}.*cut off"):
        read_draws([path])


@pytest.mark.parametrize("rstan", [False, True])
@pytest.mark.parametrize("rows", [1, 6, 7, 9, 20])
def test_stan_cut_off_during_or_after_warm_up(read, rstan, rows):
    with pytest.raises(UsageError, match="the file is cut off"):
        read(stan_text(*DRAWS, rstan=rstan, rows=rows))


@pytest.mark.parametrize("name", ["draws{}.out", "CODAchain{}.txt", "renamed{}.csv"])
def test_a_coda_chain_needs_its_index(tmp_path, name):
    index, chain = coda(tmp_path / "x", *DRAWS, "other.ind", name), tmp_path / name.format(1)
    with pytest.raises(UsageError, match="no index"):
        read_draws([chain])
    assert list(read_draws([index, chain])[0].lengths) == [N]


def test_counts_beside_values_are_no_coda_chain(read):
    counts = [0, 1, 2, 0, 1, 0, 2, 1, 2, 0] * 3
    text = "".join(f"{k} {x}\n" for k, x in zip(counts, MU, strict=True))
    assert read(text)[0].arrays["column 1"].tolist() == counts


def test_draws_that_tidybayes_gives_no_chain(read):
    wide = FRAME.assign(**{".chain": np.nan, ".iteration": np.nan, ".draw": range(N)})
    sample = read(wide.to_csv(index=False, na_rep="NA"))[0]
    assert (list(sample.arrays), list(sample.lengths)) == (NAMES, [N])


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("row", ["1.5", "1.5,2.5,3.5", "1.5,oops", "1.5,", "1.5,NA", "1.5,1D-2"])
def test_the_fast_parser_reads_an_odd_row_as_the_careful_one_does(
    read, monkeypatch, separator, row
):
    text = ("a,b\n" + "0.5,1.5\n" * 400 + f"{row}\n" + "0.5,1.5\n" * 20).replace(",", separator)
    found = []
    for size in (table.PANDAS_FROM_BYTES, 0):
        monkeypatch.setattr(table, "PANDAS_FROM_BYTES", size)
        try:
            found.append(vars(read(text)[0]))
        except UsageError as error:
            found.append(str(error))
    np.testing.assert_equal(*found)


def test_a_table_of_many_blocks_that_is_longer_than_its_first_rows_suggest(read, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_BYTES", 100)
    values = np.random.default_rng(1).normal(size=(20_000, 3))
    values[400:] = values[400:].round(2)
    text = pd.DataFrame(values, columns=["x.1", "x.2", "x.3"]).to_csv(index=False)
    mcs, scs, _ = pair_variables(
        read(text)[0], read(text.replace("x.1", "x.4"))[0], CompareOptions()
    )
    assert np.array_equal(mcs[:], values[:, 1:].T)
    assert np.array_equal(scs[:], mcs[:])


def test_the_limit_holds_for_what_a_file_expands_to(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 100_000)
    monkeypatch.setattr(source, "MOST_VALUES", 10_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x\n" + b"\n" * 200_000))
    io.savemat(tmp_path / "a.mat", {"x": np.zeros(50_000)}, do_compression=True)
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros(50_000))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**12,), float, chunks=(10,))
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 10_000
        with pytest.raises(UsageError, match="the limit"):
            read_draws([path])


def test_parquet_without_its_library_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / "a").write_bytes(b"PAR1\x15\0")
    with pytest.raises(UsageError, match="pip install pyarrow"):
        read_draws([tmp_path / "a"])


def test_a_table_of_matlabs_is_named_as_the_cause(tmp_path):
    path = written(tmp_path, "MATLAB 7.3", *DRAWS)
    with h5py.File(path, "a") as file:
        file["t"] = np.arange(6, dtype=np.uint32)
        file["t"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
    assert "a MATLAB table" in read_draws([path])[0].unreadable["t"]
