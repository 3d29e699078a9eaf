"""Formats other than plain text, durations, and the reader in Python."""

import gzip
import io
import sys
from datetime import datetime, time, timedelta, timezone

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import T, curve

import qgen
from qgen import InputError, read_table

TEXT = b"x,y\n1,2.5\n3,4.5\n"


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_gzip_and_streams(tmp_path):
    (tmp_path / "data.csv.gz").write_bytes(gzip.compress(TEXT))
    packed_array = gzip.compress(npy([[1, 2.5], [3, 4.5]]))
    for source in tmp_path / "data.csv.gz", packed_array, io.BytesIO(TEXT), io.StringIO(TEXT.decode()):
        assert read_table(source)["y"].tolist() == [2.5, 4.5]
    for source, message in (
        (gzip.compress(TEXT)[:-6], "gzip.*cut short"),
        (tmp_path, "folder"),
        (5, "not int"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(source)


def test_npy():
    assert_array_equal(read_table(npy([T, T**2]))["y"], T**2)
    assert_array_equal(read_table(npy(np.float32([0.1, np.nan])))["y"], np.float32([0.1, np.nan]))
    kinds = [("well", "U2"), ("n", ">i2"), ("when", "M8[ns]"), ("span", "m8[m]")]
    table = read_table(npy(np.array([("A1", 7, "2024-01-01", 90), ("B2", 8, "2024-01-02", 1500)], kinds)))
    assert [table[key].tolist() for key in table] == [["A1", "B2"], [7, 8], [0, 86400], [0, 84600]]
    assert table.text("n").tolist() == ["7", "8"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.zeros((0, 2))), r"shape \(0, 2\)"),
        (npy(np.array([{}], object)), "Python objects"),
        (npy(T)[:-8], "cut short"),
        (npy([1j, 2j]), "complex"),
    ],
    ids=range(5),
)
def test_arrays_that_are_no_tables(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)


def test_parquet(monkeypatch):
    pyarrow = pytest.importorskip("pyarrow", reason="needs the parquet extra")
    parquet, file = pytest.importorskip("pyarrow.parquet"), io.BytesIO()
    moments = [datetime(2024, 1, 1, hour, tzinfo=timezone.utc) for hour in (1, 3)]
    columns = {"id": ["a", None], "n": [1, None], "y": [0.1 + 0.2, None], "when": moments}
    parquet.write_table(pyarrow.table(columns | {"span": [timedelta(hours=1), timedelta(days=2)]}), file)
    table = read_table(file.getvalue(), keep_elapsed=True)
    assert table["id"].tolist() == ["a", ""]
    expected = [[1, np.nan], [0.1 + 0.2, np.nan], [0, 7200], [3600, 172800]]
    assert_array_equal([table[key] for key in ("n", "y", "when", "span")], expected)
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read_table(file.getvalue()[:-20])
    with pytest.raises(InputError, match="skip is for text"):
        read_table(file.getvalue(), skip=1)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="`parquet` extra"):
        read_table(file.getvalue())


JCAMP = "##TITLE= ramp\n##JCAMP-DX= 4.24\n##YFACTOR= {}\n##{}\n{}\n##END=\n"


@pytest.mark.parametrize(
    "parts",
    [
        (1, "XYDATA= (X++(Y..Y))", "500 1 2 3\n503 4 5 6"),
        (1, "XYDATA=(X++(Y..Y))", "500 1+2-3\n503 4+5+6"),
        (1, "XYDATA= (X++(Y..Y))", "500A0JT\n503 E5"),
        (1, "XYPOINTS= (XY..XY)", "1,2 3,4\n5,6 7,8"),
        (0.001, "XYPOINTS= (XY..XY)", "1,2\n3,4"),
    ],
)
def test_packed_jcamp_is_refused_by_name(parts):
    with pytest.raises(InputError, match="JCAMP-DX"):
        read_table(JCAMP.format(*parts).encode())


