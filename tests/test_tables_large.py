"""Large files are converted in bulk, and must come out as small ones do."""

import gzip
import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from qgen.errors import InputError
from qgen.tables import limits, read_table, reading, runs, text
from qgen.tables.decimals import read_cells
from qgen.tables.scientific import scientific_parts


def converted(cells):
    return read_cells((",".join(cells) + "\n").encode(), b",", b".")[1]


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.6g", "%.9f", "%+.14E", "%d"])
def test_numbers_are_rounded_as_python_rounds_them(rng, form):
    for decades in (3, 9) if form[-1] in "df" else (3, 200):
        values = rng.normal(size=5000) * 10.0 ** rng.integers(-decades, decades, 5000)
        cells = [form % value for value in values.tolist()]
        found, expected = converted(cells), np.array(list(map(float, cells)))
        is_sure = ~np.isnan(found)  # all but the few that lie halfway between two floats
        assert found[is_sure].tobytes() == expected[is_sure].tobytes() and is_sure.mean() > 0.99


def test_doubtful_numbers_are_left_to_python():
    halfway = [str(2**53 + 1), str(2**63 + 2**10), "4503599627370496.5", "1e23"]
    beyond = ["1" * 20, "9" * 40, "1e400", "1e-320", "1e" + "9" * 30]
    assert np.isnan(converted(halfway + beyond)).all()


@given(st.lists(st.text("0123456789+-.eE x", max_size=6), min_size=1, max_size=30))
def test_only_numbers_are_converted(cells):
    for cell, value in zip(cells, converted(cells), strict=True):
        if re.fullmatch(r"[-+]?(\d{1,3}|\d*\.\d+)(e[-+]?\d)?", cell) or not np.isnan(value):
            assert value == float(cell)


@pytest.mark.parametrize("decimals", [1, 6, 7, 8, 15, 16, 18])
def test_cells_of_one_scientific_format(rng, decimals):
    values = np.r_[0, -0.0, rng.normal(size=300) * 10.0 ** rng.integers(-90, 90, 300)]
    cells = [f"{value:.{decimals}e}" for value in values]
    assert scientific_parts((",".join(cells) + "\n").encode(), b",", b".")
    for cell, value in zip(cells, converted(cells), strict=True):
        assert value.tobytes() == np.float64(cell).tobytes() or (np.isnan(value) and abs(float(cell)) > 2**53)


def test_one_damaged_byte_among_cells_of_one_scientific_format():
    for place, other in itertools.product(range(30), ["", "55", "--", *"5+-.eE x,"]):
        text = "1.25e+01,-2.50e-02,+3.75E+03,4.00e+00"
        cells = (text[:place] + other + text[place + 1 :]).split(",")
        for cell, value in zip(cells, converted(cells), strict=True):
            assert np.isnan(value) or value == float(cell)


@pytest.fixture
def bulk(monkeypatch):
    """Makes a few hundred rows a large file, and lists the runs that are found in it."""
    found = []

    def inner_run(*arguments):
        found.append(runs.inner_run(*arguments))
        return found[-1]

    monkeypatch.setattr(runs, "SPAN", 512)
    monkeypatch.setattr(text, "inner_run", inner_run)
    return found


def outcome(data, **options):
    """Everything that a reading gives, or its error."""
    try:
        table = read_table(data.encode(), **options)
        found = [table.headers, list(table.lines)]
        for j, header in enumerate(table.headers):
            found += [table.text(j), header == "id" or table.numbers(j).tobytes()]
    except InputError as error:
        return str(error)
    return [*found, table.notes]


def lines(form, count=300):
    return [form.format(t=i / 8, y=(-1.37) ** (i % 29) / 7, n=i) + "\n" for i in range(count)]


