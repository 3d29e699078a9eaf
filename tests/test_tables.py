import csv
import io
import json
import subprocess
import sys
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from qgen.errors import InputError
from qgen.tables import find_column, read_table

X, Y = [0.5, 1.5, 2.5], [1234.5, -2.25, 3.0]
BODY = "0.5,1234.5\n1.5,-2.25\n2.5,3\n"
SPACED = BODY.replace(",", " ")
CLEAN = "x,y\n" + BODY


def read(text, **options):
    return read_table(text.encode() if isinstance(text, str) else text, **options)


def column(text, name, **options):
    table = read(text, **options)
    return table.numbers(find_column(table, name)).tolist()


def one_column(cells, name="v", **options):
    return column(f"n\t{name}\n" + "".join(f"{i}\t{c}\n" for i, c in enumerate(cells)), 2, **options)


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        *(CLEAN.replace("\n", end) for end in ["\r", "\r\n", "\r\r\n", ",\n", "\n\n"]),
        *(CLEAN.replace(",", mark) for mark in ["\t", ";", "|", "   ", ", ", " , ", ",\t", " \t ", "\t\t"]),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in "; \t"),
        ("x (µs),y (°C)\n" + BODY).encode("cp1252"),
        ("Опыт\n" + CLEAN).encode("cp1251"),
        BODY,
        SPACED,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "```csv\n" + CLEAN + "```\n",
        "| x | y |\n|---|---|\n| 0.5 | 1234.5 |\n| 1.5 | -2.25 |\n| 2.5 | 3 |\n",
        'x,y\n"0,5","1234,5"\n"1,5","-2,25"\n"2,5",3\n',
        'x,y\n0.5,"1,234.5"\n1.5,−2.25\n2.5,3\n',
        "x;y\n0,5;1.234,5\n1,5;-2,25\n2,5;3\n",
        "x\ty\n0,5\t1 234,5\n1,5\t-2,25\n2,5\t3\n",
        "x y\n5.0D-01 1.2345d+3\n.15E1 -2.25\n2.5 3.0000+000\n",
        "Run 3, 20 May\n\n" + CLEAN,
        '"An open quote\n' + CLEAN,
        "Title,\n,\n" + CLEAN + ",\n,\n",
        "Operator,Ada\n" + CLEAN,
        "".join(f"Setting {i},{i}\n" for i in range(40)) + CLEAN,
        "".join(f"Setting {i}: {i} V\n" for i in range(40)) + CLEAN,
        "Gain = 5\nPoints: 3\n" + SPACED,
        "Calibration\n" + BODY,
        "Exported: 2024-01-01, 10:00\n" + BODY,
        "#7,8\n" + BODY,
        "x,y\n-,-\n" + BODY,
        "# made by a script\n# x y\n" + BODY,
        "# x y\n# s V\n" + SPACED,
        "x,y\n# a remark\n" + BODY,
        "x,y\ns,mV\n" + BODY,
        "x,y\n1/s,1/cm\n" + BODY,
        "x y\n[s] [widgets]\n--- ---\n" + SPACED,
        "x (s) y (mg/L)\n" + SPACED,
        "Decay run\nx y\n" + SPACED,
        "x y\n0.5 1234.5 # odd\n# 1 1\n1.5 -2.25\n2.5 3\n",
        '"x" "y"\n"1" 0.5 1234.5\n"2" 1.5 -2.25\n"3" 2.5 3\n',
        ",x,y\n0,0.5,1234.5\n1,1.5,-2.25\n2,2.5,3\n",
        ";x;y\n0;0,5;1234,5\n1;1,5;-2,25\n2;2,5;3\n",
        "#,x,y\n1,0.5,1234.5\n2,1.5,-2.25\n3,2.5,3\n",
        "id,x,y\n#1,0.5,1234.5\n#2,1.5,-2.25\n#3,2.5,3\n",
        "id,x,y\n#1,0.5,1234.5\nB,1.5,-2.25\n#3,2.5,3\n",
        "id\tx\ty\nWell 1\t0.5\t1234.5\nWell 2\t1.5\t-2.25\nWell 3\t2.5\t3\n",
        "x,y,remark\n0.5,1234.5\n1.5,-2.25,bubble\n2.5,3\n",
        'x,y,remark\n0.5,1234.5,"two\nlines"\n1.5,-2.25,"a, b"\n2.5,3,5" disk\n',
        "x,y,odd\n0.5,1234.5,01/02/2024\n1.5,-2.25,<5\n2.5,3,03/04/2024\n",
        CLEAN + "End of data\n",
        CLEAN + "\nPoints: 3\n\x1a",
        "id,x,y\na,0.5,1234.5\nb,1.5,-2.25\nc,2.5,3\nTotal,4.5,1235.25\n",
    ],
)
def test_same_values_however_saved(text):
    assert (column(text, "x"), column(text, "y")) == (X, Y)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows of numbers"),
        ("# 1 2\n# 3 4\n", "no rows of numbers"),
        (CLEAN + "Overflow\n", "Line 5"),
        (SPACED + "sensor fault\n", "Line 4"),
        ("g,y\na,ERR\na,2\nb,3\n", "Line 2.*not a number"),
        (b"\xd0\xcf\x11\xe0rest", r"\.xls"),
        (b"PK\x03\x04rest", "not a readable xlsx"),
        (bytes(range(256)), "not text"),
        ("x,y\n1,5,2,5\n2,5,3,5\n", "2 names.*4 cells.*--delimiter"),
        ("y\n1,5\n2,5\n", "--decimal"),
        ("x;y\n1;1.234\n2;2.345\n", r"Line 2.*'1\.234'.*--decimal"),
        ("x\ty\n1\t1,234\n2\t2,345\n", "Line 2.*'1,234'.*--decimal"),
        ("x;y\n1;1,5\n2;2.5\n", r"Line 3.*'2\.5'.*decimal mark"),
        ("dose,400,450\n1,2,3\n4,5,6\n", "--header 1, --no-header"),
        ("dose,effect\nsensor,fault\n" + BODY, "--header 1 or --header 2"),
        ("a,b,c\n1,2,3\n4,5,6\n\n" + CLEAN + BODY, "Line 2.*--header 5"),
        (CLEAN + "\nu,v\n7,8\n", "Line 6.*--header"),
        ("# x y\n" + SPACED + "# y x\n" + SPACED, "Line 5"),
        ('x,y,r\n1,2,"\n3,4,"\n5,6,a\n', "line 2 swallows line 3"),
        ("x,y,e\n1,2\n3,4\n5,6,7\n", "Line 2.*2 cells"),
        ("id,x,y\nabc,1,2\nabc,3,4\nab", "Line 4"),
        ("x,y\n1,1_000\n2,3\n", "Line 2.*1_000"),
        ("y,x\n#DIV/0!,1\n2,3\n4,5\n", "Line 2.*DIV"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        column(text, "y")


@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
@pytest.mark.parametrize("header", [["x,y"], []])
@pytest.mark.parametrize("place", [0, 2, 3])
@pytest.mark.parametrize("bad", ["7", "7,8,9", "7,8x", "x7,8", "7.O,8.O", "ERR,ERR", "7:8_9", "ERR,8", "7,V"])
def test_a_damaged_row_is_never_passed_over(delimiter, header, place, bad):
    rows = BODY.splitlines()
    rows.insert(place, bad)
    with pytest.raises(InputError, match=f"[Ll]ine {len(header) + place + 1}"):
        table = read("\n".join(header + rows).replace(",", delimiter))
        table.numbers(0), table.numbers(1)


def test_notes_lines_and_units():
    table = read("Title\n\nt,U (V),g\nms,,\n1,NA,a\n\n# paused\n2,5,b\n3,, a \nEnd\n")
    assert (table.headers, table.units, table.lines) == (["t", "U (V)", "g"], ["ms", "V", ""], [5, 8, 9])
    assert_array_equal(table.numbers(1), [np.nan, 5, np.nan])
    assert table.text(2) == ["a", "b", "a"]
    for said in "'Title'", "Line 3", "Line 4", "line 6", "line 7", "'End'", "lines 5, 9":
        assert said in " ".join(table.notes)
    assert read(CLEAN).notes == []


def test_first_and_last_rows_may_hold_only_a_label():
    assert_array_equal(column("g,y\na,\nb,2\nc,3\nd,\n", "y"), [np.nan, 2, 3, np.nan])


def test_options_settle_ambiguity():
    assert one_column(["1,234", "2,345"], decimal=",") == [1.234, 2.345]
    assert one_column(["1,234", "2,345"], decimal=".") == [1234, 2345]
    assert column("y\n1,5\n2,5\n", "y", decimal=",") == [1.5, 2.5]
    assert column("dose,400,450\n1,2,3\n4,5,6\n", "450", header=1) == [3, 6]
    assert column("dose,effect\nscoops,smiles\n" + BODY, "dose", header=1) == X
    assert column("a b c\n" + SPACED, "x", header=False) == X
    assert column("9,9\n" + BODY, "x", skip=1) == X
    assert column(CLEAN.replace(",", ":"), "y", delimiter=":") == Y
    two = CLEAN + "\nRun 2\nu,v,w\n" + "7,8,9\n" * 5
    assert (column(two, "y", header=1), column(two, "v", header=7)) == (Y, [8] * 5)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "no"},
        {"encoding": "utf-32"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"header": 9},
        {"skip": 9},
        {"skip": -1},
        {"sheet": "a"},
        {"date_order": "x"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read(CLEAN, **options)


def test_labels_in_code_pages():
    assert read("g,y\nZürich,1\nGröße,2\n".encode("cp1252")).text(0) == ["Zürich", "Größe"]
    data = "g,y\nЩит,1\nЛюди,2\n".encode("cp1251")
    assert read(data, encoding="cp1251").text(0) == ["Щит", "Люди"]
    with pytest.raises(InputError, match=r"Line 2.*--encoding"):
        read(data).text(0)


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["2024-03-01", "2024-02-28", ""], [172800, 0, np.nan]),
        (["31/01/2024", "01/02/2024"], [0, 86400]),
        (["1/31/2024 11:30 PM", "2/1/2024 12:30 AM"], [0, 3600]),
        (["31.01.2024 10:00:00,25", "31.01.2024 10:00:01"], [0, 0.75]),
        (["31 Jan 2024", "Feb 1, 2024", "2024/02/02"], [0, 86400, 172800]),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+0200", "2024-03-31 02:30 UTC"], [0, 3600, 7200]),
        (["10:00:00", "10:01:30.5", "34:00:00"], [0, 90.5, 86400]),
        (["10-Jan-24", "11-Jan-24"], [0, 86400]),
        (["0 days 23:00:00", "1 days 01:00:00.5"], [0, 7200.5]),
        (["10:00", "10:30"], [0, 1800]),
        (["10:00.0", "10:30.5"], [0, 30.5]),
    ],
)
def test_dates_become_seconds(cells, seconds):
    assert_array_equal(one_column(cells), seconds)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "01/03/2024"], "--date-order dmy.*--date-order mdy"),
        (["13/01/2024", "01/13/2024"], "Line 3.*not a valid date"),
        (["2024-01-01", "soon"], "Line 3.*'soon'"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], "Line 3.*time zone"),
        (["23:59:00", "00:01:00"], "Line 3.*midnight"),
    ],
)
def test_doubtful_dates(cells, message):
    with pytest.raises(InputError, match=message):
        one_column(cells)


