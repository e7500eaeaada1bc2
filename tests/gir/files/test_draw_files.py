"""The same draws in every format must come out as the same variables."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import io

from gir import UsageError
from gir.files import text
from gir.files.draws import read_side
from gir.files.pairing import paired

N = 30
VALUES = np.random.default_rng(1).normal(size=(N, 5)).round(6)
MU, THETA = VALUES[:, 0], VALUES[:, 1:].reshape(N, 2, 2)
FRAME = pd.DataFrame(VALUES, columns=["mu", "theta[1,1]", "theta[1,2]", "theta[2,1]", "theta[2,2]"])
DOTTED = FRAME.set_axis(["mu", "theta.1.1", "theta.1.2", "theta.2.1", "theta.2.2"], axis=1)


def stan(warm_up=0, marker="# Adaptation terminated\n# 1.0, 0.5\n", rows=N, end=True):
    frame = DOTTED.iloc[:, [0, 1, 3, 2, 4]].assign(lp__=np.nan, divergent__=0)
    head, *lines = frame.to_csv(index=False, na_rep="nan").splitlines(keepends=True)
    settings = f"#   num_samples = {N}\n#   num_warmup = 7\n#   save_warmup = {int(warm_up > 0)}\n"
    footer = "# \n#  Elapsed Time: 0.03 seconds (Warm-up)\n" * end
    return settings + head + lines[5] * warm_up + marker + "".join(lines[:rows]) + footer


def coda(path, index="draws.ind", chain="draws1.out"):
    rows = (f"{name} {k * N + 1} {(k + 1) * N}\n" for k, name in enumerate(FRAME))
    path.with_name(index).write_text("".join(rows))
    pairs = (f"{101 + i}\t{value}\n" for name in FRAME for i, value in enumerate(FRAME[name]))
    path.with_name(chain).write_text("".join(pairs))
    return path.with_name(chain)


def binary(path, suffix, save):
    save(path.with_suffix(suffix))
    return path.with_suffix(suffix)


WRITERS = {
    "pandas": lambda p: FRAME.to_csv(p),
    "shuffled TSV": lambda p: FRAME.iloc[:, ::-1].to_csv(p, sep="\t", index=False),
    "R write.csv": lambda p: DOTTED.rename(columns=lambda c: c + "." * ("." in c)).to_csv(
        p, quoting=2
    ),
    "R write.csv2": lambda p: FRAME.to_csv(p, sep=";", decimal=","),
    "R write.table": lambda p: DOTTED.to_csv(p, sep=" ", index_label=False),
    "text row names": lambda p: FRAME.rename(index="draw{}".format).to_csv(p),
    "unquoted names": lambda p: p.write_text(FRAME.to_csv(index=False).replace('"', "")),
    "spreadsheet": lambda p: FRAME.to_csv(p, sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "posterior": lambda p: FRAME.assign(**{".chain": 1, ".draw": range(N)}).to_csv(p, index=False),
    "BEAST": lambda p: p.write_text(
        "# BEAST\n# <run/>\n"
        + DOTTED.rename(index=(1000).__mul__).to_csv(
            sep="\t", index_label="state", lineterminator="\t\n"
        )
    ),
    "CmdStan": lambda p: p.write_text(stan()),
    "CmdStan warm-up": lambda p: p.write_text(stan(7)),
    "CmdStan unmarked warm-up": lambda p: p.write_text(stan(7, marker="")),
    "CODA": coda,
    "CODA by its index": lambda p: coda(p).with_name("draws.ind"),
    "JAGS": lambda p: coda(p, "CODAindex.txt", "CODAchain1.txt"),
    "npz": lambda p: binary(p, ".npz", lambda f: np.savez(f, mu=MU, theta=THETA, seed=1)),
    "npz with chains": lambda p: binary(p, ".npz", lambda f: np.savez(f, mu=[MU], theta=[THETA])),
    "mat": lambda p: binary(p, ".mat", lambda f: io.savemat(f, {"mu": MU, "theta": THETA, "n": 5})),
    "mat struct": lambda p: binary(
        p,
        ".mat",
        lambda f: io.savemat(f, {"out": {"mu": MU[:, None], "theta": np.moveaxis(THETA, 0, 2)}}),
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(*contents):
        paths = [tmp_path / f"draws{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return read_side(paths)

    return read


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_draws(tmp_path, form):
    written = WRITERS[form](tmp_path / "draws.csv")
    sample = read_side([written if hasattr(written, "suffix") else tmp_path / "draws.csv"])[0]
    assert (sorted(sample.arrays), sample.lengths) == (["mu", "theta"], [N])
    assert np.array_equal(sample.arrays["mu"], MU)
    assert np.array_equal(sample.arrays["theta"], THETA)


def test_matlabs_files_without_a_header(tmp_path):
    for separator in (",", "   "):
        np.savetxt(tmp_path / "draws.txt", VALUES, delimiter=separator)
        arrays = read_side([tmp_path / "draws.txt"])[0].arrays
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


def test_columns_on_one_side_only_are_reported(read):
    first = read(FRAME.assign(extra=MU).to_csv())
    mcs, scs, notes = paired(first, read(DOTTED.drop(columns="theta.1.2").to_csv()))
    assert np.array_equal(mcs[:], scs[:])
    assert notes == ["Only in mcs, and so not tested: extra, theta[1,2]."]


def test_indices_from_0_match_indices_from_1(read):
    mcs, scs, notes = paired(read("b[0],b[1]\n1.5,2.5\n"), read("b.2,b.1\n2.5,1.5\n"))
    assert mcs[:].tolist() == scs[:].tolist() == [[1.5], [2.5]]
    assert "counts from 0" in notes[0]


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
        ("a,b,c\n1.5,2.5\n1.5,2.5\n", "line 2: the row has 2 cells where the table has 3"),
        ("a,b\n1.5,2.5,3.5\n1.5,2.5,3.5\n", "line 2: the row has 3 cells where the table has 2"),
        ("a,b\n1.5,2.5\n1.5,NA\n", "line 3: the value of b is missing"),
        ("a,b\n1.5,2.5\n1.5,__import__('os')\n2.5,1.5\n", "line 3: \"__import__('os')\" in b"),
        ("b[1],b.1\n1.5,2.5\n", "line 1: the columns 'b[1]' and 'b.1' name one coordinate"),
        (stan(rows=12, end=False), "line 18: the file is cut off: it has 12 of its 30"),
    ],
)
def test_a_bad_table_names_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(UsageError, match=re.escape(f"draws0.csv, {message}")):
        read(content)


def test_files_of_one_side_must_agree_and_differ(read, tmp_path):
    with pytest.raises(UsageError, match="differ in b, c"):
        read("a,b\n1.5,2.5\n", "a,c\n1.5,2.5\n")
    with pytest.raises(UsageError, match="named twice"):
        read_side([tmp_path / "draws0.csv"] * 2)


@pytest.mark.parametrize("form", ["CODA", "npz", "mat"])
def test_a_cut_off_file_is_refused(tmp_path, form):
    path = WRITERS[form](tmp_path / "draws.csv")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(UsageError, match=f"{path.name}.*cut off"):
        read_side([path])


def test_a_coda_chain_without_its_index_is_refused(tmp_path):
    chain = coda(tmp_path / "draws", index="other.ind")
    with pytest.raises(UsageError, match="no index"):
        read_side([chain])
    assert read_side([tmp_path / "other.ind", chain])[0].lengths == [N]


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    np.savez(tmp_path / "draws.npz", x=np.array([Marker()]))
    with pytest.raises(UsageError, match="pickled"):
        read_side([tmp_path / "draws.npz"])
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("form", ["pandas", "CODA", "npz", "mat"])
def test_the_size_limit(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text, "MOST_VALUES", 100)
    written = WRITERS[form](tmp_path / "draws.csv")
    with pytest.raises(UsageError, match="more than the limit"):
        read_side([written or tmp_path / "draws.csv"])


def test_what_pandas_writes_for_unnamed_columns_and_indexes(read):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(3, (N, 3)))
    for index in (True, False):
        assert list(read(counts.to_csv(index=index))[0].arrays) == ["0", "1", "2"]
    sample = read(FRAME.set_index(pd.MultiIndex.from_product([range(3), range(10)])).to_csv())[0]
    assert (list(sample.arrays), sum(sample.lengths)) == (["mu", "theta"], N)