def test_plain_jcamp_is_read():
    assert read_table(JCAMP.format("1.0", "XYPOINTS= (XY..XY)", "1, 2\n3, 4").encode())["y"].tolist() == [
        2,
        4,
    ]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["0:15:00", "0:30:00"], [900, 1800]),
        (["23:00:00", "1.01:00:00", "2d 00:00:00", "3 days 00:00:01"], [82800, 90000, 172800, 259201]),
        (["30:00", "59:30", "1:00:00"], [1800, 3570, 3600]),
        (["10:00", "10:30", "10:45:10"], [36000, 37800, 38710]),
    ],
)
def test_elapsed_times(cells, seconds):
    data = ("t,y\n" + "".join(f"{cell},1\n" for cell in cells)).encode()
    assert read_table(data, keep_elapsed=True)["t"].tolist() == seconds
    shifted = read_table(data)
    assert_array_equal(shifted["t"], np.subtract(seconds, seconds[0]))
    assert "keep_elapsed=True" in shifted.notes[0]


def test_durations_in_mixed_cell_formats():
    def times(*cells):
        book, file = openpyxl.Workbook(), io.BytesIO()
        book.active.append(["t", "y"])
        for row, (value, form) in enumerate(cells, 2):
            book.active.append([value, 1])
            book.active.cell(row, 1).number_format = form
        book.save(file)
        return read_table(file.getvalue(), keep_elapsed=True)["t"].tolist()

    clock = [(time(12), "h:mm:ss"), (1.25, "h:mm:ss"), (2.5, "hh:mm"), (3, "[h]:mm:ss")]
    assert times((0.25, "General"), *clock) == [3600 * hours for hours in (6, 12, 30, 60, 72)]
    with pytest.raises(InputError, match=r"Line 2.*plain number among times"):
        times((30, "General"), *clock)


@pytest.mark.parametrize(
    "header", ["Latest: Time (s),Latest: Level", "Run 1 | time,Run 1 | level", "VARIABLES = time, level"]
)
def test_headers_with_a_prefix(header):
    table = read_table(f"{header}\n1,2\n3,4\n".encode())
    assert (table["time"].tolist(), table["level"].tolist()) == ([1, 3], [2, 4])


def test_a_label_with_a_blank_before_a_padded_comma():
    table = read_table(b"sample, OD\nserum 1, 0.532\nserum 2, 0.75\n")
    assert (table["sample"].tolist(), table["OD"].tolist()) == (["serum 1", "serum 2"], [0.532, 0.75])


def test_a_table_is_a_mapping():
    table = read_table(b"Title\nid,T (K),OD,OD,Sample mass\na,1,2,3,4\nb,5,NA,7,8\n")
    assert list(table) == ["id", "T (K)", "#3", "#4", "Sample mass"] and table.units["T (K)"] == "K"
    assert (table["T"].tolist(), table[-2].tolist(), table.lines.tolist()) == ([1, 5], [3, 7], [3, 4])
    assert "t" not in table and table.get("absent") is None
    for key, message in ("OD", "'#2'"), ("mass", "Did you mean 'Sample mass'"), ("2", "'#2'"), (5, "index 5"):
        with pytest.raises(KeyError, match=message):
            table[key]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"x;y\n1;1.234\n2;2.345\n", r'Set decimal="\." or decimal=","$'),
        (b"dose,400,450\n1,2,3\n4,5,6\n", "header=1, header=False or skip=1"),
        (b"x,y\n1,2\n2,3\n3,<5\n", r"not a number\. Correct it\.$"),
    ],
)
def test_messages_name_keywords(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)["y"]


@pytest.mark.unoptimised
def test_a_table_can_be_fitted():
    rows = "".join(f"{t!r};{y!r};1\n" for t, y in zip(T.tolist(), curve(T, 100, 1, 10).tolist(), strict=True))
    table = read_table(f"t (s);Signal (mV);A\n{rows}".encode())
    assert_allclose(qgen.fit("signal = a*exp(-k*t) + c", table).values, [100, 1, 10])