def test_dates_with_help():
    assert one_column(["01/02/2024", "01/03/2024"], date_order="mdy") == [0, 86400]
    assert one_column(["01/02/2024", "01/03/2024"], date_order="dmy") == [0, 29 * 86400]
    assert one_column(["10:00", "10:30"], "t (mm:ss)") == [0, 30]
    for header in "date time y", "time y":
        assert column(header + "\n2024-01-01 23:59:00 1\n2024-01-02 00:01:00 2\n", "time") == [0, 120]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbook():
    rows = [
        ["A title"],
        [],
        [None, "x", "y", "when", "span", "clock", "sum"],
        [None, 1.234, "2,5", datetime(2024, 1, 1), timedelta(hours=1), time(1), "=B4+1"],
        [None, 0.1 + 0.7, 1.234, datetime(2024, 1, 2, 0, 1), timedelta(hours=26), time(1, 0, 5), 3],
    ]
    data = workbook(About=[["Some words"]], Data=rows)
    assert read(data).lines == [4, 5]
    assert column(data, "x", decimal=",") == [1.234, 0.1 + 0.7]
    assert column(data, "y") == [2.5, 1.234]
    assert [column(data, name)[1] for name in ("when", "span", "clock")] == [86460, 90000, 5]
    with pytest.raises(InputError, match=r"Line 4.*no saved result"):
        column(data, "sum")


