import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gir import UsageError
from gir.files.observations import read_observations

VALUES = [1.5, -0.25, 3.0, 12.125]
FORMS = {
    "bare": "1.5\n-0.25\n3\n12.125\n",
    "header": "y\n1.5\n-0.25\n3\n12.125",
    "title": "Café trial, 2024\n\ny\n1.5\n-0.25\n3\n12.125\n",
    "empty row under a title": 'Report\n""\nweight\n1.5\n-0.25\n3\n12.125\n',
    "title with a year": "Trial,2024\nname,y\na,1.5\nb,-0.25\nc,3\nd,12.125\n",
    "numbered labels": "#1,1.5\n#2,-0.25\n#3,3\n#4,12.125\n",
    "title without header": "My data\na,1.5\nb,-0.25\nc,3\nd,12.125\n",
    "padded title": "Trial 7,\nname,y\na,1.5\nb,-0.25\n,\nc,3\nd,12.125\n",
    "blank lines": "\r\ny\r\n\r\n1.5\r\n  \r\n-0.25\r\n3\r\n12.125\r\n\r\n",
    "old Mac": "y\r1.5\r-0.25\r3\r12.125\r",
    "labels": 'gène,y\n"a, b",1.5\n#7,-0.25\n"two\nlines",3\n5" pipe,12.125\n',
    "labels last": "y\tname\n1.5\ta b\n-0.25\tc\n3\t\n12.125\te\n",
    "semicolons": "name;y\na, b;1,5\nc;-0,25\nd;3\ne;12,125\n",
    "tabs with decimal commas": "a\t1,5\nb\t-0,25\nc\t3\nd\t12,125\n",
    "decimal commas alone": "1,5\n-0,25\n3,0\n12,125\n",
    "quoted decimal commas": 'name,y\na,"1,5"\nb,"-0,25"\nc,3\nd,"12,125"\n',
    "R write.csv": '"","x"\n"1",1.5\n"2",-0.25\n"3",3\n"4",12.125\n',
    "R write.table": '"x"\n"1" 1.5\n"2" -0.25\n"3" 3\n"4" 12.125\n',
    "pandas": ",0\n0,1.5\n1,-0.25\n2,3.0\n3,12.125\n",
    "savetxt": "# y\n1.5e+00\n-2.5e-01\n3.0e+00\n1.2125e+01\n",
    "trailing separators": "y;;\n1,5;;\n−0,25;;\n+3;;\n12,125;;\n",
    "separator hint": "sep=;\nname;y\na;1,5\nb;-0,25\nc;3\nd;12,125\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, column=None, encoding="utf-8"):
        (tmp_path / "y.csv").write_bytes(text.encode(encoding))
        return read_observations(tmp_path / "y.csv", column)

    return read


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_form_gives_the_clean_files_values(read, form, encoding):
    text = FORMS[form].replace("−", "-") if encoding == "cp1252" else FORMS[form]
    assert read(text, encoding=encoding).values.tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        'name,y\na,"1,234.5"\nb,"-2,000,000"\nc,"3,000.25"\n',
        "name;y\na;1.234,5\nb;-2.000.000\nc;3.000,25\n",
        "name\ty\na\t1\xa0234,5\nb\t-2\xa0000\xa0000\nc\t3000,25\n",
        "y\n1,234.5\n-2,000,000\n3,000.25\n",
        "y\n1'234.5\n-2'000'000\n３０００．２５\n",
    ],
)
def test_thousands_that_cannot_be_decimals(read, text):
    assert read(text).values.tolist() == [1234.5, -2e6, 3000.25]


def test_thousands_are_told_from_row_names(read):
    assert read("y\n4,234.5\n2,345.5\n").values.tolist() == [4234.5, 2345.5]
    assert read("y\n1,234.5\n2,345.5\n").values.tolist() == [234.5, 345.5]


def test_labels_are_kept(read):
    assert read("name,y\ncafé,1.5\n€,2.5\n", encoding="cp1252").labels == ["café", "€"]


@pytest.mark.parametrize(
    ("label", "encoding"), [("Ген", "cp1251"), ("遺伝子", "shift_jis"), ("café", "cp1252")]
)
def test_an_encoding_that_was_assumed_is_noted_with_its_line(read, label, encoding):
    text = f"gene,y\nMYC,2\n{label},0.4\n{label},1.5\n"
    assumed = read(text, encoding=encoding)
    [note] = assumed.notes
    assert "line 3: the text is not UTF-8, so Windows-1252 was assumed" in note
    assert repr(assumed.labels[1]) in note
    for marked in ("utf-8", "utf-16"):
        column = read(text, encoding=marked)
        assert (column.labels, column.notes) == (["MYC", label, label], [])