@pytest.mark.parametrize(
    "data",
    [
        "t,y\n" + "".join(lines("{t},{y}")),
        "".join(lines("  {t:8.3f} \t{y:.5e} ")),
        "y\n" + "".join(lines("{y}")),
        "a title\nt;y\n" + "".join(lines("{t};{y:.4f}\r")).replace(".", ",") + "End",
        "t;y\n" + "".join(lines("{n};{n}7")),
        "id, t, y,\n" + "".join(lines("Zürich {n}, {t} , {y},")),
        '"id","t","y"\n' + "".join(lines('"e{n}","{t}",{y}')),
        "t\ty\n" + "".join(lines("2024-01-01 10:00:00.{n:03}\t{y:.3f}")),
        "t,y\n" + "".join(lines("{t},{y}", 150)) + "\nt,y\n" + "".join(lines("{t},{n}", 150)),
        "t y\n" + "".join(lines("{t:.18e} {y:.18e}")),
        "t,y\r\r\n" + "".join(lines("{t},{y}\r\r")),
        "id;t;y\n" + "".join(lines("a{n};{t};{y:.3f}\n")) + "End",
        "t,y\n\n" + "".join(lines("{t},{y}\n", 150)) + "t,y\n\n" + "".join(lines("{t},{n}\n", 150)),
    ],
    ids=range(13),
)
@pytest.mark.parametrize("options", [{"block": "all"}, {"skip": 200, "last_line": 290}, {"header": 1}])
def test_a_large_file_is_read_as_a_small_one(data, options, request):
    expected = outcome(data, **options)
    found = request.getfixturevalue("bulk")
    assert outcome(data, **options) == expected
    assert any(found) or "skip" in options


@pytest.mark.parametrize(
    "row",
    [
        "",
        "# a note",
        "# 1,2",
        "NA,NA",
        "7,",
        ",7",
        "7,nan",
        "7,inf",
        "7",
        "7,8,9",
        "7,8x",
        "7,1_0",
        "ERR,ERR",
        '7,"1,5"',
        '7,"8',
        "7,1.5D+2",
        "7,5.",
        "7,−3",
        "t,y",
        "7,8\n9\n1,2,3",
    ],
)
@pytest.mark.parametrize("spacing", ["", "\n"])
def test_an_odd_row_in_a_large_file(row, spacing, request):
    body = lines("{t},{y:.4f}" + spacing)
    files = [
        "".join(["t,y\n", *body[:place], row + "\n" + spacing, *body[place:]]) for place in (150, 167, 300)
    ]
    expected = list(map(outcome, files))
    found = request.getfixturevalue("bulk")
    assert list(map(outcome, files)) == expected and any(found)


def test_empty_lines_in_one_column_are_missing_values(bulk):
    values = read_table("".join(["y\n", *lines("{n}.50000\n")]).encode()).numbers(0)
    assert_array_equal(values[::2], np.arange(300) + 0.5)
    assert np.isnan(values[1::2]).all() and bulk


def test_some_rows_of_a_large_file(bulk):
    body = lines("{t},{n}")
    body[100], body[200] = "12.5,<LOD\n", "25,\n"
    table = read_table("".join(["t,y\n", *body]).encode())
    assert_array_equal(table.numbers(1, np.array([0, 99, 101, 200, 299])), [0, 99, 101, np.nan, 299])
    assert table.notes == ["Column 'y' has no value on line 202."] and any(bulk)


def test_limits(monkeypatch, tmp_path):
    data = b"x,y\n" + b"1,2\n" * 500
    (tmp_path / "large.csv").write_bytes(data)
    monkeypatch.setattr(limits, "MOST_LOOSE_CELLS", 900)
    with pytest.raises(InputError, match="limit of 900 cells"):
        read_table(data)
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    for source in tmp_path / "large.csv", data, gzip.compress(data):
        with pytest.raises(InputError, match="larger than the limit"):
            read_table(source)


def test_memory_that_runs_out(monkeypatch):
    monkeypatch.setattr(reading, "decode", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(InputError, match="not enough memory"):
        read_table(b"1,2\n")