def test_sheets():
    data = workbook(A=[[1, 2], [3, 4]], B=[[5, 6], [7, 8]])
    assert column(data, "y", sheet="b") == column(data, "y", sheet="3") == [6, 8]
    for sheet in None, "C":
        with pytest.raises(InputError, match="--sheet"):
            read(data, sheet=sheet)


def test_standard_input_and_light_imports():
    code = (
        "import sys, qgen.tables as t; print(t.read_table('-').numbers(0).tolist());"
        "assert not {'sympy', 'pandas', 'openpyxl'} & set(sys.modules)"
    )
    options = {"capture_output": True, "check": True, "cwd": Path(__file__).parent.parent}
    assert (
        json.loads(
            subprocess.run([sys.executable, "-c", code], input=CLEAN.encode("utf-16"), **options).stdout
        )
        == X
    )


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")


FLOATS = st.floats(allow_nan=False)


@given(
    st.lists(st.tuples(st.text("abc ,;\"'é", min_size=1), FLOATS, FLOATS), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_reads_what_csv_writes(rows, delimiter, mark, quoting):
    file = io.StringIO()
    cells = [["g" + label, *(f"{v:.17e}".replace(".", mark) for v in values)] for label, *values in rows]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([["id", "x", "y"], *cells])
    table = read(file.getvalue())
    assert table.text(0) == [row[0].strip() for row in cells]
    assert [table.numbers(j).tolist() for j in (1, 2)] == [[row[j] for row in rows] for j in (1, 2)]


def test_nist_files(shared):
    problems = json.loads((shared / "data/nist.json").read_text())
    for problem in problems:
        table = read_table(shared / "data/nist" / f"{problem['name']}.dat")
        assert table.lines[0] == 61
        for name, expected in problem["data"].items():
            values = table.numbers(find_column(table, name))
            assert_allclose(
                np.log(values) if (problem["name"], name) == ("Nelson", "y") else values, expected, 1e-14
            )


@pytest.mark.parametrize(
    ("name", "skip", "delimiter", "headers"),
    [
        ("autolab.txt", 11, ",", "Freq (Hz)|Ampl|Bias|Time(Sec)|Z'(a)|Z''(b)|GD|Err|Range"),
        ("chi660.txt", 18, ",", "Freq/Hz|Z'/ohm|Z\"/ohm|Z/ohm|Phase/deg"),
        ("saxs.dat", 0, None, "x|y|e"),
        ("vesuvio.txt", 2, None, "X|Y|E"),
    ],
)
def test_instrument_files(shared, name, skip, delimiter, headers):
    path = shared / "data/files" / name
    table = read_table(path)
    assert table.headers == headers.split("|")
    expected = np.loadtxt(path, skiprows=skip, delimiter=delimiter, encoding="utf-8")
    assert_array_equal([table.numbers(j) for j in range(len(table.headers))], expected.T)


def test_vesuvio_is_the_published_problem(shared):
    problems = json.loads((shared / "data/field.json").read_text())
    problem = next(p for p in problems if p["name"] == "vesuvio_two_gaussians")
    table = read_table(shared / "data/files/vesuvio.txt")
    assert_allclose(
        [table.numbers(j) for j in range(3)], [problem["data"]["x"], problem["data"]["y"], problem["sigma"]]
    )


def test_labels_that_nearly_agree():
    table = read("g,y\nlow 1,1\nlow\xa01,2\nLow 1.,3\n")
    assert table.text(0) == ["low 1", "low 1", "Low 1."]
    assert table.notes == ["Column 'g' has both 'low 1' and 'Low 1.', which are kept apart."]