def test_labels_stay_distinct_under_an_assumed_encoding(read):
    assert len(set(read("gene,y\nЃ,2\nЌ,0.4\n", encoding="cp1251").labels)) == 2


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(",;\t")
)
def test_numbers_come_back_exactly(tmp_path_factory, values, separator):
    path, mark = tmp_path_factory.mktemp("column") / "y.csv", "," if separator == ";" else "."
    rows = [f"a{separator}{value!r}".replace(".", mark) for value in values]
    path.write_text("\n".join([f"name{separator}y", *rows]))
    assert read_observations(path).values.tolist() == values


@pytest.mark.parametrize(
    "bad", ["NA", "#N/A", "#DIV/0!", '""', "nan", "inf", "1e999", "1.2.3", "3x"]
)
@pytest.mark.parametrize("at", [0, 2, 499])
@pytest.mark.parametrize(("header", "label"), [("", ""), ("y\n", ""), ("name,y\n", "a,")])
def test_a_bad_value_is_named_by_its_line(read, bad, at, header, label):
    cells = ["1.5"] * at + [bad] + ["2.5"] * (499 - at)
    if (bad, at, header) == ('""', 0, ""):
        at, cells = 1, ["1.5", *cells]
    with pytest.raises(UsageError, match=rf"y\.csv, line {at + 1 + bool(header)}: "):
        read(header + "".join(f"{label}{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("y\n", "no numbers"),
        ("y\n1.5\nabc\n2.5\n", "line 3: 'abc'"),
        ("#1,1.5\n#2,NA\n#3,2.5\n", "line 2: the value of column 2 is missing"),
        ("y\noops\n1.5\n", "line 2: 'oops'"),
        ("name,weight\na,about 1.5\nb,2.5\n", "line 2: 'about 1.5'"),
        ("weight\n(0.25)\n1.5\n", "line 2: '(0.25)'"),
        ("name,y\na,\nb,1.5\nc,2.5\n", "line 2: the value of y is missing"),
        ("x,y\n1.5,2.5\n3.5,4.5\n", "--column: x, y"),
        ("1,5\n2,7\n", "line 1: 1,5 could be one number or two"),
        ("y\n1,234\n987\n", "line 2: the comma in 1,234 could mark decimals or thousands"),
        ("a;1,5\nb;2,5\nc;1.234\n", "line 3: '1.234'"),
        ("name,y\na,1.5\nb,2,5\nc,3.5\nd,1.5\n", "line 3: the row has 3 cells"),
        ("name,y\na,1.5\nb\0,2.5\n", "line 3: the text has a NUL byte"),
        ("PK\x03\x04", "spreadsheet"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        read(text)


def test_a_column_is_chosen_by_name_or_position_and_others_may_have_gaps(read):
    text = "x,y\nNA,2.5\n3.5,4.5\n"
    assert read(text, "y").values.tolist() == read(text, "2").values.tolist() == [2.5, 4.5]
    with pytest.raises(UsageError, match="choices: x, y"):
        read(text, "z")


def test_a_line_that_could_be_a_value_is_never_skipped_in_silence(read):
    assert "line 2 as the header" in read("weight\noops\n1.5\n").notes[0]
    assert "line 1 was read as data" in read("gene,2024\na,1.5\nb,2.5\n").notes[0]
    for gap in ("", "####"):
        assert "line 3: a blank line or comment" in read(f"y\n1.5\n{gap}\n2.5\n").notes[0]
    assert "'total fat' was read as an observation" in read("a,1\nb,2\ntotal fat,7\n").notes[0]


@pytest.mark.parametrize(
    "label",
    ["Total", "TOTAL", " total: ", "Grand Total", "Sum", "Mean", "AVERAGE", "Summe", "Total (n=4)"],
)
@pytest.mark.parametrize("at", [0, 4])
@pytest.mark.parametrize("form", ["{},{}", "{1},{0}"])
def test_a_total_or_mean_is_left_out_with_a_note(read, label, at, form):
    rows = list(zip("abcd", VALUES, strict=True))
    rows.insert(at, (label, 16.4))
    column = read("\n".join(form.format(*row) for row in [("name", "y"), *rows]))
    assert (column.values.tolist(), column.labels) == (VALUES, list("abcd"))
    assert f"line {at + 2}: {label.strip()!r} was left out" in column.notes[0]


def test_the_value_tells_a_summary_from_an_observation_with_such_a_name(read):
    text = "a,1.5\nb,-0.25\nNorth total,1.25\nMAX,3\ntotal protein,12.125\n"
    assert read(text).values.tolist() == VALUES
    assert read("a,1.5\nb,-0.25\nc,3\nd,12.125\nAll,16.375\n").values.tolist() == VALUES
